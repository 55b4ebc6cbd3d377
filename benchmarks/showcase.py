"""A warm `make run` against that of release 0.2.0, which this takes from the git history."""

import os
import re
import shlex
import statistics
import subprocess
import sys
from pathlib import Path

from benchmarks import measure
from ctop_data.cache import CACHE_VARIABLE
from tests.outside import ROOT

RELEASE, REPEATS = "843ece5", 3


def _seconds(checkout: Path, **variables: str) -> float:
    """Time the command of a checkout's `make run`, on that checkout's code."""
    words = re.findall(r"\$\(BIN\)/dctop (run .*)", (checkout / "Makefile").read_text())[0]
    command = sys.executable, "-m", "dctop", *shlex.split(words)
    given = {"cwd": checkout, "env": os.environ | variables | {"PYTHONPATH": str(checkout)}}
    return measure.timed(lambda: subprocess.run(command, check=True, capture_output=True, **given))[
        1
    ]


def main() -> None:
    (old := ROOT / "runs" / RELEASE).mkdir(parents=True, exist_ok=True)
    files = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
    subprocess.run(["tar", "-x"], input=files, cwd=old, check=True)
    own_cache = {CACHE_VARIABLE: str(old / "cache")}
    _, *warm = ((_seconds(ROOT), _seconds(old, **own_cache)) for _ in range(1 + REPEATS))
    print([(round(now_s, 1), round(old_s, 1)) for now_s, old_s in warm])
    now_s, old_s = map(statistics.median, zip(*warm, strict=True))
    measure.target("make run / that of 0.2.0", now_s / old_s, at_most=1.5)
