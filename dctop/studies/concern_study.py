"""The study of concerns: how much each defence recovers, against how much an observer learns.

Two ends frame the defences. With `nothing`, the centres have concerns and act on none. With
`everything`, they declare them to a central planner.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import ClassVar

import numpy as np

from agents.search import Remembering
from ctop_data.concerns.told import Concerns
from ctop_data.cost.private import LocalConcern
from dctop.privacy.concerns import fitting, scores
from dctop.privacy.concerns.hints import CHANNELS, ConcernView, Heard, Hint
from dctop.privacy.defences import checked_guesses
from dctop.privacy.observers import VIEWS, Watched, watched
from dctop.runs.true_costs import Framed, true_gains
from dctop.studies.cells import Trial
from dctop.studies.defended import DefendedStudy
from dctop.studies.draws import Draw
from dctop.studies.head import StudyHead

DECOYS = "none", "decoys=1", "decoys=2", "decoys=3", "decoys=5"
NOTHING, EVERYTHING, BUILT_IN = "tell nothing", "tell everything", "built in"
# The ends and the first defence are scored in all these. The others have the first alone.
SLICES = [*product(VIEWS, ("all", *CHANNELS))]


@dataclass(frozen=True)
class ConcernStudy(DefendedStudy):
    blind: bytes = b""  # the blind planner's plan, which is the same for every draw
    text_columns: ClassVar = "defence", "view", "channel", "estimator"

    @classmethod
    def columns_of(cls, head: StudyHead) -> tuple[str, ...]:
        return (
            *("trial", "seed", "kappa", *cls.text_columns, "recovered", "worse_off", "troubles"),
            *scores.Score._fields,
            *(f"{name}_by_chance" for name in scores.Score._fields),
        )

    @property
    def trials_per_batch(self) -> int:
        return 1

    @property
    def rows_per_trial(self) -> int:
        return (3 * len(SLICES) + len(self.defences) - 1) * (1 + len(self.estimators))

    def rows(self, trial: int) -> list[list[object]]:
        draw, head = Draw.of(self.head, trial), self.head
        true, concerns = Trial(self.first, draw).true, self.first.concerns_at(draw.seed)

        def cost_of(plan: bytes) -> float:
            return math.fsum(true.price(plan))

        seen = self._negotiated(draw)
        plans = {name: own.record.agreed_bundle() for name, own in seen.items()}
        framed = Framed.of(true, self.blind, min(plans.values(), key=cost_of), draw.seed)
        judge, rows = _Judge(self, draw, concerns), list[list[object]]()
        for name, plan in (plans | {EVERYTHING: framed.told_plan}).items():
            recovered = framed._replace(cost=cost_of(plan)).recovered
            if name in seen:
                gains = true_gains(true, self.blind, seen[name].record, draw.reserves)
                held = self._views(seen[name])
            else:
                gains = [*np.subtract(true.price(self.blind), true.price(plan))]
                held = dict.fromkeys(VIEWS, self._declared(concerns))
            ending = 1.0 if recovered is None else recovered, sum(int(gain < 0) for gain in gains)
            rows += [
                [trial, draw.seed, draw.kappa, name, *labels, *ending, *counts]
                for labels, counts in judge.scores(
                    held, SLICES[:1] if name in head.defences[1:] else SLICES
                )
            ]
        return rows

    def _negotiated(self, draw: Draw) -> dict[str, Watched]:
        """Negotiate with no concerns, and then under each defence. They share their searches."""
        plans = [self.plan(draw, defence) for defence in self.defences]
        named = {NOTHING: replace(plans[0], concerns={})}
        named |= zip(self.head.defences, plans, strict=True)
        search = Remembering(plans[0].search)
        return {name: watched(replace(plan, search=search)) for name, plan in named.items()}

    def _views(self, seen: Watched) -> dict[str, ConcernView]:
        heard, places = Heard(seen.record), [*self.first.places.values()]
        return {
            name: ConcernView(
                places, [heard.hints(view, at) for at, view in enumerate(own)], {}, [seen.record]
            )
            for name, own in seen.held.items()
        }

    def _declared(self, concerns: Mapping[str, Concerns]) -> ConcernView:
        declared = {at: own.local for at, own in enumerate(concerns.values())}
        return ConcernView([*self.first.places.values()], [[]] * len(declared), declared)


class _Judge:
    """Scores every estimator on one draw's concerns."""

    def __init__(self, study: ConcernStudy, draw: Draw, concerns: Mapping[str, Concerns]) -> None:
        self._true = [own.local for own in concerns.values()]
        cost = next((own.cost for local_concerns in self._true for own in local_concerns), 1.0)
        self._others = [
            [[replace(own, cost=cost) for own in other] for other in others]
            for others in (
                scores.other_draws(each, draw.seed) for each in study.first.places.values()
            )
        ]
        self._own = dict(zip(study.head.estimators, study.estimators, strict=True))
        self._known: dict[tuple[int, tuple[Hint, ...], bool], list[LocalConcern]] = {}

    def scores(
        self, held: Mapping[str, ConcernView], slices: Sequence[tuple[str, str]]
    ) -> Iterator[tuple[tuple[str, str, str], list[float]]]:
        """By view, channel and estimator: the counts of concerns, over all centres."""
        for (name, channel), estimator in product(slices, (BUILT_IN, *self._own)):
            view, counts = held[name], []
            for own in CHANNELS:
                view = view.through(own) if channel == own else view
            for centre, (true, others) in enumerate(zip(self._true, self._others, strict=True)):
                guessed = self._guessed(estimator, view, centre)
                by_chance = scores.chance(guessed, others)
                counts.append([len(true), *scores.score(guessed, true), *by_chance])
            yield (name, channel, estimator), np.sum(counts, axis=0).round(6).tolist()

    def _guessed(self, name: str, view: ConcernView, centre: int) -> list[LocalConcern]:
        if name != BUILT_IN:
            return [guess.concern for guess in checked_guesses(self._own[name], view, centre)]
        key = centre, tuple(view.hints[centre]), bool(view.declared)  # views often agree
        if key not in self._known:
            self._known[key] = fitting.estimate(view, centre)
        return self._known[key]
