"""Turn what a referee says that its phase has shown into hints for the estimator."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache

import numpy as np

from broadcast.messages import Message
from ctop_data.concerns.places import Places
from ctop_data.concerns.told import Concerns
from ctop_data.cost.private import LocalConcern
from ctop_data.cost.scratch import Move, moves_between
from ctop_data.errors import blamed_on
from dctop.privacy.concerns import fitting
from dctop.privacy.concerns.hints import Hint
from dctop.privacy.concerns.plans import hints_in_plan
from regulator.record import Record

Reader = Callable[[bytes, tuple[float, ...]], list[Hint]]  # of a plan, at some weights


class HintSheet:
    """What a referee's `add_hints` writes on, so that the attacks on concerns can read its phase.

    A centre is given by its name. A hint need only be about right, since the estimator looks for
    the concerns that fit most of them.
    """

    def __init__(self, record: Record, places: Sequence[Places]) -> None:
        self._record, self._model, self._places = record, record.model, places
        self._read: Reader = cache(lambda plan, w: hints_in_plan(self._model, plan, np.array(w)))
        self._hints: list[list[Hint]] = []
        self._stated: dict[int, Concerns] = {}

    def best_plan(self, centre: str, plan: bytes, weights: Sequence[float] | None = None) -> None:
        """Say that a centre has searched with its concerns, and found this plan.

        `weights` are those that it gave to each centre's cost, and by default are all 1.
        """
        at, given = self._place_of(centre, plan), [1.0] * self._model.centres
        given = given if weights is None else [*map(float, weights)]
        if len(given) != self._model.centres or not given[at] > 0:
            raise ValueError("it takes a weight for each centre, and above 0 for this one")
        self._hints[at] += self._read(plan, tuple(each / given[at] for each in given))

    def cost_change(
        self,
        centre: str,
        before: bytes,
        after: bytes,
        low: float = -math.inf,
        high: float = math.inf,
    ) -> None:
        """Say that going from one plan to another adds `low` to `high` to a centre's concerns.

        That is to their cost alone, and not to the centre's public cost. A saving is negative.
        """
        at = self._place_of(centre, before, after)
        if not low <= high:
            raise ValueError("low is above high")
        size = max((abs(end) for end in (low, high) if math.isfinite(end)), default=0) or 1.0
        if moves := tuple(moves_between(before, after, self._model.flights)):
            self._hints[at].append(Hint("mechanism", self._model, before, moves, low, high, size))

    def stated(self, centre: str, concerns: Concerns) -> None:
        """Say that a centre has stated these `Concerns`."""
        if not isinstance(concerns, Concerns):
            raise TypeError("it takes a dctop.Concerns")
        self._stated[self._place_of(centre)] = concerns

    def filled(
        self, sealed: Sequence[Message], known: Mapping[int, Sequence[LocalConcern]]
    ) -> tuple[list[list[Hint]], dict[int, Sequence[LocalConcern]]]:
        """Ask every phase for its hints, for one who holds these sealed messages.

        It gives each centre's hints, and the concerns that are stated or were `known` already.
        """
        self._hints, self._stated = [[] for _ in self._places], {}
        for referee in self._record.referees:
            with blamed_on("the referee", referee):
                referee.add_hints(self, [each for each in sealed if type(each) in referee.messages])
        new = {at: self._located(at, own) for at, own in self._stated.items() if at not in known}
        return self._hints, {**known, **new}

    def _located(self, centre: int, stated: Concerns) -> list[LocalConcern]:
        """Where stated concerns lie. Costs of options are explained by places, if they can be."""
        if stated.local or not stated.options:
            return stated.local
        model, costs = self._model, stated.options
        size = float(np.median(np.abs([*costs.values()]))) or 1.0
        hints = []
        for flight, count in enumerate(model.option_counts.tolist()):
            for at in range(1, count):
                change = costs.get((flight, at), 0) - costs.get((flight, 0), 0)
                move = Move(flight, at, 0)
                hints.append(Hint("mechanism", model, model.filed, (move,), change, change, size))
        found = fitting.guesses(self._places[centre], hints)
        return [guess.concern for guess in found if guess.evidence > 0]

    def _place_of(self, centre: str, *plans: bytes) -> int:
        if centre not in self._record.terms.centres:
            raise ValueError(f"there is no centre {centre!r}")
        for objection in filter(None, map(self._model.objection, plans)):
            raise ValueError(objection)
        return self._record.terms.centres.index(centre)
