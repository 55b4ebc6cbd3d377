"""Hold a negotiation in a study, and give each observer's view of it."""

from collections.abc import Sequence
from typing import NamedTuple

from broadcast.messages import Message, Report
from dctop.privacy import views
from dctop.privacy.views import View
from deploy import inline
from deploy.plan import Plan
from regulator.record import Record

VIEWS = "observer", "coalition", "regulator"


class Watched(NamedTuple):
    record: Record
    held: dict[str, list[View]]  # by observer: the view that it holds against each centre
    short: set[str]  # the centres that ever fell short
    sealed: Sequence[tuple[str, Message]] = ()  # each with its recipient

    @classmethod
    def of(cls, plan: Plan, record: Record, sealed: Sequence[tuple[str, Message]]) -> "Watched":
        """Give the view that each observer has of a negotiation, against each centre.

        The coalition is all centres but the one estimated, who know what they each act on.
        """
        reports = [each for _, each in sealed if isinstance(each, Report)]
        acting = {name: plan.for_centre(name).secrets().reserve for name in plan.terms.centres}
        public = views.observer(record)
        others = ({n: reserve for n, reserve in acting.items() if n != name} for name in acting)
        held = {
            "observer": [public] * len(acting),
            "coalition": [views.coalition(public, own) for own in others],
            "regulator": [views.regulator(public, record, reports)] * len(acting),
        }
        return cls(record, held, {report.sender for report in reports if report.short}, sealed)


def watched(plan: Plan) -> Watched:
    """Hold a negotiation under the eyes of every observer."""
    sealed: list[tuple[str, Message]] = []
    return Watched.of(plan, inline.negotiate(plan, on_sealed=sealed.append), sealed)
