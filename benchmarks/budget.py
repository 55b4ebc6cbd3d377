"""The privacy budget against its promise: the empirical test, its cost, and the bits leaked."""

import math
import random

import pandas as pd

import dctop
from agents.stand_in import StandIn
from benchmarks import measure
from dctop.api.privacy import TESTED

BUDGETS = 0.5, 1, 2
TRIALS, TEST_TRIALS, COST_DRAWS = 2000, 1000, 100


def broken(reserve: float, draws: random.Random) -> float:
    """The sampler for a budget of 1, but with a slip: half of the time it does not blur at all."""
    mechanism = StandIn(1, 1, 20)
    return reserve if draws.random() < 0.5 else mechanism.drawn(reserve, draws.randbytes(16)) * 20


def main() -> None:
    scenario, tested = measure.scenario(), {"trials": TEST_TRIALS, "defences": [*TESTED, broken]}
    tests = pd.concat(
        dctop.privacy_test(scenario, out=f"runs/test-{name}", centre=name, **tested).tables[
            "epsilon"
        ]
        for name in scenario.centres
    )
    by_view = tests.pivot_table("epsilon_at_least", "defence", "view", "max", sort=False)
    print(f"The greatest bound over the centres:\n{by_view.round(2)}")
    bounds = by_view.max(axis=1)
    for budget in BUDGETS:
        measure.target(f"the test's bound at {budget}", bounds[f"budget={budget}"], at_most=budget)
    for exposed in ("none", "broken"):
        measure.target(f"its bound for {exposed}", bounds[exposed], at_least=1)

    given = {
        "defences": ["none", "budget=1"],
        "policy": "adaptive",
        "repeats": 1,
        "kappa_range": (1, 1),
    }
    cost = dctop.privacy_study(scenario, out="runs/budget-cost", trials=2 * COST_DRAWS, **given)
    measure.show(cost, "defences")
    plain, private = cost.tables["defences"].system_cost
    measure.on_case_study("adaptive, budget 1 / no defence", private / plain, at_most=1.05)

    defences = [f"budget={budget}" for budget in BUDGETS]
    study = dctop.privacy_study(
        scenario, out="runs/budgets", trials=TRIALS * len(BUDGETS), defences=defences, repeats=1
    )
    measure.show(study, "defences", "views")
    for budget, most in zip(BUDGETS, study.trials.groupby("defence").bits.max(), strict=True):
        measure.target(f"most bits at {budget}", most, at_most=budget * math.log2(math.e))
