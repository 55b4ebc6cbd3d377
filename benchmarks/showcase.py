"""A warm `make run`; and `amend` on its scenario, against the last release in the git history."""

import tempfile

from benchmarks import measure


def main() -> None:
    words = "run", "northeast", "--policy=amend", "--concerns=drawn", "--out={out}"
    measure.against_the_release("amend on northeast", *words)
    with tempfile.TemporaryDirectory() as out:
        words = "run", "northeast", "--mechanism=compensate", "--concerns=drawn", f"--out={out}"
        print(f"make run takes {measure.cost_of(measure.DCTOP, *words).seconds:.0f} s.")
