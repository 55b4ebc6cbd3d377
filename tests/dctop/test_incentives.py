"""The incentives study."""

import pytest

import dctop
from dctop.runs.settings import drawn_reserves
from dctop.studies.lie_search import stored_lies

QUICK = {"policies": ["paper", "guarded"], "strategies": ["bluff", "silent"], "runtime": "inline"}


@pytest.fixture(scope="module")
def study(small, tmp_path_factory):
    return dctop.incentives(
        small, out=tmp_path_factory.mktemp("lies"), trials=4, training=2, **QUICK
    )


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


def test_silence_blocks_all_but_the_guarded_policy(study):
    summary = study.to_dict()
    assert [summary["gains"][p]["silent"]["settled_pct"] for p in ("paper", "guarded")] == [0, 100]
    assert summary["collusion"]["guarded"]["silent"]["settled_pct"] == 100
    assert summary["all_lying"]["guarded"]["silent"]["settled_pct"] == 0
    assert (study.folder / "figures" / "gain.png").exists()


def test_the_searched_lie_is_judged_on_other_draws(study):
    found, row = stored_lies(study.folder)["paper"], study.tables["lies"].iloc[0]
    assert row.training_gain == found.training_gain > 0
    assert row.gain == study.to_dict()["gains"]["paper"]["searched"]["gain"] != row.training_gain


@pytest.mark.slow
def test_a_study_is_extended_without_searching_again(study, small, tmp_path, monkeypatch):
    monkeypatch.setattr("dctop.reports.incentive_charts.charts", lambda _: [])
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
