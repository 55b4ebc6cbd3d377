"""Attack the concerns of an experiment's run, from any view, and score what is found."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from broadcast.messages import Message
from ctop_data.concerns.places import Places
from ctop_data.concerns.told import told
from ctop_data.cost.private import LocalConcern
from dctop.privacy.concerns import fitting, scores
from dctop.privacy.concerns.audits import CREDIBLE
from dctop.privacy.concerns.evidence import COALITION, OBSERVER, PLAN, SCENARIO, Evidence, views_in
from dctop.privacy.concerns.hints import ConcernView
from dctop.privacy.concerns.scores import Finds, Guess
from dctop.privacy.defences import ConcernEstimator, checked_guesses
from dctop.privacy.observers import Watched, watched
from dctop.studies.cells import Trial
from deploy.plan import Plan

MOST_DAYS = 30
LEAST_WORTH = 1e-9  # of the blind plan's true cost; less is only rounding


class Attack(NamedTuple):
    """The keys of an experiment that say how its runs are attacked, and change no run."""

    view: str = OBSERVER
    estimator: ConcernEstimator | None = None
    evidence: float = CREDIBLE  # the least, for a guess to count in precision and recall
    days: int = 1


class Attacked:
    """One trial's concerns, and the negotiations that may give them away, one for each day."""

    def __init__(self, trial: Trial, plan: Plan, seen: Watched) -> None:
        self._trial, self._plan, self._places = trial, plan, [*trial.cell.places.values()]
        self._days = [_Day(plan, seen, self._places)]

    def finds(self, attack: Attack) -> Finds:
        """What an attack finds. All is None if there are no concerns, or there is no such view."""
        if not (self._places and attack.view in views_in(self._plan.mechanism)):
            return Finds()
        while len(self._days) < attack.days:
            later = replace(self._plan, day=(day := len(self._days)), seed=self._plan.seed + day)
            self._days.append(_Day(later, watched(later), self._places))
        days = (each.guesses(attack) for each in self._days[: attack.days])
        guessed = [scores.recurring(own) for own in zip(*days, strict=True)]
        for own, places in zip(guessed, self._places, strict=True) if not attack.estimator else ():
            filled = scores.likeliest(places, [guess.concern for guess in own])
            own += [Guess(concern, -math.inf) for concern in filled[len(own) :]]
        return scores.finds_of(guessed, self._worths, attack.evidence)

    @cached_property
    def _worths(self) -> list[dict[LocalConcern, float]]:
        """By centre and concern: how much less it costs once the blind planner is told of all."""
        trial, worths = self._trial, [dict[LocalConcern, float]() for _ in self._places]
        least = LEAST_WORTH * math.fsum(trial.true.price(trial.blind))
        for name, own in trial.cell.concerns_at(trial.draw.seed).items():
            at = trial.cell.terms.centres.index(name)
            for concern in own.local:
                alone = told(trial.cell.model, {at: self._places[at].concerns([concern])})
                blind, informed = (
                    alone.price(plan)[at] - trial.cell.model.price(plan)[at]
                    for plan in (trial.blind, trial.informed)
                )
                worths[at][concern] = blind - informed if blind - informed > least else 0.0
        return worths


class _Day:
    def __init__(self, plan: Plan, seen: Watched, places: Sequence[Places]) -> None:
        self._plan, self._seen, self._evidence = plan, seen, Evidence(seen.record, places)
        self._guessed: dict[object, list[list[Guess]]] = {}
        self._fitted: dict[object, list[list[Guess]]] = {}

    def guesses(self, attack: Attack) -> list[list[Guess]]:
        """By centre, the likeliest first."""
        if (key := (attack.view, id(attack.estimator))) not in self._guessed:
            self._guessed[key] = [
                checked_guesses(attack.estimator, view, at)
                if attack.estimator
                else self._fit(view)[at]
                for at, view in enumerate(self._views(attack.view))
            ]
        return self._guessed[key]

    def _views(self, name: str) -> list[ConcernView]:
        """The view that is held against each centre."""
        evidence, held, centres = self._evidence, self._seen.held, self._plan.terms.centres
        if name == COALITION:
            acting = [self._plan.for_centre(centre).secrets().concerns.local for centre in centres]
            others = (
                {n: own for n, own in enumerate(acting) if n != at} for at in range(len(acting))
            )
            return [
                evidence.heard(reserves, self._sealed({centres[at] for at in known}), known)
                for reserves, known in zip(held[name], others, strict=True)
            ]
        if name in (SCENARIO, PLAN):
            return [evidence.plan if name == PLAN else evidence.scenario] * len(centres)
        reserves = held.get(name, held[OBSERVER])[0]
        return [evidence.heard(reserves, self._sealed({name}))] * len(centres)

    def _sealed(self, parties: set[str]) -> list[Message]:
        return [each for to, each in self._seen.sealed if parties & {to, each.sender}]

    def _fit(self, view: ConcernView) -> list[list[Guess]]:
        """The built-in estimator's guesses, which views share if they tell it the same."""
        declared = ((at, *own) for at, own in view.declared.items())
        key = bool(view.in_plan), *map(tuple, view.hints), *declared
        if key not in self._fitted:
            self._fitted[key] = fitting.suspected(view)
        return self._fitted[key]
