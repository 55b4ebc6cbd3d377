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


def trials(outside: Path, folder: Path, numbers: Iterable[int]) -> Iterator[Trial]:
    """A flight enters the FCA, or routes out at its RTC."""
    data = outside / "ctop_benchmark"
    flights, totals = pd.read_csv(data / "flights.csv.gz"), pd.read_csv(data / "totals.csv")
    shutil.copyfile(data / "trial0" / "scenario.toml", folder / "scenario.toml")
    for number in numbers:
        rows = flights[flights.trial == number]
        through = rows[["flight", "departure"]].assign(option=1, rtc_min=0.0)
        out = through.assign(option=2, rtc_min=rows.route_out_rtc_min)
        pd.concat([through, out]).to_csv(folder / "options.csv", index=False)
        rows[["flight", "entry"]].assign(option=1, fca="FCA1").to_csv(folder / "entries.csv")
        optimum_min = totals.set_index("trial").optimum_total_min[number]
        yield Trial(dctop.load_scenario(folder), rows.ctop_cost_min.tolist(), optimum_min)


def main() -> None:
    if not (OUTSIDE / "ctop_benchmark").exists():
        raise SystemExit("This needs Estes's trials; see docs/data.md.")
    equal, optimal, gaps = [], [], []
    with tempfile.TemporaryDirectory() as folder:
        for trial in trials(OUTSIDE, Path(folder), range(100)):
            faa, optimum, search = (
                dctop.assign(trial.scenario, method=name) for name in ("faa", "optimum", "search")
            )
            table = faa.to_frame()
            equal += [*np.isclose(table.rtc_min + table.delay_min, trial.faa_min, 0, 1e-6)]
            optimal.append(abs(optimum.total_min - trial.optimum_min) < 1e-4)
            gaps.append(100 * (search.total_min / trial.optimum_min - 1))
    measure.target("flights with their published cost", sum(equal), at_least=len(equal))
    measure.target("trials with their published optimum", sum(optimal), at_least=len(optimal))
    measure.target("the search's mean gap, %", statistics.fmean(gaps), at_most=2)
    measure.target("its worst gap, %", max(gaps))
