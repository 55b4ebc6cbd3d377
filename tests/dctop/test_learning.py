"""The PettingZoo environment, and the liar that learns."""

from functools import partial

import numpy as np
import pytest
from pettingzoo.test import api_test, seed_test

import dctop
from agents.learned import FEATURES, TRAITS, LearnedLie
from dctop.mechanisms.built_in import MECHANISMS
from examples.own_mechanism import VOTE

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:pettingzoo")  # on agents' names
DRAWN = {"concerns": "drawn", "max_rounds": 3, "max_turns": 2000}
SWAPS = {"airlines": "priced", "delay_costs": "drawn=1", "max_rounds": 2}


@pytest.fixture(scope="module")
def tiny():
    return dctop.load_scenario("tiny")


def played(env, seed, action="honest"):
    """Play one action wherever it is allowed. Give each learner's total reward and last info."""
    env.reset(seed=seed)
    totals, infos, wanted = dict.fromkeys(env.agents, 0), {}, env.actions.index(action)
    for agent in env.agent_iter():
        seen, reward, is_over, _, infos[agent] = env.last()
        totals[agent] += reward
        env.step(None if is_over else wanted * seen["action_mask"][wanted])
    return totals, infos


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [
        *({"mechanism": each, **DRAWN} for each in (*MECHANISMS, VOTE)),
        {"policy": "guarded"},
        {"scenario": "tiny-2008", "learners": ["DL", "ZTL", "EV"], **SWAPS},
        {"scenario": "tiny-2008", "learners": ["DL"], **SWAPS, "airlines": "free"},
    ],
    ids=[*MECHANISMS, "own", "guarded", "priced", "free"],
)
def test_pettingzoos_own_checks_pass(settings):
    api_test(dctop.pettingzoo_env(**settings), num_cycles=60)
    seed_test(partial(dctop.pettingzoo_env, **settings), num_cycles=60)


@pytest.mark.parametrize("mechanism", ["bundles", "amend", "clarke"])
def test_honest_actions_give_the_run_of_that_seed_and_no_reward(tiny, mechanism):
    env = dctop.pettingzoo_env(
        tiny, mechanism=mechanism, **DRAWN, reserves={"ZAU": 10, "ZID": 10, "ZTL": 10}
    )
    totals, infos = played(env, 4)
    result = dctop.run(
        tiny,
        mechanism=mechanism,
        **DRAWN,
        seed=4,
        runtime="inline",
        fly=False,
        reserves=dict.fromkeys(totals, 10),
    )
    assert not any(totals.values())
    for name, info in infos.items():
        assert info["loss"] == pytest.approx(result.true_costs[name] + result.paid_in_cost[name])
    assert played(env, 5)[1] != infos == played(env, 4)[1]


@pytest.mark.parametrize(
    ("settings", "lie"),
    [({"policy": "paper"}, "bluff"), ({"mechanism": "declare", "concerns": "drawn"}, "inflate")],
)
def test_an_episodes_rewards_sum_to_the_gain_that_incentives_reports(
    tiny, tmp_path, no_figures, settings, lie
):
    given = {"strategies": [lie], "training": 0, "trials": 3, "runtime": "inline"}
    rows = dctop.incentives(tiny, out=tmp_path, **given, **settings).trials.query("liars == 'one'")
    for row, centre in zip(rows.itertuples(), tiny.centres, strict=True):
        env = dctop.pettingzoo_env(tiny, learners=[centre], kappa=row.kappa, **settings)
        assert played(env, row.seed, lie)[0][centre] == pytest.approx(row.gain, rel=1e-4, abs=1e-9)
    assert rows.gain.any()


@pytest.mark.parametrize("mechanism", ["bundles", "amend", "clarke"])
def test_anothers_secret_changes_no_observation_until_a_public_message_differs(
    tiny, tmp_path, mechanism
):
    def course(reserve, cost):
        """What ZAU sees at each of its turns, with the public messages so far."""
        (file := tmp_path / "ztl.csv").write_text(f"flight,option,cost\n{tiny.flights[3]},1,{cost}")
        secrets = {"reserves": {"ZAU": 5, "ZID": 9, "ZTL": reserve}, "concerns": {"ZTL": file}}
        env = dctop.pettingzoo_env(tiny, learners=["ZAU"], mechanism=mechanism, **DRAWN | secrets)
        env.reset(seed=0)
        for _ in env.agent_iter():
            seen, _, is_over, _, _ = env.last()
            yield [*env.record.messages], [each.tolist() for each in seen.values()]
            env.step(None if is_over else 0)

    pairs = [*zip(course(8, 0.001), course(7, 30), strict=False)]
    alike = [(ours[1], theirs[1]) for ours, theirs in pairs if ours[0] == theirs[0]]
    assert alike and all(ours == theirs for ours, theirs in alike)
    assert any(ours[1] != theirs[1] for ours, theirs in pairs)  # the secret did matter


