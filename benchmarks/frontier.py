"""What each party learns of concerns under each mechanism. All is kept in runs/, and continued.

The attack on the plan was tuned on seeds from 100 up, which no run here has.
"""

import tomllib
from dataclasses import replace

import numpy as np

import dctop
from benchmarks import measure
from dctop.experiments.attacks import Attack, Attacked
from dctop.experiments.design import design_of
from dctop.experiments.experiment import Experiment
from dctop.privacy.concerns.evidence import views_in
from dctop.privacy.observers import watched

FRONTIER = tomllib.loads((measure.ROOT / "examples/frontier.toml").read_text())
DRAWN = {"concerns": "drawn", "seeds": 10}


def frontier(east: dctop.Scenario) -> None:
    study = dctop.experiment(FRONTIER | {"scenario": east}, out="runs/frontier")
    measure.show(study, "means")
    floor = study.trials.query("view == 'plan' and decoys == '0'").groupby("mechanism")
    measure.target(
        "worth found in amend's plan, %", floor.worth_found_pct.mean().amend, at_least=80
    )
    gaps = study.tables["differences"].query("setting == 'view'").worth_found_pct_high
    measure.target("views that surely find less than the plan", (gaps < 0).sum(), at_most=0)


def northeast() -> None:
    measures = ["recovered", "worse_off", "worth_found", "found", "chance", "bus_adds"]
    design = DRAWN | {"scenario": "northeast", "measures": measures}
    design |= {"view": ["plan", "observer", "regulator", "planner"]}
    design |= {"vary": {"mechanism": FRONTIER["vary"]["mechanism"]}}
    measure.show(dctop.experiment(design, out="runs/frontier-northeast"), "means")


def days(east: dctop.Scenario) -> None:
    design = DRAWN | {
        "scenario": east,
        "mechanism": "declare",
        "decoys": [1, 3],
        "days": [1, 2, 3, 5],
    }
    design |= {"view": ["plan", "planner"], "measures": ["worth_found"]}
    measure.show(dctop.experiment(design, out="runs/frontier-days"), "means")


def evidence(east: dctop.Scenario) -> None:
    design = DRAWN | {"scenario": east, "mechanism": "amend", "view": "plan"}
    design |= {"evidence": [0, 5, 20, 80], "measures": ["precision", "recall"]}
    measure.show(dctop.experiment(design, out="runs/frontier-evidence"), "means")


def idle(east: dctop.Scenario) -> None:
    """Score every attack on negotiations in which the centres act on none of their concerns."""
    design = {"scenario": east, "concerns": "drawn", "mechanism": ["amend", "compensate"]}
    study = Experiment.of(design_of(design))
    for name, cell in study.cells.items():
        views, found = views_in(cell.own.mechanism_of(cell.terms)), []
        for trial in (study.trial(name, seed) for seed in range(10)):
            plan = replace(trial.plan, concerns={})
            attacked = Attacked(trial, plan, watched(plan))
            found.append([attacked.finds(Attack(view)).worth or 0 for view in views])
        chance, *others = np.mean(found, axis=0).tolist()
        measure.target(f"{name}, with no concerns: most found, %", max(others), at_most=chance)


def main() -> None:
    east = measure.east(400)
    for part in (frontier, days, evidence, idle):
        part(east)
    northeast()
