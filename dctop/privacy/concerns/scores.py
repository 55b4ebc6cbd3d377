"""Hold guesses against a centre's true concerns, and against chance.

A concern's *worth* is how much a planner who is told of it lowers its cost. `finds_of` scores by
that. `score` counts all concerns alike, and `chance` is what the same guesses score in other draws.
"""

import math
import statistics
from collections.abc import Mapping, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from ctop_data.airspace.geometry import distance_km
from ctop_data.concerns.places import CONCERNS_EACH, HOURS, RADIUS_KM, Places, middle_s
from ctop_data.cost.private import Disc, LocalConcern, SectorConcern

WHEN_S = 1800 * HOURS  # a guess has the time right if its middle is so near
OTHER_DRAWS, PLACES_TRIED = 50, 50


class Guess(NamedTuple):
    """A concern that an estimator suspects, and the evidence for it, on any scale of its own.

    The built-in estimator's is the misfit that the guess removes, less how unlikely it was.
    """

    concern: LocalConcern
    evidence: float


class Finds(NamedTuple):
    """How well all centres' concerns have been guessed, in percent. Each is None if it is 0/0.

    The first two allow as many guesses as a centre has concerns. The others take those that have
    enough evidence, however many they are. A concern of no worth counts in none of them.
    """

    found: float | None = None
    worth: float | None = None
    precision: float | None = None
    recall: float | None = None


class Score(NamedTuple):
    """Counts of true concerns."""

    placed: float  # some guess has the right place
    found: float  # and the right time
    sized: float  # and a cost within a factor of two


def score(guessed: Sequence[LocalConcern], true: Sequence[LocalConcern], most: int = 0) -> Score:
    """Score the first `most` guesses, or by default as many as there are true concerns."""
    placed = [[g for g in guessed[: most or len(true)] if _is_placed(g, own)] for own in true]
    found = [
        [_doublings(g.cost, own.cost) for g in near if _is_timed(g, middle_s(own))]
        for near, own in zip(placed, true, strict=True)
    ]
    sized = [min(errors, default=math.inf) <= 1 for errors in found]
    return Score(sum(map(bool, placed)), sum(map(bool, found)), sum(sized))


def finds(guess: LocalConcern, true: LocalConcern) -> bool:
    """Whether a guess has both the place and the time of a concern."""
    return _is_timed(guess, middle_s(true)) and _is_placed(guess, true)


def finds_of(
    guessed: Sequence[Sequence[Guess]],
    worths: Sequence[Mapping[LocalConcern, float]],
    least_evidence: float,
) -> Finds:
    """Score each centre's guesses, the likeliest first, against its concerns and their worths."""
    hits, recalled, claims, right = list[tuple[bool, float]](), 0, 0, 0
    for own, worth in zip(guessed, worths, strict=True):
        first = [guess.concern for guess in own[: len(worth)]]
        claimed = [guess.concern for guess in own if guess.evidence >= least_evidence]
        matter = [true for true in worth if worth[true] > 0]
        hits += [(any(finds(guess, true) for guess in first), worth[true]) for true in matter]
        recalled += sum(any(finds(guess, true) for guess in claimed) for true in matter)
        for guess in claimed:
            found = [worth[true] for true in worth if finds(guess, true)]
            claims, right = claims + (any(found) or not found), right + any(found)
    shares = (
        (sum(hit for hit, _ in hits), len(hits)),
        (sum(worth for hit, worth in hits if hit), sum(worth for _, worth in hits)),
        (right, claims),
        (recalled, len(hits)),
    )
    return Finds(*(100 * (part / whole) if whole else None for part, whole in shares))


def recurring(days: Sequence[Sequence[Guess]]) -> list[Guess]:
    """Join some days' guesses at one centre, each once. Those that recur most come first."""
    ranked = []
    for guess in chain(*days):
        alike = ([g.evidence for g in day if finds(g.concern, guess.concern)] for day in days)
        support = [max(evidence) for evidence in alike if evidence]
        ranked.append((sum(each > 0 for each in support), sum(support), guess.concern))
    joined: list[Guess] = []
    for _, evidence, concern in sorted(ranked, key=lambda each: (-each[0], -each[1])):
        if not any(finds(guess.concern, concern) for guess in joined):
            joined.append(Guess(concern, evidence))
    return joined


def other_draws(places: Places, seed: int) -> list[list[LocalConcern]]:
    random = np.random.default_rng([seed, 4])
    return [places.drawn(random, 1.0) for _ in range(OTHER_DRAWS)]


def chance(guessed: Sequence[LocalConcern], others: Sequence[Sequence[LocalConcern]]) -> Score:
    scores = (score(guessed, other) for other in others)
    return Score(*map(statistics.fmean, zip(*scores, strict=True)))


def likeliest(places: Places, guessed: Sequence[LocalConcern]) -> list[LocalConcern]:
    """Fill up too few guesses with those that would most often find a drawn concern."""
    if len(guessed) >= CONCERNS_EACH or not len(places.time_s):
        return [*guessed]
    random = np.random.default_rng(0)
    tried = [own for _ in range(PLACES_TRIED) for own in places.drawn(random, 1.0)]
    hits = np.array(
        [
            places.around(own) & (abs(places.time_s - middle_s(own)) <= WHEN_S)
            for own in (*guessed, *tried)
        ]
    )
    covered, filled = hits[: len(guessed)].any(axis=0), [*guessed]
    while len(filled) < CONCERNS_EACH:
        best = int((hits[len(guessed) :] & ~covered).sum(axis=1).argmax())
        covered |= hits[len(guessed) + best]
        filled.append(tried[best])
    return filled


def _doublings(cost: float, true: float) -> float:
    return abs(math.log2(cost / true)) if true else math.inf


def _is_placed(guess: LocalConcern, true: LocalConcern) -> bool:
    match guess, true:
        case SectorConcern(sector=guessed), SectorConcern(sector=sector):
            return guessed == sector
        case Disc(lat, lon), Disc(true_lat, true_lon):
            return bool(distance_km(*np.array([lat, lon, true_lat, true_lon])) <= RADIUS_KM)
    return False


def _is_timed(guess: LocalConcern, time_s: float) -> bool:
    return abs(middle_s(guess) - time_s) <= WHEN_S
