"""Who gains by lying, on three scenarios. All are kept in runs/, and continued."""

import tempfile
from pathlib import Path

import dctop
from benchmarks import measure
from tests.helpers import PROGRAM, RESERVES

TRAINING = 9


def _study(name: str, scenario: dctop.Scenario, trials: int, policies: list[str] | None) -> None:
    given = {"trials": trials, "policies": policies, "training": TRAINING, "max_rounds": 40}
    study = dctop.incentives(scenario, out=f"runs/incentives-{name}", **given)
    print(name)
    measure.show(study, "gains", "collusion", "all_lying", "lies", "policies")
    table = study.tables["policies"].set_index("policy")
    share = table.gain["guarded"] / table.gain["paper"]
    measure.target(f"{name}, the best lie's gain, guarded / paper", share, at_most=0.2)
    measure.target(f"{name}, guarded's worst gap, %", table.worst_gap_pct["guarded"], at_most=5)


def main() -> None:
    _study("authors", measure.scenario(), 30, None)
    _study("demo", dctop.load_scenario("demo"), 18, ["paper", "guarded"])
    with tempfile.TemporaryDirectory() as out:
        (file := Path(out, "program.toml")).write_text(PROGRAM)
        flights = {"artccs": [*RESERVES], "start": "13:00", "flights": 120, "levels": 3}
        program = dctop.build_scenario(out, program=file, background=False, **flights)
    _study("program", program, 18, ["paper", "guarded"])
