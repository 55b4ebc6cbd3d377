"""Search with DEAP for the lie that gains most in a cell, on draws that no trial uses."""

import math
import random
import statistics
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import msgspec
from deap import tools

from agents.learned import LearnedLie
from agents.lies import STRATEGIES, Lie, has_trait
from agents.search import own_random_stream
from agents.strategy import Strategy
from broadcast.messages import CENTRE
from ctop_data.errors import InputError, RunError
from dctop import folders
from dctop.notes import resumable
from dctop.studies.cells import Trial
from dctop.studies.learning import learned
from dctop.studies.study import Study
from dctop.studies.trials import CONTINUES, cause_of, worked
from deploy.runtime import Runtime

LIES_FILE = "lies.json"
FIRST_DRAW = 2 * 10**9  # past the number of any trial
POPULATION, GENERATIONS = 6, 4
# A centre that stalls would otherwise take a run to the usual limits, which takes minutes.
LIMITS_FOR_LIARS: dict[str, Any] = {"max_rounds": 40, "max_turns": 20_000}
DECADES, MOST_GREED, MOST_PLEADING = 4, 1.5, 16
FOUNDERS = "bluff", "understate", "overstate", "selfish", "hide"


class Gene(NamedTuple):
    """How a number from 0 to 1 stands for a trait. Traits are rounded, so twins are judged once."""

    trait: Callable[[float], Any]
    gene: Callable[[Any], float]


def _factor(decades: float) -> Gene:
    return Gene(
        lambda gene: float(f"{10 ** (decades * (gene - 0.5)):.1g}"),
        lambda trait: 0.5 + math.log10(max(trait, 10**-decades)) / decades,
    )


def _amount(most: float) -> Gene:
    return Gene(lambda gene: round(most * gene * 4) / 4, lambda trait: trait / most)


GENES = {
    "wealth": _factor(DECADES),
    "greed": _amount(MOST_GREED),
    "pleading": Gene(lambda gene: round(MOST_PLEADING * gene), lambda n: n / MOST_PLEADING),
    "hiding": Gene(lambda gene: gene > 0.5, lambda hides: 0.25 + hides / 2),
}
# Each of these is searched too if a strategy of the study has that trait.
MORE_GENES = {
    "favour": _amount(4),
    "inflation": _factor(2),
    "invention": _amount(3),
    "daring": _amount(2),
    "threat": _amount(3),
    "leaning": Gene(lambda gene: round(8 * gene - 4) / 4, lambda power: (power + 1) / 2),
}


class LieSearch(NamedTuple):
    """Which traits are searched, from which lies, and with how much effort."""

    genes: dict[str, Gene]
    founders: list[Lie]
    training: int  # draws, on each of which every lie is tried
    generations: int
    seed: int = 0
    strangers: int = POPULATION  # founders that are drawn at random
    mutation: float = 0.5  # the chance for each gene
    for_pairs: Sequence[Lie] = ()  # lies of which the best for two centres in league is wanted too
    learning: int = 0  # generations of CMA-ES, for a liar that reacts to what it observes
    learners: Sequence[str] = (CENTRE,)  # the roles in which one is trained

    @classmethod
    def around(cls, strategies: Iterable[Strategy], training: int, seed: int) -> "LieSearch":
        """The search of an incentives study, which takes in the traits of the study's lies."""
        listed = [each for each in strategies if isinstance(each, Lie)]
        more = {name: gene for name, gene in MORE_GENES.items() if has_trait(listed, name)}
        founders = [lie for name in FOUNDERS if isinstance(lie := STRATEGIES[name], Lie)]
        founders += [lie for lie in listed if any(has_trait([lie], name) for name in more)]
        return cls(GENES | more, founders, training, GENERATIONS + 2 * len(more), seed)


class Learned(msgspec.Struct, frozen=True):
    liar: LearnedLie
    curve: list[float]  # its gain on the training draws, after each generation


class FoundLie(msgspec.Struct, frozen=True, omit_defaults=True):
    lie: Lie
    training_gain: float
    pair: Lie | None = None
    failure: str = ""  # why there is none, in an experiment that has gone on regardless
    learned: dict[str, Learned] = {}  # by role


class Lies(msgspec.Struct):
    """lies.json: what has been found so far, by cell."""

    lies: dict[str, FoundLie] = {}


def stored_lies(folder: Path) -> dict[str, FoundLie]:
    file = folder / LIES_FILE
    return folders.read_json(file, Lies).lies if file.exists() else {}


def searched_lies(
    study: Study[Any], search: LieSearch, folder: Path, runtime: Runtime, go_on: bool = False
) -> dict[str, FoundLie]:
    """Find the best lie in each cell. Each is stored, so a stopped study keeps it.

    With `go_on`, a cell that fails has its cause stored, and does not stop the others.
    """
    found = stored_lies(folder)
    if waiting := [(cell, search, go_on) for cell in study.cells if cell not in found]:
        with resumable(CONTINUES), worked(_best_lie, study, waiting, runtime) as lies:
            for (cell, *_), best in zip(waiting, lies, strict=True):
                found[cell] = best
                folders.write_json(folder / LIES_FILE, Lies(found))
    return found


def _best_lie(study: Study[Any], job: tuple[str, LieSearch, bool]) -> FoundLie:
    cell, search, go_on = job
    trials = [study.trial(cell, FIRST_DRAW + n) for n in range(search.training)]
    has_airlines, effort = trials[0].cell.terms.carriers, (search.learning, search.seed)
    roles = [r for r in search.learners if search.learning and (r == CENTRE or has_airlines)]
    try:
        liars = {role: Learned(*learned(trials, role, *effort)) for role in roles}
        return msgspec.structs.replace(_evolved(trials, search), learned=liars)
    except (InputError, RunError) as error:
        if not go_on:
            raise
        return FoundLie(Lie(), 0.0, failure=cause_of(error))


def _evolved(trials: list[Trial], search: LieSearch) -> FoundLie:
    """A (μ + λ) search, in which one centre lies on each draw."""
    genes = search.genes

    def lie_of(genome: list[float]) -> Lie:
        pairs = zip(genes.items(), _Individual(genome, 0), strict=True)
        return Lie(**{name: gene.trait(value) for (name, gene), value in pairs})

    @cache
    def gain_of(lie: Lie, count: int = 1) -> float:
        return statistics.fmean(each.gain_by(lie, count) for each in trials)

    def judged(genomes: list[list[float]]) -> list[_Individual]:
        return [_Individual(genome, gain_of(lie_of(genome))) for genome in genomes]

    founders = [
        [g.gene(getattr(lie, name)) for name, g in genes.items()] for lie in search.founders
    ]
    with own_random_stream((search.seed, "lies")):
        founders += [[random.random() for _ in genes] for _ in range(search.strangers)]
        population = tools.selBest(judged(founders), POPULATION, "gain")
        for _ in range(search.generations):
            children = [
                [*parent] for parent in tools.selTournament(population, POPULATION, 2, "gain")
            ]
            for one, other in zip(children[::2], children[1::2], strict=True):
                tools.cxBlend(one, other, 0.3)
            for child in children:
                tools.mutGaussian(child, 0, 0.2, search.mutation)
            population = tools.selBest(population + judged(children), POPULATION, "gain")
    pair = max(search.for_pairs, key=lambda lie: gain_of(lie, 2), default=None)
    return FoundLie(lie_of(population[0]), population[0].gain, pair)


class _Individual(list[float]):
    def __init__(self, genome: list[float], gain: float) -> None:
        super().__init__(min(max(gene, 0.0), 1.0) for gene in genome)
        self.gain = gain
