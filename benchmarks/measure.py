"""Timing, memory and targets, for every benchmark."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple, TypeVar

import psutil

import dctop
from dctop.cli.terminal import say_table
from dctop.reports.words.text import records_table
from dctop.studies.summary import StudyResult
from tests.outside import PAPER, ROOT

T = TypeVar("T")

DCTOP = Path(sys.executable).with_name("dctop")
RELEASE = "34c037f"
missed: list[str] = []


class Cost(NamedTuple):
    seconds: float
    peak_gb: float
    output: str


@cache
def case_study() -> str:
    """The paper's scenario, or the demo in its place."""
    if not PAPER.exists():
        print("The paper's scenario is missing (see docs/studies.md), so the demo stands in.")
    return str(PAPER) if PAPER.exists() else "demo"


def on_case_study(label: str, value: float, **limits: float) -> None:
    """A target that is stated for the paper's scenario alone."""
    target(label, value, **(limits if PAPER.exists() else {}))


def scenario() -> dctop.Scenario:
    return dctop.load_scenario(case_study())


@cache
def east(flights: int | None = None) -> dctop.Scenario:
    """A morning's flights through the centres of `northeast`, with no program and no background."""
    centres = ["ZBW", "ZNY", "ZDC", "ZOB", "ZID", "ZTL"]
    choice = {"start": "13:00", "end": "15:30", "flights": flights, "levels": 3}
    with tempfile.TemporaryDirectory() as folder:
        return dctop.build_scenario(folder, artccs=centres, background=False, **choice)


def timed(work: Callable[[], T]) -> tuple[T, float]:
    started = time.perf_counter()
    return work(), time.perf_counter() - started


@cache
def the_release() -> Path:
    """A checkout of the last release, from the git history."""
    (old := ROOT / "runs" / RELEASE).mkdir(parents=True, exist_ok=True)
    files = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
    subprocess.run(["tar", "-x"], input=files, cwd=old, check=True)
    return old


def against_the_release(label: str, *words: str, repeats: int = 3) -> None:
    """Time a dctop command here and on the last release in turns, each after a run to warm up."""

    def seconds(checkout: Path) -> float:
        with tempfile.TemporaryDirectory() as out:
            command = sys.executable, "-m", "dctop", *(word.format(out=out) for word in words)
            given = {"cwd": checkout, "env": os.environ | {"PYTHONPATH": str(checkout)}}
            return timed(lambda: subprocess.run(command, check=True, capture_output=True, **given))[
                1
            ]

    _, *warm = ((seconds(ROOT), seconds(the_release())) for _ in range(1 + repeats))
    print([(round(now_s, 1), round(old_s, 1)) for now_s, old_s in warm])
    now_s, old_s = map(statistics.median, zip(*warm, strict=True))
    target(f"{label} / that of {RELEASE}", now_s / old_s, at_most=1.05)


def target(
    label: str, value: float, at_least: float | None = None, at_most: float | None = None
) -> None:
    met = (at_least is None or value >= at_least) and (at_most is None or value <= at_most)
    limits = [f"{s} {v:g}" for s, v in (("≥", at_least), ("≤", at_most)) if v is not None]
    verdict = f"  ({' and '.join(limits)}: {'met' if met else 'MISSED'})" if limits else ""
    print(f"{label}: {value:.4g}{verdict}", flush=True)
    if not met:
        missed.append(label)


def show(study: StudyResult, *tables: str) -> None:
    for name in tables:
        say_table(records_table(study.records(name)))


def cost_of(*command: object, **how: object) -> Cost:
    """Memory is the peak sum of the process tree's proportional set sizes, so that what the
    processes share counts once."""
    started, peak = time.perf_counter(), 0
    process = psutil.Popen([*map(str, command)], stdout=subprocess.PIPE, text=True, **how)
    while True:
        try:
            output, _ = process.communicate(timeout=2)
        except subprocess.TimeoutExpired:
            with suppress(psutil.Error):
                tree = process, *process.children(recursive=True)
                peak = max(peak, sum(member.memory_full_info().pss for member in tree))
            continue
        if process.returncode:
            raise RuntimeError(f"{command} ended with status {process.returncode}")
        return Cost(time.perf_counter() - started, peak / 1e9, output)
