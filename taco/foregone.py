"""Tell quickly which turns of an auction are foregone. `Bracket.foregone` is the plain definition.

An auction may take a million turns, and asking a bidder takes a message. But each selection proves
something about the bidder's valuation b: to take one more unit at a cost of 2 shows that b ≥ 2. All
that is proven is a *bracket*. An option's profit is b·N − C, for the bidder's net units N and cost
C. That is linear in b, so if both ends of the bracket select one option, every b between them does.
That turn is *foregone*: every party plays it alone, and it reveals nothing new.

Doing so in exact fractions would still be slow. But divided by b, a profit is N − C/b units, and a
selection changes N only by whole units. So the fraction stays as it is. Say that three options'
profits are 5 − 0.7, 5 − 0.2 and 4 − 0.4. Their fractions are ranked once, from 0 for the least, so
the options have the ranks 2, 0 and 1. A score is the whole units times the number of options, less
the rank: 13, 15 and 11. The greatest wins, and −15 mod 3 = 0 is the winner's rank. The ranking is
done for each end of the bracket, and again when the bracket or the unit changes.

Invariant: `foregone` gives what `Bracket.foregone` would.
"""

from collections.abc import Sequence
from operator import sub
from typing import NamedTuple

from taco.bracket import Bracket, Valuation
from taco.ledger import Ledger


class _Standings(NamedTuple):
    """The options' scores at one valuation: each is `_offered` for it, less its handicap."""

    handicap: list[int]
    ranked: list[int]  # the options, by the fraction and then by who wins a tie


class ForegoneTurns:
    """Follows an auction while the ledger keeps its unit."""

    def __init__(self, ledger: Ledger, costs: Sequence[Sequence[int]]) -> None:
        self._ledger = ledger
        self._costs = costs
        self._offered = [0] * len(costs[0])
        self._known: dict[int, tuple[Bracket, _Standings, _Standings]] = {}

    def foregone(self, bidder: int, bracket: Bracket) -> int | None:
        """The option that this bidder is sure to select, or None if it must be asked."""
        known = self._known.get(bidder)
        if known is None or known[0] is not bracket:
            if not bracket.low.numerator:  # units count for nothing there, except on a tie
                return bracket.foregone(self._ledger.net(bidder), self._costs[bidder])
            low, high = (self._standings(bidder, end) for end in bracket)
            known = self._known[bidder] = bracket, low, high
        _, low, high = known
        offered, options = self._offered, len(self._offered)
        option = low.ranked[-max(map(sub, offered, low.handicap)) % options]
        other = high.ranked[-max(map(sub, offered, high.handicap)) % options]
        return option if option == other else None

    def note(self, bidder: int, option: int) -> None:
        """Follow a selection, as the ledger does."""
        options = len(self._offered)
        self._offered[option] += options
        if known := self._known.get(bidder):
            paid = options * self._ledger.agents
            known[1].handicap[option] += paid
            known[2].handicap[option] += paid

    def _standings(self, bidder: int, valuation: Valuation) -> _Standings:
        (numerator, denominator, side), costs = valuation, self._costs[bidder]
        worth = numerator * self._ledger.unit
        losses = [
            divmod(denominator * cost - numerator * net, worth)
            for net, cost in zip(self._ledger.net(bidder), costs, strict=True)
        ]
        ranked = sorted(range(len(costs)), key=lambda at: (losses[at][1], -side * costs[at]))
        handicap = self._offered.copy()
        for rank, option in enumerate(ranked):
            handicap[option] += len(costs) * losses[option][0] + rank
        return _Standings(handicap, ranked)
