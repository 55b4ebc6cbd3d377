"""Hold a finished run against a blind planner and an observer."""

import math
import weakref
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

from ctop_data.concerns.told import Concerns
from ctop_data.scenario import Scenario
from dctop.privacy.overheard import Overheard, overheard
from dctop.reports.summary import between
from dctop.runs.baselines import kept_central
from dctop.runs.flown import Change
from dctop.runs.folder import RunHead
from dctop.runs.result import Finished, Result
from dctop.runs.true_costs import true_model
from regulator.record import Record


class Judgement(NamedTuple):
    """What the two checks have found. The changes in system cost are from the blind plan's."""

    heard: Overheard | None = None
    public_cost: Change | None = None
    true_cost: Change | None = None
    is_drawn: bool = False  # whether the concerns were made up

    def public(self) -> "Judgement":
        """The same, less all that it took the centres' concerns to work out."""
        return Judgement(
            self.heard and self.heard._replace(found={}, concerns={}), self.public_cost
        )


class Judge:
    """Makes both checks when it is first called or pickled, unless the run asked for none.

    A program may collect many results and show none. So this keeps the messages and not the cost
    model, which is large. It uses the scenario's model if that still exists, or makes another.
    """

    def __init__(self, finished: Finished[Result], head: RunHead, true: Mapping[str, Concerns]):
        """`true` has the concerns if they are known here. A roll has no record, and no checks."""
        scenario, record, bundle = finished.scenario, finished.record, finished.bundle
        self._outcome: Judgement | Callable[[], Judgement] = Judgement()
        if record and head.fly:
            original, copy = weakref.ref(scenario), replace(scenario)
            live, replayed = weakref.ref(record), record.detached()

            def check() -> Judgement:
                own = original() or copy
                return _checked(own, live() or replayed(own.model), bundle, head, true)

            self._outcome = check

    def __call__(self) -> Judgement:
        if callable(self._outcome):
            self._outcome = self._outcome()
        return self._outcome

    def __getstate__(self) -> dict[str, Judgement]:
        return {"_outcome": self()}


def _checked(
    scenario: Scenario, record: Record, bundle: bytes, head: RunHead, true: Mapping[str, Concerns]
) -> Judgement:
    heard = overheard(scenario, record, true)
    if not head.terms.private_costs:
        return Judgement(heard)
    plans = bundle, kept_central(scenario, head.search, head.seed)
    models = scenario.model, *([true_model(scenario, true)] if true else [])
    costs = [[math.fsum(model.price(plan)) for plan in plans] for model in models]
    public, *known = (between(blind, ours) for ours, blind in costs)
    return Judgement(heard, public, known[0] if known else None, isinstance(head.concerns, float))
