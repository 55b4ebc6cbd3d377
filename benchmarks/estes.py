"""Alexander Estes's 100 trials of a CTOP with one FCA, against their published answers."""

import shutil
import statistics
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import dctop
from benchmarks import measure
from tests.outside import OUTSIDE


class Trial(NamedTuple):
    scenario: dctop.Scenario
    faa_min: list[float]  # by flight
    optimum_min: float
    substituted_min: float  # weighted, and exact from `faa_min`'s plan
    published_min: float  # his own, whose runs broke ties in another order


def trials(outside: Path, folder: Path, numbers: Iterable[int]) -> Iterator[Trial]:
    """A flight enters the FCA, or routes out at its RTC."""
    data = outside / "ctop_benchmark"
    flights, totals = pd.read_csv(data / "flights.csv.gz"), pd.read_csv(data / "totals.csv")
    flights = flights.merge(pd.read_csv(data / "airlines.csv.gz"), on=["trial", "flight"])
    after = pd.read_csv(data / "substituted.csv", index_col="trial")
    shutil.copyfile(data / "trial0" / "scenario.toml", folder / "scenario.toml")
    for number in numbers:
        rows = flights[flights.trial == number]
        through = rows[["flight", "departure", "airline", "weight"]].assign(option=1, rtc_min=0.0)
        out = through.assign(option=2, rtc_min=rows.route_out_rtc_min)
        pd.concat([through, out]).to_csv(folder / "options.csv", index=False)
        rows[["flight", "entry"]].assign(option=1, fca="FCA1").to_csv(folder / "entries.csv")
        optimum_min = totals.set_index("trial").optimum_total_min[number]
        substituted = after.from_the_honest_plan_min[number], after.published_weighted_min[number]
        yield Trial(
            dctop.load_scenario(folder), rows.ctop_cost_min.tolist(), optimum_min, *substituted
        )


def main() -> None:
    if not (OUTSIDE / "ctop_benchmark").exists():
        raise SystemExit("This needs Estes's trials; see docs/data.md.")
    equal, optimal, gaps, substituted = [], [], [], []
    with tempfile.TemporaryDirectory() as folder:
        for trial in trials(OUTSIDE, Path(folder), range(100)):
            faa, optimum, search = (
                dctop.assign(trial.scenario, method=name) for name in ("faa", "optimum", "search")
            )
            table = faa.to_frame()
            equal += [*np.isclose(table.rtc_min + table.delay_min, trial.faa_min, 0, 1e-6)]
            optimal.append(abs(optimum.total_min - trial.optimum_min) < 1e-4)
            ours = dctop.assign(trial.scenario, substitute=True).weighted_min
            substituted.append((ours, trial.substituted_min, trial.published_min))
            gaps.append(100 * (search.total_min / trial.optimum_min - 1))
    measure.target("flights with their published cost", sum(equal), at_least=len(equal))
    measure.target("trials with their published optimum", sum(optimal), at_least=len(optimal))
    measure.target("the search's mean gap, %", statistics.fmean(gaps), at_most=2)
    measure.target("its worst gap, %", max(gaps))
    ours, exact, published = np.array(substituted).T
    measure.target("trials with the exact substitution", sum(abs(ours - exact) < 1e-3), len(ours))
    gap = 100 * abs(ours.mean() / published.mean() - 1)
    measure.target("its mean against the published one, %", gap, at_most=0.1)
