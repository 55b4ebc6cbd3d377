"""The incentives study."""

from types import SimpleNamespace

import pytest

import dctop
from ctop_data.models.cells import CellCost
from dctop.runs.own_code import label_of
from dctop.runs.settings import drawn_reserves
from dctop.studies.lie_search import stored_lies
from tests.helpers import plan_of

QUICK = {"policies": ["paper", "guarded"], "strategies": ["bluff", "silent"], "runtime": "inline"}


@pytest.fixture(scope="module")
def study(small, tmp_path_factory):
    return dctop.incentives(
        small, out=tmp_path_factory.mktemp("lies"), trials=4, training=2, **QUICK
    )


@pytest.mark.slow
def test_a_gain_is_the_honest_loss_less_the_liars(study, small):
    rows = study.trials.query("policy == 'paper' and strategy == 'bluff' and liars == 'one'")
    assert rows.gain.abs().max() > 0
    for row in rows.itertuples():
        centres = "ZAU", "ZID", "ZTL"
        liar, reserves = centres[row.trial % 3], drawn_reserves(centres, row.seed)
        given = {"kappa": row.kappa, "seed": row.seed, "runtime": "inline", "fly": False}
        honest, lied = (
            dctop.run(small, strategies={liar: s}, **given) for s in ("honest", "bluff")
        )
        saved = {
            c: honest.costs[c]
            - lied.costs[c]
            + (honest.expenditures[c] - lied.expenditures[c]) / (row.kappa * reserves[c])
            for c in centres
        }
        assert row.gain == pytest.approx(saved[liar])
        assert row.others_harm == pytest.approx(saved[liar] - sum(saved.values()), abs=1e-9)


@pytest.mark.slow
def test_silence_blocks_all_but_the_guarded_policy(study):
    summary = study.to_dict()
    assert [summary["gains"][p]["silent"]["settled_pct"] for p in ("paper", "guarded")] == [0, 100]
    assert summary["collusion"]["guarded"]["silent"]["settled_pct"] == 100
    assert summary["all_lying"]["guarded"]["silent"]["settled_pct"] == 0
    assert (study.folder / "figures" / "gain.png").exists()


@pytest.mark.slow
def test_the_searched_lie_is_judged_on_other_draws(study):
    found, row = stored_lies(study.folder)["paper"], study.tables["lies"].iloc[0]
    assert row.training_gain == found.training_gain > 0
    assert row.gain == study.to_dict()["gains"]["paper"]["searched"]["gain"] != row.training_gain


@pytest.mark.slow
def test_a_study_is_extended_without_searching_again(study, small, tmp_path, monkeypatch):
    monkeypatch.setattr("dctop.reports.figures.incentive_charts.charts", lambda _: [])
    for name in ("study.json", "lies.json", "trials.csv"):
        (tmp_path / name).write_bytes((study.folder / name).read_bytes())
    file = tmp_path / "trials.csv"
    file.write_bytes(file.read_bytes()[:-200])
    monkeypatch.setattr("dctop.studies.lie_search._best_lie", None)
    assert dctop.incentives(small, out=tmp_path, trials=4, training=2, **QUICK).trials.equals(
        study.trials
    )


def test_the_command_takes_one_policy_and_one_draw(small, tmp_path, cli):
    flags = "--policy=shared", "--strategies=hide", "--trials=1", "--training=0", "--runtime=inline"
    answer = cli("incentives", small, *flags, "--out", tmp_path, "--json")
    assert answer.json["gains"]["shared"]["hide"]["gain_low"] is None
    assert "two are named" in cli("incentives", small, "--strategies=hide,hide").err


def gains(scenario, out, strategy, **given):
    study = dctop.incentives(
        scenario, out=out, strategies=strategy, training=0, runtime="inline", **given
    )
    return study.trials.query("liars == 'one'")


@pytest.mark.slow
def test_inventing_a_concern_pays_only_as_far_as_the_allowance(busy, tmp_path, no_figures):
    lie, given = [dctop.Lie(invention=2)], {"concerns": "drawn", "trials": 3}
    tight, open_handed = (
        gains(busy, tmp_path / str(at), lie, allowance=allowance, **given)
        for at, allowance in enumerate((0.3, 100))
    )
    assert {*tight.policy} == {"amend"} and (tight.c_ctop_cost <= tight.system_cost * 1.02).all()
    assert open_handed.gain.sum() > 0.1 * open_handed.honest_loss.sum() > tight.gain.sum()


@pytest.mark.slow
def test_a_threat_is_offered_and_earns_nothing_if_it_is_vetoed(busy):
    given = {"policy": "amend", "concerns": "drawn=3", "runtime": "inline", "fly": False}
    result = dctop.run(busy, strategies={"ZAU": "threaten"}, **given)
    won = (own for own in result.amendments if own.adopted and own.proposer != "ZAU")
    bought = {flight for own in won for flight in own.flights}
    threats = [o for o in result.amendments if o.proposer == "ZAU" and bought & o.flights.keys()]
    vetoed = [own for own in threats if not own.adopted]
    assert vetoed and not any(any(own.expenditures.values()) for own in vetoed)


def test_a_favoured_plan_is_the_liars_best_of_those_that_cost_no_more():
    model = CellCost.of_table([[3, 1, 0], [1, 3, 9]])
    terms = plan_of(model, (10, 10), policy="guarded").terms
    rounds = [SimpleNamespace(coordination_factor=(1, 1))]

    def search(weights):
        return bytes([min(int(weights[0] / weights[1]) - 2, 2)])

    view = dctop.CentreView("C0", terms, model, rounds, 10, search)
    assert [dctop.Lie(favour=favour).propose(view) for favour in (0, 4)] == [b"\0", b"\1"]


@pytest.mark.slow
def test_the_search_varies_the_traits_of_the_strategies_that_are_listed(
    small, tmp_path, no_figures
):
    given = {"concerns": "drawn", "training": 1, "trials": 1, "max_rounds": 2, "allowance": 100}
    study = dctop.incentives(
        small,
        out=tmp_path,
        strategies=["invent", dctop.Lie(inflation=0)],
        runtime="inline",
        **given,
    )
    lie = stored_lies(tmp_path)["amend"].lie
    assert lie.invention > 0 == lie.threat and "invention" in study.tables["lies"]


def test_a_lie_keeps_the_label_that_stored_studies_have():
    label = "Lie(wealth=3, greed=0.0, pleading=0, hiding=False, stubborn=False, allies=())"
    assert label_of(dctop.Lie(wealth=3)).endswith(label)
    assert label_of(dctop.Lie(threat=2)).endswith("allies=(), threat=2)")
