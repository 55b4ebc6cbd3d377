"""Train a liar with DEAP's CMA-ES, from honesty, on draws that no trial uses."""

import statistics
from collections.abc import Iterable, Sequence
from functools import cache

import numpy as np
from deap import cma

from agents.learned import WEIGHTS, LearnedLie
from dctop.studies.cells import Trial

POPULATION = 12
USUAL_LEARNING, MOST_LEARNING = 10, 1000  # generations
SPREAD = 0.5  # of the first generation's weights


class _Weights(list[float]):
    """An individual. DEAP's CMA-ES asks only that a greater `fitness` is better."""

    fitness = 0.0


def learned(
    trials: Sequence[Trial], role: str, generations: int, seed: int
) -> tuple[LearnedLie, list[float]]:
    """Give the liar that gains most on these draws, and the best gain after each generation."""

    @cache
    def gain_of(liar: LearnedLie) -> float:
        return statistics.fmean(each.gain_in(role, liar) for each in trials)

    def liar_of(weights: Iterable[float]) -> LearnedLie:
        return LearnedLie(tuple(round(float(weight), 2) for weight in weights))

    evolution = cma.Strategy([0.0] * WEIGHTS, SPREAD, lambda_=POPULATION)
    best, curve, random = LearnedLie(), [], np.random.default_rng([seed, WEIGHTS])
    for _ in range(generations):
        # This is DEAP's own `generate`, but for NumPy's global stream, which is the user's.
        steps = random.standard_normal((POPULATION, WEIGHTS)) @ evolution.BD.T
        population = [*map(_Weights, evolution.centroid + evolution.sigma * steps)]
        for each in population:
            each.fitness = gain_of(liar_of(each))
        evolution.update(population)
        best = max(best, *map(liar_of, (evolution.centroid, *population)), key=gain_of)
        curve.append(gain_of(best))
    return best, curve
