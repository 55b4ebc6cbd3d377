"""C-CTOP's search against stock DEAP, and against pymoo's GA at equal time, over 50 seeds."""

import statistics
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.operators.crossover.ux import UniformCrossover
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.rnd import IntegerRandomSampling
from pymoo.optimize import minimize
from pymoo.termination.max_time import TimeBasedTermination

from agents.search import PAPER_POPULATION
from benchmarks import measure
from benchmarks.stock import stock_search
from ctop_data.cost.model import CostModel
from dctop.runs.baselines import central

SEEDS = 50


class Bundles(Problem):
    """pymoo gets the compiled cost, a whole population at a time."""

    def __init__(self, model: CostModel) -> None:
        super().__init__(n_var=len(model.filed), xl=0, xu=model.option_counts - 1, vtype=int)
        self.model = model

    def _evaluate(self, x: Any, out: dict[str, Any], *_: Any, **__: Any) -> None:
        out["F"] = self.model.evaluate(x).sum(axis=1)


def pymoo_search(model: CostModel, seconds: float, seed: int) -> bytes:
    """It ends the generation under way, so it gets a little more than its time."""
    algorithm = GA(
        pop_size=PAPER_POPULATION,
        sampling=IntegerRandomSampling(),
        crossover=UniformCrossover(),
        mutation=PM(prob=1.0, eta=3.0, vtype=float, repair=RoundingRepair()),
    )
    found = minimize(Bundles(model), algorithm, TimeBasedTermination(seconds), seed=seed)
    return np.atleast_2d(found.X)[0].astype(np.uint8).tobytes()


def main() -> None:
    scenario = measure.scenario()
    model = scenario.model

    def medians(label: str, search: Callable[[int], bytes]) -> tuple[float, float]:
        search(SEEDS)  # to load the kernels
        runs = [measure.timed(partial(search, seed)) for seed in range(SEEDS)]
        cost = statistics.median(sum(model.price(bundle)) for bundle, _ in runs)
        seconds = statistics.median(seconds for _, seconds in runs)
        print(f"{label}: median system cost {cost:.4f} in {seconds * 1e3:,.0f} ms", flush=True)
        return cost, seconds

    cost, seconds = medians("strong", partial(central, model, "strong"))
    medians("paper", partial(central, model, "paper"))
    rival, _ = medians("pymoo", partial(pymoo_search, model, seconds))
    _, stock_s = medians("stock eaSimple", partial(stock_search, scenario, [1.0] * model.centres))
    measure.on_case_study("strong, median system cost", cost, at_most=0.030)
    measure.on_case_study("stock time / strong time", stock_s / seconds, at_least=50)
    measure.target("strong cost / pymoo cost", cost / rival, at_most=1)
