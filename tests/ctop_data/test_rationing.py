"""The FAA's rule, the optimum and the search, against plain definitions and published answers."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings

import dctop
from benchmarks.estes import trials
from ctop_data.program.fca import Fca
from tests.programs import Case, Way, cases, plan_in


@pytest.mark.slow
@settings(max_examples=120)
@given(cases(most_flights=30, latest=110))
def test_every_plan_fits_and_optimum_search_and_faa_stand_in_that_order(tmp_path_factory, case):
    folder = case.write(tmp_path_factory.mktemp("case"))
    if case.faa() is None:
        with pytest.raises(
            dctop.InputError, match=r"no delay within the TVET of 'F\d+' fits [ABC]"
        ):
            dctop.assign(folder)
        return
    scenario = dctop.load_scenario(folder)
    optimum, search, faa = (dctop.assign(scenario, method=m) for m in ("optimum", "search", "faa"))
    assert plan_in(faa) == case.faa()
    assert optimum.bound_min == optimum.total_min <= search.total_min <= faa.total_min
    for found in (optimum, search):
        minutes = case.minutes(plan_in(found))
        assert case.fits(plan_in(found))
        assert found.total_min == sum(minutes)
        extra = np.subtract(minutes, case.minutes(case.faa())).max()
        assert case.max_extra is None or extra <= case.max_extra


@settings(max_examples=40)
@given(cases(most_flights=4, latest=45).filter(Case.faa))
def test_the_optimum_is_the_least_of_all_plans(tmp_path_factory, case):
    found = dctop.assign(case.load(tmp_path_factory.mktemp("case")), method="optimum")
    assert found.total_min == case.least_total()


@pytest.mark.slow
def test_the_published_costs_and_optima(outside, tmp_path):
    for trial in trials(outside, tmp_path, range(0, 100, 20)):
        faa, optimum, search = (
            dctop.assign(trial.scenario, method=method) for method in ("faa", "optimum", "search")
        )
        table = faa.to_frame()
        assert [*table.rtc_min + table.delay_min] == pytest.approx(trial.faa_min)
        assert optimum.total_min == pytest.approx(trial.optimum_min, abs=1e-4)
        assert search.total_min < 1.02 * trial.optimum_min


@pytest.mark.parametrize(
    ("rates", "minutes", "period", "held"),
    [
        ([30], 60, 15, [8, 7, 8, 7]),
        ([30], 6, 1, [1, 0, 1, 0, 1, 0]),
        ([4, 0, 60], 140, 30, [2, 2, 0, 0, 20]),
        ([0.7] * 10, 600, 600, [7]),
    ],
)
def test_what_a_period_holds(rates, minutes, period, held):
    fca = Fca(name="A", start_s=0, end_s=60 * minutes, rates=tuple(rates))
    assert fca.capacities(period).tolist() == held


def test_exempt_flights_keep_their_places_even_beyond_the_rate(tmp_path):
    flights = [[Way(0, {"A": 1})], *[[Way(9, {"A": 5}, least=7), Way(0, {})]] * 2]
    scenario = Case(flights, {"A": (0, 60, 4)}, exempt=frozenset({1, 2})).load(tmp_path)
    assert "exempt flights alone exceed the rate of A in 1 period" in "".join(scenario.notes)
    found = dctop.assign(scenario)
    assert plan_in(found) == [(0, 14), (0, 0), (0, 0)]
    assert (found.program.exempt, found.program.over_rate) == (2, 1)


@pytest.mark.parametrize(("names", "notes"), [("ABCDE", 5), ("ABCDEF", 1)])
def test_many_overrun_rates_share_one_note(tmp_path, names, notes):
    flights = [[Way(0, dict.fromkeys(names, 5))]] * 2
    case = Case(flights, dict.fromkeys(names, (0, 60, 4)), exempt=frozenset({0, 1}))
    said = [note for note in case.load(tmp_path).notes if "alone exceed" in note]
    assert len(said) == notes and " A" in said[0]


def test_a_decision_time_exempts_the_imminent_and_rmnt_delays_the_rest(tmp_path):
    Case([[Way(0, {"A": 1})]] * 3, {"A": (0, 60, 60)}).write(tmp_path)
    rows = {"flight": ["F0", "F1", "F2"], "option": 1, "rmnt": [90, 90, 0], "carrier": "ABC"}
    times = ["2026-07-14 14:45", "2026-07-14 14:46", "2026-07-14 14:46"]
    pd.DataFrame({**rows, "departure": times}).to_csv(tmp_path / "options.csv", index=False)
    file = tmp_path / "scenario.toml"
    file.write_text(f"decision_time = 2026-07-14T14:00:00Z\n{file.read_text()}")
    found = dctop.assign(tmp_path)
    assert found.delays_min == {"F0": 0, "F1": 44, "F2": 0}
    assert found.to_dict()["program"]["airlines"] == {
        "ABC": {"flights": 3, "delay_min": 44, "total_min": 44}
    }


def test_a_time_limit_gives_a_plan_that_fits_and_a_true_bound(tmp_path):
    random = np.random.default_rng(0)
    times = random.integers(0, 90, (150, 3)).tolist()
    flights = [[Way(0, dict(zip("ABC", own, strict=True)))] for own in times]
    case = Case(flights, dict.fromkeys("ABC", (0, 110, 50)), period=5)
    scenario = case.load(tmp_path)
    hurried = dctop.assign(scenario, method="optimum", time_limit_s=0.001)
    assert not hurried.proven
    assert case.fits(plan_in(hurried))
    assert hurried.bound_min <= dctop.assign(scenario, method="search").total_min
    assert hurried.total_min <= hurried.faa_total_min
