"""Search with DEAP for the lie that gains most under a policy, on draws that no trial uses."""

import math
import random
import statistics
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import msgspec
from deap import tools

from agents.lies import STRATEGIES, Lie, has_trait
from agents.search import own_random_stream
from dctop import folders
from dctop.studies.incentives import IncentivesStudy, Trial
from deploy.runtime import Runtime
from deploy.tasks import in_order

LIES_FILE = "lies.json"
FIRST_DRAW = 2 * 10**9  # past the number of any trial
POPULATION, GENERATIONS = 6, 4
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
}


class FoundLie(msgspec.Struct, frozen=True):
    lie: Lie
    training_gain: float


class Lies(msgspec.Struct):
    """lies.json: what has been found so far, by policy."""

    lies: dict[str, FoundLie] = {}


def stored_lies(folder: Path) -> dict[str, FoundLie]:
    file = folder / LIES_FILE
    return folders.read_json(file, Lies).lies if file.exists() else {}


def searched_lies(study: IncentivesStudy, folder: Path, runtime: Runtime) -> dict[str, Lie]:
    """Find the best lie under each policy. Each is stored, so a stopped study keeps it."""
    found = stored_lies(folder)
    if waiting := [policy for policy in study.regimes if policy not in found]:
        with in_order(_best_lie, study, waiting, runtime, study.model, study.own_code) as lies:
            for policy, best in zip(waiting, lies, strict=True):
                found[policy] = best
                folders.write_json(folder / LIES_FILE, Lies(found))
    return {policy: best.lie for policy, best in found.items()}


def _best_lie(study: IncentivesStudy, policy: str) -> FoundLie:
    """A (μ + λ) search, from the built-in lies and as many random ones."""
    head, regime = study.head, study.regimes[policy]
    draws = [Trial(study, FIRST_DRAW + nth) for nth in range(head.training)]
    honest = [draw.ending(regime, {}) for draw in draws]

    listed = [each for each in study.strategies.values() if isinstance(each, Lie)]
    more = {name: gene for name, gene in MORE_GENES.items() if has_trait(listed, name)}
    genes, of_more = GENES | more, [lie for lie in listed if any(has_trait([lie], n) for n in more)]

    def lie_of(genome: list[float]) -> Lie:
        pairs = zip(genes.items(), _Individual(genome, 0), strict=True)
        return Lie(**{name: gene.trait(value) for (name, gene), value in pairs})

    @cache
    def gain_of(lie: Lie) -> float:
        return statistics.fmean(
            draw.gain(before, draw.ending(regime, dict.fromkeys(liars, lie)), liars)
            for draw, before in zip(draws, honest, strict=True)
            for liars in [draw.liars("one")]
        )

    def judged(genomes: list[list[float]]) -> list[_Individual]:
        return [_Individual(genome, gain_of(lie_of(genome))) for genome in genomes]

    known = [*(lie for name in FOUNDERS if isinstance(lie := STRATEGIES[name], Lie)), *of_more]
    founders = [[gene.gene(getattr(lie, name)) for name, gene in genes.items()] for lie in known]
    with own_random_stream((head.settings.seed, "lies")):
        founders += [[random.random() for _ in genes] for _ in range(POPULATION)]
        population = tools.selBest(judged(founders), POPULATION, "gain")
        for _ in range(GENERATIONS + 2 * len(more)):
            children = [
                [*parent] for parent in tools.selTournament(population, POPULATION, 2, "gain")
            ]
            for one, other in zip(children[::2], children[1::2], strict=True):
                tools.cxBlend(one, other, 0.3)
            for child in children:
                tools.mutGaussian(child, 0, 0.2, 0.5)
            population = tools.selBest(population + judged(children), POPULATION, "gain")
    return FoundLie(lie_of(population[0]), population[0].gain)


class _Individual(list[float]):
    def __init__(self, genome: list[float], gain: float) -> None:
        super().__init__(min(max(gene, 0.0), 1.0) for gene in genome)
        self.gain = gain
