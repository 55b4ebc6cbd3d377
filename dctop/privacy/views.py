"""What each kind of observer really sees, turned into clues about the reserves.

A view is built from the public record and from its holder's own secrets. The estimators take a
view and nothing else.

Bids reveal the *bidding* reserve 1/(κb). With no defence that is the reserve itself. Under a
privacy budget, every clue is about the stand-in.
"""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import permutations
from typing import Literal

from broadcast.messages import Report, Terms
from regulator.record import Record
from taco.auction import Poll
from taco.market import Round

LEAST_EXACT_SHARE = 1e-6  # the rounding of w blurs the ratio of any smaller one

Channel = Literal["selections", "indifference", "endings", "weights", "reports", "own"]


@dataclass(frozen=True, slots=True)
class Range:
    """A clue: a reserve, or a bidding reserve, is from `low` to `high`, or is `outside` that."""

    round: int
    channel: Channel
    centre: int
    low: float
    high: float
    of_bids: bool = False
    outside: bool = False
    negotiation: int = 0  # each draws its distortion afresh


@dataclass(frozen=True, slots=True)
class Ratio:
    """A clue: the shortfalls e/R − 1 of these centres are in the ratio of their shares."""

    round: int
    channel: Channel
    centres: tuple[int, ...]
    expenditures: tuple[float, ...]
    shares: tuple[float, ...]


Clue = Range | Ratio


@dataclass(frozen=True)
class View:
    """An observer's clues. `record` is the public one, for an estimator of your own."""

    terms: Terms
    clues: tuple[Clue, ...]
    record: Record | None = None

    def through(self, channels: Collection[Channel]) -> "View":
        """The view with only these channels, and what the holder knows of itself."""
        kept = (clue for clue in self.clues if clue.channel in channels or clue.channel == "own")
        return replace(self, clues=tuple(kept))

    def without(self, centres: Collection[int]) -> "View":
        """The view with no clue on these centres, and no ratio, which a liar would taint."""
        kept = (c for c in self.clues if isinstance(c, Range) and c.centre not in centres)
        return replace(self, clues=tuple(kept))

    def until(self, last_round: float) -> "View":
        return replace(self, clues=tuple(clue for clue in self.clues if clue.round <= last_round))


def observer(record: Record) -> View:
    """The view of anyone who reads the bus. Foregone turns add nothing to the brackets."""
    clues: list[Clue] = []
    # Bids at a common reserve say nothing, and a private cost can explain any bid.
    reads_bids = record.terms.common_reserve is None and not record.terms.bids_are_private
    for now in record.rounds:
        if reads_bids and now.auction:
            clues += _from_bids(now)
        if now.number > len(record.closed):  # the negotiation is still in it
            break
        if now.number not in (e.round for e in record.exclusions.values() if e.reason == "silent"):
            clues += _from_ending(
                now.number, now.expenditures(), record.closed[now.number - 1].settled
            )
        clues += [*_from_weights(now, record), *_from_exclusions(now, record)]
    clues += _from_amendments(record)
    return View(record.terms, tuple(clues), record)


def together(seen: Sequence[View]) -> View:
    """Join the views of several negotiations among centres with the same reserves and keys."""
    clues = (
        replace(clue, negotiation=nth) if isinstance(clue, Range) else clue
        for nth, view in enumerate(seen)
        for clue in view.clues
    )
    return View(seen[0].terms, tuple(clues))


def through_the_day(learnt: Sequence[tuple[Terms, Sequence[tuple[float, float]]]]) -> View:
    """A view of the reserves at the start of a roll, from each revision's intervals."""
    clues = (
        Range(0, "endings", centre, low - carried, high - carried)
        for terms, intervals in learnt
        for centre, ((low, high), carried) in enumerate(zip(intervals, terms.carried, strict=True))
    )
    return View(learnt[0][0], tuple(clues))


def coalition(public: View, reserves: Mapping[str, float]) -> View:
    """The view of centres that read the bus and tell each other their own reserves."""
    index, carried = public.terms.centres.index, public.terms.carried
    now = {index(name): reserve + carried[index(name)] for name, reserve in reserves.items()}
    own = (Range(0, "own", at, reserve, reserve) for at, reserve in now.items() if reserve > 0)
    return replace(public, clues=(*own, *public.clues))


def regulator(public: View, record: Record, reports: Iterable[Report]) -> View:
    """The view of the regulator, who reads the bus and the sealed reports."""
    before = len(record.bundles.earlier) if record.bundles else 0
    sealed, paid = [], {before + now.number: now.expenditures() for now in record.rounds}
    paid |= zip((now.number for now in record.amendment_rounds), _owed(record), strict=True)
    for report in (report for report in reports if report.sequence in paid):
        centre = public.terms.centres.index(report.sender)
        if (expenditure := paid[report.sequence][centre]) > 0:
            low, high = (0, expenditure) if report.short else (expenditure, math.inf)
            if report.multiple:
                low = high = expenditure / report.multiple
            sealed.append(Range(report.sequence, "reports", centre, low, high))
    return replace(public, clues=(*sealed, *public.clues))


