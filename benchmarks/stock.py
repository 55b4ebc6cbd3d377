"""The baseline search: DEAP's stock eaSimple, at the authors' settings, on the plain NumPy cost."""

import random
from collections.abc import Sequence

from deap import algorithms, base, tools

from agents.search import MUTATED_FLIGHTS, PAPER, PAPER_POPULATION
from ctop_data.cost import plain
from ctop_data.scenario import Scenario


class Fitness(base.Fitness):
    weights = (-1.0,)


class Individual(list[int]):
    def __init__(self, genes: Sequence[int] = ()) -> None:
        super().__init__(genes)
        self.fitness = Fitness()


def stock_search(scenario: Scenario, weights: Sequence[float], seed: object) -> bytes:
    random.seed(repr(seed))
    highest = (scenario.model.option_counts - 1).tolist()
    box, best = base.Toolbox(), tools.HallOfFame(1)
    box.register("evaluate", lambda genes: (plain.costs(scenario, bytes(genes)) @ weights,))
    box.register("mate", tools.cxUniform, indpb=0.5)
    box.register(
        "mutate", tools.mutUniformInt, low=0, up=highest, indpb=MUTATED_FLIGHTS / len(highest)
    )
    box.register("select", tools.selTournament, tournsize=PAPER.tournament)
    first = [
        Individual([random.randint(0, top) for top in highest]) for _ in range(PAPER_POPULATION)
    ]
    odds = PAPER.crossover, PAPER.mutation
    algorithms.eaSimple(first, box, *odds, PAPER.generations, halloffame=best, verbose=False)
    return bytes(best[0])