def test_a_partys_own_secrets_are_in_its_observation(tiny):
    env = dctop.pettingzoo_env(tiny, learners="ZID", mechanism="declare", concerns="drawn")
    seen = []
    for seed in (0, 1):
        env.reset(seed=seed)
        seen.append(env.observe("ZID")["observation"])
    assert seen[0][1] != seen[1][1] and 0 < seen[0][4] != seen[1][4]


def test_an_action_outside_the_mask_ends_the_episode_at_a_loss(tiny):
    env = dctop.pettingzoo_env(tiny, mechanism="declare", concerns="drawn")
    env.reset(seed=0)
    env.step(int(np.flatnonzero(env.last()[0]["action_mask"] == 0)[0]))
    assert all(env.terminations.values()) and env.rewards == {"ZAU": -1000, "ZID": 0, "ZTL": 0}


def test_bad_arguments_and_a_missing_extra_are_named(tiny, monkeypatch):
    for given, said in [
        ({"learners": ["ZNY"]}, "the party 'ZNY' is unknown"),
        ({"learners": ["ZAU"], "strategies": {"ZAU": "bluff"}}, "has a strategy too"),
        ({"moves": ["bluf"]}, "did you mean bluff"),
        ({"metric": "local"}, "give it to load_scenario"),
        ({"kapa": 3}, "did you mean kappa"),
    ]:
        with pytest.raises(dctop.InputError, match=said):
            dctop.pettingzoo_env(tiny, **given)
    monkeypatch.setattr("dctop.api.learning.find_spec", lambda _: None)
    with pytest.raises(ModuleNotFoundError, match=r"pip install 'dctop\[rl\]'"):
        dctop.pettingzoo_env(tiny)


def test_a_users_folder_keeps_a_name_that_became_built_in_later(small, here):
    (here / "tiny").symlink_to(small)
    assert len(dctop.load_scenario("tiny").flights) == 12


def test_the_liar_starts_honest_and_reacts_to_what_it_observes(tiny):
    def run(liar, reserve=10):
        secrets = {"reserves": {"ZAU": 10, "ZID": reserve, "ZTL": 10}, "strategies": {"ZID": liar}}
        return dctop.run(tiny, mechanism="declare", **DRAWN, **secrets, runtime="inline", fly=False)

    weights = np.zeros((len(TRAITS), len(FEATURES)))
    weights[TRAITS.index("inflation"), FEATURES.index("reserve")] = 2
    by_wealth = LearnedLie(tuple(weights.ravel()))
    assert run(LearnedLie()) == run("honest") == run(by_wealth)
    assert run(by_wealth, 1) == run(dctop.Lie(inflation=1 / 16), 1) != run("honest", 1)


@pytest.mark.slow
def test_it_learns_to_gain_on_other_draws_and_is_kept(tiny, tmp_path, no_figures):
    given = {"mechanism": "declare", "concerns": "drawn", "runtime": "inline", "learning": 2}
    study = partial(dctop.incentives, tiny, out=tmp_path / "a", strategies=["deflate"], **given)
    gains = study(trials=9, training=3).tables["gains"].set_index("strategy").gain
    assert gains["learned"] > 0 > gains["deflate"]
    kept = (tmp_path / "a/lies.json").read_bytes()
    assert len(study(trials=10, training=3).trials) == 90
    assert (tmp_path / "a/lies.json").read_bytes() == kept

    design = {"scenario": tiny, "mechanism": "declare", "concerns": "drawn", "training": 3}
    found = dctop.experiment(design, out=tmp_path / "b", seeds=6, learning=2, runtime="inline")
    assert found.trials.learned_gain_pct.mean() > 1