def _from_bids(now: Round) -> Iterator[Range]:
    """Clues on the bidding reserves, from the brackets and from the answers to polls."""

    def bidding(channel: Channel, centre: int, low: float, high: float, outside: bool) -> Range:
        """Turn a range of the valuation b into one of the bidding reserve."""
        least, most = 1 / (now.kappa * high), 1 / (now.kappa * low) if low > 0 else math.inf
        return Range(now.number, channel, centre, least, most, of_bids=True, outside=outside)

    assert now.auction is not None
    for centre, (low, high) in enumerate(now.auction.brackets):
        yield bidding("selections", centre, float(low), float(high), outside=False)
    for poll in now.auction.polls:
        for centre, indifferent in poll.answers.items():
            least, most = _indifferent_valuations(poll, centre)
            if least <= most and most > 0:
                yield bidding("indifference", centre, least, most, outside=not indifferent)


def _indifferent_valuations(poll: Poll, centre: int) -> tuple[float, float]:
    """The b at which no option's profit leads another's by the tolerance. It is an interval."""
    low, high = 0.0, math.inf
    tolerance, per = poll.tolerance.as_integer_ratio()
    options = list(zip(poll.net[centre], poll.costs[centre], strict=True))
    for (units, cost), (other_units, other_cost) in permutations(options, 2):
        lead, room = (units - other_units) * per, tolerance + (cost - other_cost) * per
        if lead > 0:
            high = min(high, room / lead)
        elif lead < 0:
            low = max(low, room / lead)
        elif room <= 0:
            return math.inf, 0.0
    return low, high


def _from_ending(number: int, owed: Sequence[float], settled: bool) -> Iterator[Range]:
    """Clues from the verdict: all payers could pay, or one could not, which names a lone one."""
    payers = [(centre, paid) for centre, paid in enumerate(owed) if paid > 0]
    for centre, paid in payers:
        if settled:
            yield Range(number, "endings", centre, paid, math.inf)
        elif len(payers) == 1:
            yield Range(number, "endings", centre, 0, paid)


def _from_amendments(record: Record) -> Iterator[Clue]:
    """Clues from the verdicts on amendments, and from w. A private cost can explain any bid."""
    rounds, terms = record.amendment_rounds, record.terms
    for now, owed, following in zip(rounds, _owed(record), [*rounds[1:], None], strict=False):
        if now.settled is not None:
            yield from _from_ending(now.number, owed, now.settled)
        if following and not (now.settled or terms.guarded or terms.policy == "custom"):
            pairs = zip(following.coordination_factor, now.coordination_factor, strict=True)
            yield from _from_shares(now.number, owed, [new - old for new, old in pairs], record)


def _owed(record: Record) -> Iterator[list[float]]:
    """By round of amendments: all that each who pays in it would then have paid, and else 0."""
    if not record.amending:
        return
    centres = range(len(record.terms.centres))
    paid = record.amending.paid_before
    for now in record.amendment_rounds:
        owed = [paid[centre] + now.expenditure(centre) for centre in centres]
        yield [float(owed[centre]) if now.expenditure(centre) > 0 else 0.0 for centre in centres]
        paid = owed if now.settled else paid


def _from_exclusions(now: Round, record: Record) -> Iterator[Range]:
    """Clues from a strict round, in which those who are short are excluded, all but one."""
    gone = {name: e.reason for name, e in record.exclusions.items() if e.round <= now.number}
    centres, strict = record.terms.centres, record.bundles and record.bundles.is_strict(now.number)
    for centre, paid in enumerate(now.expenditures()):
        if paid > 0 and gone.get(centres[centre]) == "stalling":
            yield Range(now.number, "endings", centre, 0, paid)
        elif paid > 0 and strict and centres[centre] not in gone and len(gone) + 1 < len(centres):
            yield Range(now.number, "endings", centre, paid, math.inf)


def _from_weights(now: Round, record: Record) -> Iterator[Clue]:
    """Clues from the next w: who fell short and, with exact reports, in what ratio."""
    rulings = record.bundles.rulings if record.bundles else None
    if not rulings or now.number == len(record.rounds):
        return
    factor = record.rounds[now.number].coordination_factor
    if shares := rulings.shares_behind(record.closed[: now.number], factor):
        yield from _from_shares(now.number, now.expenditures(), shares, record)


def _from_shares(
    number: int, owed: Sequence[float], shares: Sequence[float], record: Record
) -> Iterator[Clue]:
    short = []
    for centre, (paid, share) in enumerate(zip(owed, shares, strict=True)):
        if share > LEAST_EXACT_SHARE:
            short.append((centre, paid, share))
        if share > 0:
            yield Range(number, "weights", centre, 0, paid)
        elif paid > 0:
            yield Range(number, "weights", centre, paid, math.inf)
    if len(short) > 1 and record.terms.reports == "exact":
        yield Ratio(number, "weights", *zip(*short, strict=True))
