"""What the machine adds to 10,000 small runs in CPU time and memory, and the quick `rivals`."""

import tempfile
import time
from itertools import product
from pathlib import Path

import psutil

import dctop
from benchmarks import measure
from dctop.api.preparation import begun
from dctop.runs.negotiation import Hosting
from deploy import inline

SETTINGS = {"policy": ["paper", "shared"], "kappa": [1, 10]}
SEEDS, SAMPLED = 2500, 10  # the runs alone are timed at every tenth seed, between the batches


def overhead(scenario: dctop.Scenario, out: str) -> None:
    """The runs alone are bare negotiations, with no checks, no result and no search in common."""
    alone_s, sizes_mb, seeds = [], [], iter(range(0, SEEDS, SAMPLED))
    beside_s, hosting = 0.0, Hosting.checked("inline")

    def between_batches(done: int, total: int) -> None:
        nonlocal beside_s
        started = time.process_time()
        sizes_mb.append(psutil.Process().memory_info().rss / 1e6)
        while len(alone_s) * SAMPLED < done and (seed := next(seeds, None)) is not None:
            for values in product(*SETTINGS.values()):
                given = dict(zip(SETTINGS, values, strict=True), seed=seed)
                prepared = begun(scenario, given, None, hosting, None, False, False)
                plan, then = prepared.plan(prepared.head.terms, scenario.model), time.process_time()
                inline.negotiate(plan)
                alone_s.append(time.process_time() - then)
        beside_s += time.process_time() - started

    design, started = {"scenario": scenario, "seeds": SEEDS, **SETTINGS}, time.process_time()
    dctop.experiment(design, out=out, runtime="inline", watch=between_batches)
    whole_s = time.process_time() - started - beside_s
    print(f"A run takes {1000 * sum(alone_s) / len(alone_s):.1f} ms, and all take {whole_s:.0f} s.")
    measure.target(
        "CPU, with the report / the runs", whole_s / (SAMPLED * sum(alone_s)), at_most=1.2
    )
    tenth = len(sizes_mb) // 10
    measure.target(
        "memory, at the end / after a tenth", sizes_mb[-1] / sizes_mb[tenth], at_most=1.05
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        choice = {"artccs": ["ZAU", "ZID", "ZTL"], "start": "12:00", "crossing": 3, "flights": 12}
        small = dctop.build_scenario(Path(folder, "small"), background=False, **choice)
        small.model.compile()
        overhead(small, f"{folder}/many")
        quick = measure.cost_of(
            measure.DCTOP, "experiment", "rivals", "--quick", f"--out={folder}/q"
        )
        measure.target("the quick form of rivals, s", quick.seconds, at_most=300)
