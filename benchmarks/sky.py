"""What background and sectors cost in time and memory: `northeast` against `storm`."""

import os
import sys
import tempfile
from dataclasses import replace
from unittest.mock import patch

import numpy as np

import dctop
from agents.search import search
from benchmarks import measure
from ctop_data.cache import CACHE_VARIABLE
from ctop_data.loading.sectors import traced

NAMES = "storm", "northeast"
SEARCHES = 12
PREPARE = "import dctop, sys; dctop.load_scenario(sys.argv[1]).model.compile()"


def _first_preparation_s() -> list[float]:
    """With the kernels compiled, by a small scenario, and nothing else in the cache."""
    with tempfile.TemporaryDirectory() as folder, patch.dict(os.environ, {CACHE_VARIABLE: folder}):
        small = "--artccs=ZNY", "--start=20:00", "--flights=20", "--sectors=built-in"
        measure.cost_of(measure.DCTOP, "scenario", "build", *small, f"--out={folder}/small")
        measure.cost_of(sys.executable, "-c", PREPARE, f"{folder}/small")
        return [measure.cost_of(sys.executable, "-c", PREPARE, name).seconds for name in NAMES]


def _search_s(scenario: dctop.Scenario) -> float:
    model, weights = scenario.model, [1.0] * len(scenario.centres)
    best = search("strong", model, weights, 0, [model.fallback])
    each = (lambda at=at: search("strong", model, weights, at, [best]) for at in range(SEARCHES))
    return float(np.median([measure.timed(work)[1] for work in each]))


def main() -> None:
    storm, northeast = map(dctop.load_scenario, NAMES)
    tenth = northeast.background.take(np.arange(0, len(northeast.background.flights), 10))
    for label, whole in (("no sectors", replace(northeast, sectors=None)), ("sectors", northeast)):
        ratio = _search_s(whole) / _search_s(traced(replace(whole, background=tenth)))
        limit = None if whole.sectors else 1.1  # with a tenth, sectors are empty and drop out
        measure.target(f"a search, all the background / a tenth, {label}", ratio, at_most=limit)
    storm.model.compile()
    for runtime in ("ray", "inline"):
        empty, whole = (
            measure.cost_of(measure.DCTOP, "run", name, f"--runtime={runtime}") for name in NAMES
        )
        print(f"{runtime}: storm {empty[:2]}, northeast {whole[:2]}")
        measure.target(f"{runtime}, time", whole.seconds / empty.seconds, at_most=1.5)
        measure.target(f"{runtime}, memory", whole.peak_gb / empty.peak_gb, at_most=1.5)
    empty_s, whole_s = _first_preparation_s()
    print(f"first preparation: storm {empty_s:.1f} s, northeast {whole_s:.1f} s")
    measure.target("first preparation", whole_s / empty_s, at_most=2)
