"""Bundle search with DEAP: find a bundle of low weighted cost.

A search is a pure function of its arguments, so an agent that restarts proposes the same again.
"""

import hashlib
import random
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal

import numpy as np
from deap import tools

from ctop_data.airspace.geometry import Floats
from ctop_data.cost.model import CostModel

SearchName = Literal["strong", "paper"]

_GLOBAL_RANDOM = threading.Lock()


class Individual(bytearray):
    """A bundle. DEAP's tournament takes the greatest score, so the score is minus the cost."""

    score: float


@dataclass(frozen=True)
class Evolution:
    generations: int
    tournament: int
    crossover: float  # the chance that two parents mate
    mutation: float  # the chance that a child mutates


PAPER_POPULATION = 50
PAPER = Evolution(generations=20, tournament=7, crossover=0.8, mutation=0.1)
STRONG = Evolution(generations=2, tournament=2, crossover=0.8, mutation=0.5)
MUTATED_FLIGHTS = 3


def search(
    name: SearchName,
    model: CostModel,
    weights: Sequence[float],
    seed: object,
    known: Sequence[bytes] = (),
) -> bytes:
    """`weights` are on the centres' costs. `known` are bundles to build on, the chief one first.

    `seed` is anything with a stable repr. The plain GA always starts afresh, as the authors' does.
    """
    with _own_random_stream(seed):
        if name == "paper":
            return _plain(model, np.array(weights, np.float64))
        return _memetic(model, np.array(weights, np.float64), known or [model.filed])


def _plain(model: CostModel, weights: Floats) -> bytes:
    def appraise(individuals: list[Individual]) -> None:
        bundles = np.frombuffer(b"".join(individuals), np.uint8).reshape(len(individuals), -1)
        costs = (model.evaluate(bundles) * weights).sum(axis=1)
        for individual, cost in zip(individuals, costs.tolist(), strict=True):
            individual.score = -cost

    draws = np.random.default_rng(random.getrandbits(64))
    shape = PAPER_POPULATION, len(model.filed)
    first = [Individual(row) for row in draws.integers(model.option_counts, size=shape).tolist()]
    return _evolve(first, appraise, PAPER, model)


def _memetic(model: CostModel, weights: Floats, known: Sequence[bytes]) -> bytes:
    if not len(model.movable(weights)):
        return known[0]
    improver = model.improver(weights, known[0], lambda: random.getrandbits(63))
    everyone: list[bytes] = []

    def appraise(individuals: list[Individual]) -> None:
        for individual in individuals:
            individual.score = -improver.improve(individual)
            everyone.append(bytes(individual))

    best = _evolve([*map(Individual, improver.founders(known[1:]))], appraise, STRONG, model)
    # Among many flights, even a beaten individual has improved some corner that the best has not.
    return improver.graft(best, everyone)


def _evolve(
    population: list[Individual],
    appraise: Callable[[list[Individual]], None],
    plan: Evolution,
    model: CostModel,
) -> bytes:
    """An elitist GA: the best of parents and children together survive."""
    highest = (model.option_counts - 1).tolist()
    per_flight = min(1.0, MUTATED_FLIGHTS / len(highest))
    appraise(population)
    for _ in range(plan.generations):
        parents = tools.selTournament(population, len(population), plan.tournament, "score")
        children = [Individual(parent) for parent in parents]
        for one, other in zip(children[::2], children[1::2], strict=True):
            if random.random() < plan.crossover and one != other:
                tools.cxUniform(one, other, 0.5)
        for child in children:
            if random.random() < plan.mutation:
                tools.mutUniformInt(child, 0, highest, per_flight)
        appraise(children)
        population = tools.selBest(population + children, len(population), "score")
    return bytes(population[0])


@contextmanager
def _own_random_stream(seed: object) -> Iterator[None]:
    """DEAP draws from the global `random`, so borrow it and hand it back as it was."""
    with _GLOBAL_RANDOM:
        callers = random.getstate()
        random.seed(hashlib.sha256(repr(seed).encode()).digest())
        try:
            yield
        finally:
            random.setstate(callers)
