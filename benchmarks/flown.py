"""Planned and flown gains under `adaptive`, on `national` and three other hours of the day."""

import tempfile
from dataclasses import replace
from unittest.mock import patch

import pandas as pd

import dctop
from benchmarks import measure
from ctop_data.loading.recipes import LEVELS
from dctop.runs.baselines import central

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


def _shifted(folder: str) -> None:
    """`national` as files, and the same flights 150 s later."""
    scenario = dctop.build_scenario(folder, start="13:00", end="15:00", crossing=0, levels=LEVELS)
    options = pd.read_csv(file := f"{folder}/options.csv", parse_dates=["departure"])
    options.assign(departure=options.departure + pd.Timedelta(seconds=150)).to_csv(file)
    bundle, later = central(scenario.model, "strong", 0), dctop.load_scenario(folder)
    change = later.workload(bundle) / scenario.workload(bundle) - 1
    measure.target("150 s later, % change", 100 * abs(change), at_most=0.1)
    with patch("ctop_data.cost.encounters.stretches.LONGEST_PIECE_MIN", 0.25):
        finer = replace(scenario).workload(bundle)
    measure.target("with pieces of 15 s, % change", 100 * (finer / scenario.workload(bundle) - 1))


def main() -> None:
    _compare("national", dctop.load_scenario("national"))
    for start in HOURS:
        end = f"{start[:-5]}{int(start[-5:-3]) + 1:02}:00"
        with tempfile.TemporaryDirectory() as out:
            _compare(start, dctop.build_scenario(out, start=start, end=end, levels=LEVELS))
    with tempfile.TemporaryDirectory() as out:
        _shifted(out)
