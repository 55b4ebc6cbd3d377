"""Search with DEAP for the lie that gains most under a policy, on draws that no trial uses."""

import math
import random
import statistics
from functools import cache
from pathlib import Path

import msgspec
from deap import tools

from agents.lies import STRATEGIES, Lie
from agents.search import own_random_stream
from dctop import folders
from dctop.studies.incentives import IncentivesStudy, Trial
from deploy.runtime import Runtime
from deploy.tasks import in_order

LIES_FILE = "lies.json"
FIRST_DRAW = 2 * 10**9  # past the number of any trial
POPULATION, GENERATIONS = 6, 4
# A genome has four numbers from 0 to 1, for wealth, greed, pleading and hiding.
DECADES, MOST_GREED, MOST_PLEADING = 4, 1.5, 16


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
    draws = [Trial(head, study.model, FIRST_DRAW + nth) for nth in range(head.training)]
    honest = [draw.ending(regime, {}) for draw in draws]

    @cache
    def gain_of(lie: Lie) -> float:
        return statistics.fmean(
            draw.gain(before, draw.ending(regime, dict.fromkeys(liars, lie)), liars)
            for draw, before in zip(draws, honest, strict=True)
            for liars in [draw.liars("one")]
        )

    def judged(genomes: list[list[float]]) -> list[_Individual]:
        return [_Individual(genome, gain_of(_lie(genome))) for genome in genomes]

    founders = [_genome(s) for s in STRATEGIES.values() if isinstance(s, Lie) and not s.stubborn]
    with own_random_stream((head.settings.seed, "lies")):
        founders += [[random.random() for _ in range(4)] for _ in range(POPULATION)]
        population = tools.selBest(judged(founders), POPULATION, "gain")
        for _ in range(GENERATIONS):
            children = [
                [*parent] for parent in tools.selTournament(population, POPULATION, 2, "gain")
            ]
            for one, other in zip(children[::2], children[1::2], strict=True):
                tools.cxBlend(one, other, 0.3)
            for child in children:
                tools.mutGaussian(child, 0, 0.2, 0.5)
            population = tools.selBest(population + judged(children), POPULATION, "gain")
    return FoundLie(_lie(population[0]), population[0].gain)


class _Individual(list[float]):
    def __init__(self, genome: list[float], gain: float) -> None:
        super().__init__(min(max(gene, 0.0), 1.0) for gene in genome)
        self.gain = gain


def _lie(genome: list[float]) -> Lie:
    """The lie of a genome. It is rounded, so that near twins are judged once."""
    wealth, greed, pleading, hiding = (min(max(gene, 0.0), 1.0) for gene in genome)
    return Lie(
        wealth=float(f"{10 ** (DECADES * (wealth - 0.5)):.1g}"),
        greed=round(MOST_GREED * greed * 4) / 4,
        pleading=round(MOST_PLEADING * pleading),
        hiding=hiding > 0.5,
    )


def _genome(lie: Lie) -> list[float]:
    wealth = 0.5 + math.log10(lie.wealth) / DECADES
    return [wealth, lie.greed / MOST_GREED, lie.pleading / MOST_PLEADING, 0.25 + lie.hiding / 2]
