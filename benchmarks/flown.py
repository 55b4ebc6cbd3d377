"""Planned and flown gains under `adaptive`, on `national` and three other hours of the day."""

import tempfile
from dataclasses import replace
from unittest.mock import patch

import pandas as pd

import dctop
from benchmarks import measure
from ctop_data.loading.recipes import LEVELS
from dctop.reports.words.flown_text import interval
from dctop.runs.baselines import central
from dctop.runs.flown import flown_check

HOURS = "11:00", "19:00", "2001-06-30 00:00"  # morning, midday and evening in the east


def _compare(label: str, scenario: dctop.Scenario) -> None:
    result = dctop.run(scenario, policy="adaptive", runtime="inline")
    flown = result.flown
    low, high = flown.interval
    losses = flown.losses_of_separation
    print(
        f"{label}: {len(scenario.flights):,} flights, planned {flown.planned_change:+.1%}, flown "
        f"{flown.change:+.1%} ({low:+.1%} to {high:+.1%}), losses {losses.filed:.0f} to "
        f"{losses.agreed:.0f}, {result.rtc_min / len(scenario.flights):.1f} minutes a flight"
    )
    measure.target("flown change, %", 100 * flown.change, at_most=-50)
    measure.target("points apart", 100 * abs(flown.change - flown.planned_change), at_most=7)


def _later(folder: str) -> dctop.Scenario:
    """The scenario in this folder, with every flight 150 s later."""
    options = pd.read_csv(file := f"{folder}/options.csv", parse_dates=["departure"])
    options.assign(departure=options.departure + pd.Timedelta(seconds=150)).to_csv(file)
    return dctop.load_scenario(folder)


def _accuracy(folder: str) -> None:
    scenario = dctop.build_scenario(
        folder, start="13:00", end="15:00", crossing=0, levels=LEVELS, background=False
    )
    bundle = central(scenario.model, "strong", 0)
    change = _later(folder).workload(bundle) / scenario.workload(bundle) - 1
    measure.target("national 150 s later, % change", 100 * abs(change), at_most=0.1)
    with patch("ctop_data.cost.encounters.stretches.LONGEST_PIECE_MIN", 0.25):
        finer = replace(scenario).workload(bundle)
    measure.target("with pieces of 15 s, % change", 100 * (finer / scenario.workload(bundle) - 1))


def _sampled(folder: str, metric: str, **flights: object) -> None:
    """What is left of C-CTOP's gain under a metric, once the flights are off its samples."""
    scenario = dctop.build_scenario(
        folder, metric=metric, overwrite=True, background=False, **flights
    )
    bundle, later = central(scenario.model, "strong", 0), _later(folder)
    shifted = later.workload(bundle) / later.workload(later.model.filed) - 1
    flown = flown_check(scenario, bundle)
    print(
        f"{metric}, {len(bundle):,} flights: planned {flown.planned_change:+.0%}, 150 s later "
        f"{shifted:+.0%}, flown {flown.change:+.1%} ({interval(flown)})"
    )


def main() -> None:
    _compare("national", dctop.load_scenario("national"))
    for start in HOURS:
        end = f"{start[:-5]}{int(start[-5:-3]) + 1:02}:00"
        with tempfile.TemporaryDirectory() as out:
            _compare(
                start,
                dctop.build_scenario(out, start=start, end=end, levels=LEVELS, background=False),
            )
    with tempfile.TemporaryDirectory() as out:
        _accuracy(out)
        _sampled(out, "eigen", artccs=["ZAU", "ZID", "ZTL"], start="12:00", flights=30, crossing=3)
        for metric in ("local", "encounters"):
            _sampled(out, metric, start="13:00", end="14:00", levels=LEVELS)
