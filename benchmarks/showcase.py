"""`make run`, first and warm, against that of the last release in the git history."""

import os
import re
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks import measure

WARM = 2  # runs of each, in turns


def cost_in(checkout: Path, cache: str) -> tuple[float, float]:
    """The seconds and the gigabytes that a checkout's own `make run` takes."""
    words = re.search(r"dctop (run .*) --out", (checkout / "Makefile").read_text())[1].split()
    env = os.environ | {"PYTHONPATH": str(checkout), "DCTOP_CACHE_DIR": cache}
    with tempfile.TemporaryDirectory() as out:
        command = sys.executable, "-m", "dctop", *words, f"--out={out}"
        return measure.cost_of(*command, cwd=checkout, env=env)[:2]


def main() -> None:
    with tempfile.TemporaryDirectory() as ours, tempfile.TemporaryDirectory() as theirs:
        both = (measure.ROOT, ours), (measure.the_release(), theirs)
        first, *warm = np.array([[cost_in(*each) for each in both] for _ in range(1 + WARM)])
    for name, (now, old) in (("first", first), ("warm", np.mean(warm, axis=0))):
        for at, unit in enumerate(("s", "GB")):
            label = f"{name}: {now[at]:.1f} {unit} / {old[at]:.1f} of {measure.RELEASE}"
            measure.target(label, now[at] / old[at], at_most=1.25)
