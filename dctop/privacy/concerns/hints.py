"""What an observer can tell of each amendment's private cost to each centre."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, groupby
from typing import Literal, NamedTuple

import numpy as np

from broadcast.messages import Message
from ctop_data.arrays import Floats
from ctop_data.concerns.amendments import Amendment
from ctop_data.concerns.places import Places
from ctop_data.concerns.told import told
from ctop_data.cost.model import CostModel
from ctop_data.cost.private import LocalConcern
from ctop_data.cost.scratch import alone
from dctop.privacy.inference import Inference, Interval
from dctop.privacy.views import View
from regulator.record import Record
from taco.amending import LEAST_SIZE, TOLERANCE, AmendmentRound
from taco.side_by_side import Answer

Channel = Literal["proposals", "selections", "plan", "mechanism"]
CHANNELS: tuple[Channel, ...] = "proposals", "selections"  # those of amendments

ANY_RESERVE = 1e-3, 1e3  # where a view leaves a reserve unbounded
RESERVES_TRIED = 300


class Hint(NamedTuple):
    """An amendment to a plan changes a centre's private cost by from `low` to `high`."""

    channel: Channel
    model: CostModel
    plan: bytes
    amendment: Amendment
    low: float
    high: float
    size: float  # about the size of its public change


@dataclass(frozen=True)
class ConcernView:
    """What one party has on the centres' concerns.

    Attributes:
        places: By centre, where and when it may have a concern.
        hints: By centre, limits on what some changes of plan do to its private cost.
        declared: By centre, the concerns that this party has been told of, with any decoys.
        records: The public records, if it reads the bus.
        in_plan: Limits on what some changes to the final plan do to all private costs together.
        sealed: The sealed messages that it has sent or received.
    """

    places: Sequence[Places]
    hints: Sequence[Sequence[Hint]]
    declared: Mapping[int, Sequence[LocalConcern]] = field(default_factory=dict)
    records: Sequence[Record] = ()
    in_plan: Sequence[Hint] = ()
    sealed: Sequence[Message] = ()

    def private_changes(
        self, centre: int, concern: LocalConcern, hints: Sequence[Hint]
    ) -> list[float]:
        """What each hint's change of plan would do to the cost of one concern of a centre."""
        own, changes = {centre: self.places[centre].concerns([concern])}, []
        for (model, plan), alike in groupby(hints, lambda hint: (hint.model, hint.plan)):
            changes += told(model, own).private_changes(plan, [hint.amendment for hint in alike])
        return changes

    def through(self, channel: Channel) -> "ConcernView":
        kept = [[hint for hint in own if hint.channel == channel] for own in self.hints]
        return replace(self, hints=kept, records=())


def pooled(views: Sequence[ConcernView]) -> ConcernView:
    """Put together what one party has from the revisions of a roll."""
    hints = [[*chain(*own)] for own in zip(*(view.hints for view in views), strict=True)]
    declared = {at: own for view in views for at, own in view.declared.items()}
    in_plan = [hint for view in views for hint in view.in_plan]
    return ConcernView(views[0].places, hints, declared, in_plan=in_plan)


class Heard:
    """The offers and answers of one negotiation, which are the same for every observer."""

    def __init__(self, record: Record) -> None:
        centres = range(len(record.terms.centres))
        self._offers: list[dict[object, Hint]] = [{} for _ in centres]
        self._bids = [_Bids(centre, record.model) for centre in centres]
        for now in record.amendment_rounds:
            for centre, hint in _offered(now, record.model):
                self._offers[centre][hint.plan, hint.amendment] = hint  # a void round's recur
            for answer in now.auctions.answers() if now.auctions else ():
                self._bids[answer.agent].add(now, answer)

    def hints(self, view: View, centre: int) -> list[Hint]:
        """The hints on a centre, for one who knows this much of the reserves."""
        inference = Inference(view)
        pieces = inference.pieces[centre][0]
        bidding = Interval(pieces[0].low, pieces[-1].high)
        if (common := view.terms.common_reserve) is not None:
            bidding = Interval(common, common).widened(view.terms.distortion)
        elif view.terms.distortion == 1:
            bidding = inference.intervals[centre]
        return [*self._offers[centre].values(), *self._bids[centre].hints(bidding)]


def _offered(now: AmendmentRound[Amendment], model: CostModel) -> Iterator[tuple[int, Hint]]:
    """A centre offers only what saves it more than the public loses."""
    offers = [(centre, offer) for centre, own in now.offers.items() for offer in own]
    if not offers:
        return
    scratch = model.tryout(now.candidate, [move for _, offer in offers for move in offer])
    changes = [alone(scratch, offer) for _, offer in offers]
    least = LEAST_SIZE * float(np.mean(np.abs(changes))) or 1.0
    for (centre, offer), change in zip(offers, changes, strict=True):
        limits = -math.inf, -change, max(abs(change), least)
        yield centre, Hint("proposals", model, now.candidate, offer, *limits)


class _Bids:
    """One centre's answers. Each sets its cost of changing against units, at a worth of 1/(κR)."""

    def __init__(self, centre: int, model: CostModel) -> None:
        self._centre, self._model = centre, model
        self._auctions: dict[tuple[int, int], tuple[Hint, float, list[tuple[float, Answer]]]] = {}

    def add(self, now: AmendmentRound[Amendment], answer: Answer) -> None:
        if (key := (now.number, answer.lot)) not in self._auctions:
            item = now.items[answer.lot]
            limits = -math.inf, math.inf, item.size
            hint = Hint("selections", self._model, now.candidate, item.amendment, *limits)
            self._auctions[key] = hint, now.share(self._centre) * item.public_change, []
        self._auctions[key][2].append((answer.lead / now.kappa, answer))

    def hints(self, bidding: Interval) -> list[Hint]:
        """The limits at the likeliest reserves: those at which most bids need no private cost."""
        if not self._auctions:
            return []
        least = min(bidding.low, bidding.high) or min(ANY_RESERVE[0], bidding.high)
        most = bidding.high if bidding.high < math.inf else max(ANY_RESERVE[1], least)
        reserves = np.geomspace(least, most, RESERVES_TRIED)
        limits = np.array([_limits(*each, reserves) for each in self._auctions.values()])
        low, high = limits[:, 0], limits[:, 1]
        plain = ((low <= 0) & (high >= 0)).sum(axis=0)
        likeliest = plain == plain.max()
        ends = low[:, likeliest].min(axis=1).tolist(), high[:, likeliest].max(axis=1).tolist()
        return [
            hint._replace(low=low, high=high)
            for (hint, _, _), low, high in zip(self._auctions.values(), *ends, strict=True)
        ]


def _limits(
    hint: Hint, public: float, answers: list[tuple[float, Answer]], reserves: Floats
) -> tuple[Floats, Floats]:
    """The least and the most private cost that fit a centre's answers, at each reserve."""
    low, high = np.full(len(reserves), -np.inf), np.full(len(reserves), np.inf)
    tolerance = TOLERANCE * hint.size
    for lead, answer in answers:
        even = lead / reserves - public  # the private cost at which it would not mind either way
        if answer.is_poll and answer.yes:
            low, high = np.maximum(low, even - tolerance), np.minimum(high, even + tolerance)
        elif answer.is_poll:  # it is far off, on the side that is still open
            low = np.where(low > even - tolerance, np.maximum(low, even + tolerance), low)
            high = np.where(high < even + tolerance, np.minimum(high, even - tolerance), high)
        elif answer.yes:
            high = np.minimum(high, even)
        else:
            low = np.maximum(low, even)
    return low, high
