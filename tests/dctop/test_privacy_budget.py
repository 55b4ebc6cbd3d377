"""The privacy budget in runs and studies, and the test that could show it to be broken."""

import math
import sys

import numpy as np
import pytest

import dctop
from agents.stand_in import StandIn
from dctop.studies.privacy_test import lower_bound
from tests.helpers import RESERVES_FLAG

QUICK = {"runtime": "inline", "search": "paper"}


def test_a_run_keeps_its_budget_through_replay_and_audit(small, tmp_path, cli):
    flags = "--privacy-budget=1", "--reserve-range=2,40", "--runtime=inline", "--kappa=20"
    result = cli("run", small, RESERVES_FLAG, *flags, "--out", tmp_path, "--json").json
    assert 0 < max(result["expenditures"].values()) <= 2
    assert dctop.replay(tmp_path).to_dict() | {"timings": 0} == result | {"timings": 0}
    for known in dctop.audit(tmp_path).observer.values():
        assert (known.reserve_low, known.reserve_high) == (2, 40)
        assert known.bits < math.log2(math.e)


def test_a_reserve_outside_the_range_is_named_and_not_repeated(small, here, cli):
    (here / "zid").write_text("31.75")
    for reserve in ("31.75", "file:zid"):
        answer = cli("run", small, "--privacy-budget=1", f"--reserves=ZAU=1,ZID={reserve},ZTL=20")
        assert answer.status == 2
        assert "ZID" in answer.err
        assert "outside the public range of 1 to 20" in answer.err
        assert "31.75" not in answer.err
    assert "nothing to hide" in cli("run", small, "--privacy-budget=1", "--reserve-range=5,5").err


def test_a_sweep_takes_the_budget_over_its_own_range(small, tmp_path, no_figures):
    study = dctop.sweep(
        small, out=tmp_path, trials=3, privacy_budget=1, reserve_range=(30, 90), **QUICK
    )
    assert study.trials.settled.all()


@pytest.fixture(scope="module")
def study(small, tmp_path_factory):
    defences = "none", "distortion=2+binary", "budget=0.5", "budget=2"
    out = tmp_path_factory.mktemp("study")
    return dctop.privacy_study(
        small,
        out=out,
        trials=32,
        defences=defences,
        repeats=3,
        max_rounds=3,
        kappa_range=(1, 20),
        **QUICK,
    )


@pytest.mark.slow
def test_no_view_gains_more_than_the_budget_however_often_it_looks(study):
    rows, repeats = study.trials, study.tables["repeats"].set_index(["defence", "negotiations"])
    most = rows.groupby("defence").bits.max()
    assert most["budget=0.5"] < 0.5 * math.log2(math.e)
    assert most["budget=0.5"] < most["budget=2"] < 2 * math.log2(math.e) < most["none"]
    assert rows.inside.all()
    assert not rows.overdrawn.any()
    for defence in ("none", "distortion=2+binary"):
        assert repeats.observer_bits[defence, 3] > repeats.observer_bits[defence, 1]


@pytest.mark.slow
def test_the_price_is_the_rise_in_a_centres_own_loss(study):
    table = study.tables["defences"].set_index("defence")
    assert table.price.to_numpy() == pytest.approx(table.loss - table.loss["none"])
    assert (table.observer_bits <= table.worst_centre_bits).all()
    assert (table.worst_centre_bits <= table.most_bits).all()
    assert {*study.tables["reserves"].reserves} == {"poor", "middling", "rich"}


def test_own_defences_and_estimators_go_into_the_study(small, here, cli, no_figures):
    (here / "ideas.py").write_text(
        "def constant(reserve, random):\n    return 1\n"
        "def halved(reserve, random):\n    return reserve / 2\n"
        "def middle(view, centre):\n    assert view.record.rounds\n    return 10.5\n"
    )
    own = "--defences=none,ideas:constant,ideas:halved", "--estimators=ideas:middle", "--repeats=1"
    flags = "--trials=18", "--max-rounds=2", "--runtime=inline", "--kappa-range=10,20", "--json"
    summary = cli("privacy", "study", small, *own, *flags).json
    del sys.modules["ideas"]
    bits = {row["defence"]: row["regulator_bits"] for row in summary["defences"]}
    assert bits["constant"] == pytest.approx(0, abs=1e-9)
    assert bits["halved"] > 2
    errors = {
        row["estimator"]: row["error_pct"]
        for row in summary["estimators"]
        if (row["defence"], row["view"]) == ("halved", "regulator")
    }
    assert errors["built in"] < 10 < errors["middle"]


def test_the_bound_is_seldom_above_the_truth():
    random = np.random.default_rng(0)
    bounds = lower_bound(random.binomial(200, 0.6, 5000), 200, random.binomial(200, 0.2, 5000), 200)
    assert (bounds > math.log(3)).mean() < 0.01
    assert np.median(bounds) > 0.5


@pytest.mark.slow
@pytest.mark.parametrize("broken", [False, True])
def test_the_test_exposes_no_defence_and_a_broken_sampler(
    small, tmp_path, cli, monkeypatch, broken
):
    if broken:  # it spends four times its budget
        monkeypatch.setattr(
            StandIn, "heavy", property(lambda self: int(2**32 * math.exp(4 * self.budget)))
        )
    flags = (
        "--defences=none,budget=1",
        "--trials=400",
        "--max-rounds=1",
        "--kappa=1",
        "--runtime=inline",
        "--out",
        tmp_path,
    )
    answer = cli("privacy", "test", small, *flags, "--json")
    plain, budget = answer.json["epsilon"][:3], answer.json["epsilon"][3:]
    assert all(row["epsilon_at_least"] == row["ceiling"] > 2.8 for row in plain)
    assert [row["verdict"] for row in budget] == ["BROKEN" if broken else "kept"] * 3
    assert all(row["hit_pct"] > row["false_hit_pct"] for row in budget)
    assert answer.status == broken
