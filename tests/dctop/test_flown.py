"""The flown check, and what a run says of it."""

import numpy as np
import pytest

import dctop
from ctop_data.models.flown import fly_once
from dctop.reports.words import flown_text, verdict
from dctop.runs.flown import flown_check
from tests.traffic import as_tracks, of_routes

SOUTH, NORTH = "KORD DNV TTH BWG KATL", "KATL BWG TTH DNV KORD"
ASIDE = "KORD ENL FAM DYR MSL KATL"  # through ZKC and ZME
INLINE = "--runtime=inline"


@pytest.mark.slow
@pytest.mark.parametrize("metric", ["local", "eigen", "covariance", "overload"])
def test_on_time_it_is_the_metric_at_a_one_minute_step(tmp_path, metric):
    hour = {"start": "13:00", "flights": 60, "capacity": 2 if metric == "overload" else None}
    dctop.build_scenario(tmp_path, metric=metric, background=False, **hour)
    with (tmp_path / "scenario.toml").open("a") as manifest:
        manifest.write("step_min = 1\n")
    scenario = dctop.load_scenario(tmp_path)
    filed = scenario.model.filed
    flown = fly_once(scenario, filed, np.zeros(60)).workload[: len(scenario.centres)]
    planned = np.array(scenario.model.price(filed))
    busy = planned > 0.01
    assert busy.sum() > 3 and np.median(abs(flown[busy] / planned[busy] - 1)) < 0.01


@pytest.mark.parametrize(("feet", "losses"), [(35_000, 1), (35_900, 1), (36_000, 0)])
@pytest.mark.parametrize("late_s", [0, 20, 45])
def test_a_head_on_pair_loses_separation_even_between_two_minutes(tmp_path, feet, losses, late_s):
    scenario = of_routes(tmp_path, [[(SOUTH, 0, 35_000)], [(NORTH, 0, feet)]])
    assert fly_once(scenario, bytes(2), np.array([0.0, late_s])).losses == losses


@pytest.mark.parametrize(("behind_s", "losses"), [(35, 1), (45, 0)])
def test_five_miles_in_trail_are_forty_seconds(tmp_path, behind_s, losses):
    scenario = of_routes(tmp_path, [[("KORD KATL", 0, 35_000)]] * 2)
    assert fly_once(scenario, bytes(2), np.array([0.0, behind_s])).losses == losses


def test_a_gain_under_encounters_holds_when_flown(busy):
    result = dctop.run(busy, runtime="inline", policy="shared")
    flown = result.flown
    assert flown.interval[0] < flown.change < flown.interval[1] < -0.2 and not flown.spiky
    assert flown.seated.change == pytest.approx(flown.planned_change, abs=0.1)
    assert flown.planned_change == pytest.approx(result.workload / result.filed.workload - 1)
    assert result.system_cost == pytest.approx(result.workload + 0.1 * result.rtc_min)
    assert sum(own.agreed for own in flown.centres.values()) == pytest.approx(flown.agreed)


@pytest.mark.slow
def test_the_interval_covers_the_change_of_many_draws(busy):
    bundle = bytes([1, 0, 2] * 40)
    truth = flown_check(busy, bundle, draws=400, seed=99).change
    intervals = [flown_check(busy, bundle, draws=5, seed=seed).interval for seed in range(60)]
    assert sum(low <= truth <= high for low, high in intervals) >= 52
    assert np.median([high - low for low, high in intervals]) < 0.3


@pytest.mark.slow
@pytest.mark.parametrize("policy", ["paper", "adaptive"])
def test_a_flown_figure_that_is_mostly_spikes_is_no_headline(cli, tmp_path, policy):
    said = cli("run", f"--policy={policy}", INLINE, f"--out={tmp_path}").out
    assert "  As planned, the system cost falls" in said
    for text in (said, cli("fly", tmp_path).out, (tmp_path / "report.html").read_text()):
        assert "no figure to quote" in text
        assert "As flown, workload" not in text and "quote the flown" not in text


def test_work_pushed_onto_a_centre_with_no_seat_is_named(tmp_path):
    flights = [
        [(SOUTH, 0, 35_000), (ASIDE, 0, 35_000)],
        [(NORTH, 0, 35_000)],
        [("KMSY DYR FAM KMSP", 0, 35_000)],
    ]
    result = dctop.run(of_routes(tmp_path, flights, ["ZID"]), runtime="inline")
    assert result.bundle["F1"] == 2 and result.flown.unseated.rises
    assert "pushed onto centres that did not negotiate: Z" in " ".join(verdict.details(result))


def test_a_centre_that_ends_worse_off_is_named(tmp_path):
    flights = [[(SOUTH, 0, 35_000), (ASIDE, 0, 35_000)], [("KMSY DYR FAM KMSP", 0, 35_000)]]
    flown = flown_check(of_routes(tmp_path, flights, ["ZID", "ZKC", "ZME"]), b"\1\0")
    assert "rises in centres that negotiated: Z" in " ".join(flown_text.warnings(flown))


@pytest.mark.slow
def test_coarse_tracks_give_a_reason_and_no_figure(cli, demo, tmp_path):
    as_tracks(tmp_path, demo, gap_s=300, metric="eigen")
    flown = cli("run", tmp_path, INLINE, "--json").json["flown"]
    assert flown["change"] is flown["filed"] is None and "5 minutes apart" in flown["reason"]
    said = cli("run", tmp_path, INLINE).out
    assert "too coarse to fly" in said and "as flown" not in said
    assert cli("sweep", tmp_path, "--fly", INLINE, "--out", tmp_path / "sweep").status == 2


def test_fly_repeats_a_runs_check_and_takes_other_errors(cli, demo_run):
    assert cli("fly", demo_run, "--json").json == cli("replay", demo_run, "--json").json["flown"]
    punctual = cli("fly", demo_run, "--departure-error=0", "--draws=3", "--json").json
    assert punctual["draws"] == 3 and np.ptp(punctual["interval"]) < 1e-9
    assert "95% interval" in cli("fly", demo_run).out


@pytest.mark.slow
def test_a_run_may_go_without_the_check_and_be_flown_later(cli, small, tmp_path):
    assert cli("run", small, INLINE, "--no-fly", "--out", tmp_path, "--json").json["flown"] is None
    assert dctop.replay(tmp_path).flown is None
    assert dctop.fly(tmp_path) == dctop.run(small, runtime="inline").flown


def test_a_users_metric_judges_its_own_plan(demo):
    own = dctop.load_scenario(demo, metric=lambda traffic: max(0, len(traffic) - 2))
    built_in = dctop.load_scenario(demo, metric="overload", capacity=2)
    first, second = (flown_check(s, b"\1" * 30, draws=2) for s in (own, built_in))
    assert (first.filed, first.agreed) == (second.filed, second.agreed) != (0, 0)


def test_a_sweep_flies_on_request(small, tmp_path, no_figures):
    study = dctop.sweep(small, out=tmp_path, trials=2, runtime="inline", fly=True)
    row = study.trials.iloc[1]
    alone = dctop.run(small, seed=int(row.seed), kappa=row.kappa, runtime="inline")
    assert row.flown_change == pytest.approx(alone.flown.change)
    assert study.tables["flown"].trials.sum() == 2
