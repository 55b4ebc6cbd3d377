"""What each party has on the concerns after one negotiation.

Each view holds the one before it, and the last two follow from the mechanism's own table of who
may say what:

    scenario ──▶ plan ──▶ observer ──▶ a role that is sent sealed messages, or a coalition
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

from broadcast.mechanism import Mechanism
from broadcast.messages import Message
from ctop_data.concerns.places import Places
from ctop_data.cost.private import LocalConcern
from dctop.privacy.concerns.hints import ConcernView, Heard
from dctop.privacy.concerns.plans import hints_in_plan
from dctop.privacy.concerns.sheet import HintSheet
from dctop.privacy.views import View
from dctop.runs.airlines import swapping_in
from regulator.record import Record

SCENARIO, PLAN, OBSERVER, COALITION = "scenario", "plan", "observer", "coalition"


def trusted_in(mechanism: Mechanism) -> list[str]:
    """Its parties that are no centres, and are sent sealed messages."""
    return [role for role in mechanism.officials if role in mechanism.recipients]


def views_in(mechanism: Mechanism) -> list[str]:
    return [SCENARIO, PLAN, OBSERVER, COALITION, *trusted_in(mechanism)]


class Evidence:
    """Makes the views of one negotiation, which need not be over."""

    def __init__(self, record: Record, places: Sequence[Places]) -> None:
        self.record = record
        self.scenario = ConcernView(places, [[]] * len(places))
        self._sheet, self._heard = HintSheet(record, places), Heard(record)

    @cached_property
    def plan(self) -> ConcernView:
        """The view of one who sees only the plan that flies."""
        return self._seeing(self.record.agreed_bundle())

    @cached_property
    def _agreed(self) -> ConcernView:
        """The bus also shows the centres' plan before any swaps, which blur what it says."""
        return self._seeing(own.agreed) if (own := swapping_in(self.record)) else self.plan

    def _seeing(self, plan: bytes) -> ConcernView:
        """A fallback was not chosen, and says nothing."""
        model = self.record.model
        in_plan = hints_in_plan(model, plan) if plan != model.fallback else []
        return replace(self.scenario, in_plan=in_plan)

    def heard(
        self,
        reserves: View,
        sealed: Sequence[Message] = (),
        known: Mapping[int, Sequence[LocalConcern]] | None = None,
    ) -> ConcernView:
        """The view of one who reads the bus, and knows so much of the `reserves`.

        It may also hold some `sealed` messages, and have some centres' concerns `known` to it.
        """
        added, declared = self._sheet.filled(sealed, known or {})
        hints = [
            [] if at in declared else [*self._heard.hints(reserves, at), *own]
            for at, own in enumerate(added)
        ]
        return replace(
            self._agreed, hints=hints, declared=declared, records=[self.record], sealed=sealed
        )
