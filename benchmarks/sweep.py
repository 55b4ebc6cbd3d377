"""A sweep's speed: against the stock search, with two workers, and beside a privacy study."""

import tempfile
import time
from collections.abc import Callable
from functools import partial
from typing import Any
from unittest.mock import patch

import dctop
from benchmarks import measure
from benchmarks.stock import stock_search
from broadcast.messages import RESERVE_RANGE
from ctop_data.cost.model import CostModel
from dctop.studies.draws import study_head
from dctop.studies.sweeps import Sweep

TRIALS = 1000
STOCK_TRIALS = 5


def _seconds(study: Callable[..., Any], workers: int) -> tuple[float, float]:
    """For the trials after the first 5%, scaled to all; and for the whole command."""
    marks: list[tuple[int, float]] = []
    with tempfile.TemporaryDirectory() as out:
        _, whole = measure.timed(
            lambda: study(
                measure.scenario(),
                out=out,
                trials=TRIALS,
                workers=workers,
                watch=lambda done, _: marks.append((done, time.perf_counter())),
            )
        )
    done, then = next(mark for mark in marks if mark[0] >= TRIALS / 20)
    return (marks[-1][1] - then) * TRIALS / (TRIALS - done), whole


def _stock_ratio() -> float:
    """The same trials, with the stock search in every centre and in C-CTOP."""
    scenario = measure.scenario()
    sweep = Sweep.of(scenario, *study_head("sweep", scenario, None, RESERVE_RANGE, {}))

    def stock(_name: str, _model: object, weights: list[float], seed: object, *_: object) -> bytes:
        return stock_search(scenario, weights, seed)

    def central(model: CostModel, name: str, seed: int, **_: object) -> bytes:
        return stock(name, model, [1.0] * model.centres, seed)

    def trials() -> float:
        return measure.timed(lambda: [sweep.rows(trial) for trial in range(STOCK_TRIALS)])[1]

    ours = trials()
    with patch("deploy.plan.search", stock), patch("dctop.runs.baselines.central", central):
        theirs = trials()
    print(f"{STOCK_TRIALS} trials take {ours:.2f} s, and {theirs:.0f} s on the stock search.")
    return theirs / ours


def main() -> None:
    measure.target("trials per core-second, ours / stock", _stock_ratio(), at_least=100)
    (one, one_whole), (two, two_whole) = (_seconds(dctop.sweep, workers) for workers in (1, 2))
    print(f"{TRIALS:,} trials take {one:.0f} s with one worker, and {two:.0f} s with two.")
    print(f"With Ray's start and the figures, {one_whole:.0f} s and {two_whole:.0f} s.")
    measure.target("two workers / one", one / two, at_least=1.7)
    _, privacy_whole = _seconds(partial(dctop.privacy_study, repeats=1), 2)
    measure.target("privacy study / sweep", privacy_whole / two_whole, at_most=3)
    words = "sweep", measure.case_study(), f"--trials={TRIALS}", "--out={out}"
    measure.against_the_release("a sweep", *words)
