"""Bundle search with DEAP: find a bundle of low weighted cost.

A search is a pure function of its arguments, so an agent that restarts proposes the same again.
"""

import hashlib
import math
import random
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol

import numpy as np
from deap import tools

from ctop_data.arrays import Floats
from ctop_data.cost.model import Breeding, CostModel, Improver
from ctop_data.errors import blamed_on, broke_the_rules

SearchName = Literal["strong", "paper"]

_GLOBAL_RANDOM = threading.RLock()


class Search(Protocol):
    """Gives a bundle of low cost, with these weights on the centres' costs.

    `known` are bundles to build on, the chief one first. Draw from Python's `random`, which is
    seeded for each call.
    """

    def __call__(self, model: CostModel, weights: Floats, known: Sequence[bytes]) -> Any: ...


class Individual(bytearray):
    """A bundle. DEAP's tournament takes the greatest score, so the score is minus the cost."""

    def __init__(self, options: Iterable[int], score: float = -math.inf) -> None:
        super().__init__(options)
        self.score = score


PAPER_POPULATION = 50
PAPER = Breeding(generations=20, tournament=7, crossover=0.8, mutation=0.1)
MUTATED_FLIGHTS = 3


def search(
    which: SearchName | Search,
    model: CostModel,
    weights: Sequence[float],
    seed: object,
    known: Sequence[bytes] = (),
) -> bytes:
    """Run a search, built in or a user's, from a `seed` that is anything with a stable repr."""
    with own_random_stream(seed):
        given = np.array(weights, np.float64), [*known] or [model.fallback]
        return _search_in_stream(which, model, *given)


def _search_in_stream(
    which: SearchName | Search, model: CostModel, weights: Floats, known: Sequence[bytes]
) -> bytes:
    """Run a search with `random` as it stands."""
    if isinstance(which, str):
        return {"strong": strong, "paper": plain}[which](model, weights, known)
    with blamed_on("the search", which):
        found = which(model, weights, known)
    return checked_bundle(found, model, "the search", which)


@dataclass
class Remembering:
    """A search that does nothing twice. The negotiations of a study have many in common."""

    inner: Search | SearchName
    found: dict[object, bytes] = field(default_factory=dict)

    def __call__(self, model: CostModel, weights: Floats, known: Sequence[bytes]) -> bytes:
        if (key := self.key(model, weights, known)) not in self.found:
            self.found[key] = _search_in_stream(self.inner, model, weights, known)
        return self.found[key]

    def key(self, model: CostModel, weights: Floats, known: Sequence[bytes]) -> object:
        seed = hash(random.getstate()[1])  # the stream was just seeded
        return seed, model.privy_to, weights.tobytes(), *known


def checked_bundle(found: Any, model: CostModel, role: str, code: object) -> bytes:
    """Make a bundle of a user's bytes or whole numbers, if it may be proposed."""
    try:
        bundle = bytes([*found])
    except (TypeError, ValueError):
        raise broke_the_rules(role, code, "a bundle is bytes, or whole numbers") from None
    if objection := model.objection(bundle):
        raise broke_the_rules(role, code, objection)
    return bundle


def strong(model: CostModel, weights: Floats, known: Sequence[bytes]) -> bytes:
    """Our search: a memetic algorithm from the first known bundle, with the rest as donors."""
    start, *donors = known
    if not len(model.movable(weights)):
        return start
    improver = model.improver(weights, start, lambda: random.getrandbits(63))
    return evolve(improver, (model.option_counts - 1).tolist(), donors)


def plain(model: CostModel, weights: Floats, known: Sequence[bytes]) -> bytes:
    """The authors' GA, which always starts afresh."""

    def appraise(individuals: list[Individual]) -> None:
        bundles = np.frombuffer(b"".join(individuals), np.uint8).reshape(len(individuals), -1)
        costs = (model.evaluate(bundles) * weights).sum(axis=1)
        for individual, cost in zip(individuals, costs.tolist(), strict=True):
            individual.score = -cost

    draws = np.random.default_rng(random.getrandbits(64))
    shape = PAPER_POPULATION, len(model.filed)
    population = [*map(Individual, draws.integers(model.option_counts, size=shape).tolist())]
    appraise(population)
    highest = (model.option_counts - 1).tolist()
    for _ in range(PAPER.generations):
        children = _children(population, PAPER, highest)
        appraise(children)
        population = _survivors(population, children)
    return bytes(population[0])


def evolve(improver: Improver, highest: list[int], donors: Sequence[bytes]) -> bytes:
    """Breed bundles with an improver's moves. `highest` has each flight's last option."""
    breeding = improver.breeding
    population = [Individual(bundle, -cost) for bundle, cost in improver.founders(donors)]
    everyone = [*map(bytes, population)]
    for _ in range(breeding.generations):
        children = _children(population, breeding, highest)
        for child in children:
            child.score = -improver.explore(child)
            if _happens(breeding.grafting):
                (elder,) = tools.selTournament(population, 1, breeding.tournament, "score")
                child[:], donor = map(bytes, tools.selBest([child, elder], 2, "score"))
                child.score = -improver.graft(child, [donor])
        everyone += map(bytes, children)
        population = _survivors(population, children)
    # Among many flights, even a beaten individual has improved some corner that the best has not.
    improver.graft(population[0], everyone)
    return bytes(population[0])


def _children(
    population: list[Individual], breeding: Breeding, highest: list[int]
) -> list[Individual]:
    parents = tools.selTournament(population, len(population), breeding.tournament, "score")
    children = [Individual(parent) for parent in parents]
    for one, other in zip(children[::2], children[1::2], strict=False):
        if _happens(breeding.crossover) and one != other:
            tools.cxUniform(one, other, 0.5)
    for child in children:
        if _happens(breeding.mutation):
            tools.mutUniformInt(child, 0, highest, min(1.0, MUTATED_FLIGHTS / len(highest)))
    return children


def _survivors(parents: list[Individual], children: list[Individual]) -> list[Individual]:
    """The best of parents and children together."""
    return list(tools.selBest(parents + children, len(parents), "score"))


def _happens(chance: float) -> bool:
    """Draw whether it does. A chance of 0 draws nothing, and so leaves later draws alone."""
    return chance > 0 and random.random() < chance


@contextmanager
def own_random_stream(seed: object) -> Iterator[None]:
    """Seed the global `random`, from which DEAP draws, and then hand it back as it was."""
    with _GLOBAL_RANDOM:
        callers = random.getstate()
        random.seed(hashlib.sha256(repr(seed).encode()).digest())
        try:
            yield
        finally:
            random.setstate(callers)
