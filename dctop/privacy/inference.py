"""Sound intervals: the reserves that fit every clue of a view.

Most clues are ranges, which are simply intersected. A ratio is not. A centre with the reserve R
that would pay e has the shortfall e/R − 1, and gains weight in proportion to it. So a ratio of two
gains is a linear equation in the inverse reserves x = 1/R. Say that A and B would each pay 4, and A
gained twice B's weight: 4·x_A − 1 = 2·(4·x_B − 1). The centres that have fallen short together thus
lie on one `Line`, and a bound on one of them bounds them all. A second round with other payments
crosses that line, and gives both reserves exactly.
"""

import math
from dataclasses import dataclass, field
from itertools import product
from typing import NamedTuple

from dctop.privacy.views import Range, Ratio, View

# Shares of weight reach the bus as floats. Intervals are widened by this part to cover rounding.
TOLERANCE = 1e-6


class Interval(NamedTuple):
    low: float = 0.0
    high: float = math.inf

    @property
    def is_point(self) -> bool:
        return self.high <= self.low * (1 + 3 * TOLERANCE)

    @property
    def is_pinned(self) -> bool:
        """Whether some guess is sure to be within ±10% of the truth."""
        return self.high * 0.9 <= self.low * 1.1

    def within(self, low: float, high: float) -> "Interval":
        """The part of it that is from `low` to `high`."""
        return Interval(max(self.low, low), min(self.high, high))

    def widened(self, factor: float) -> "Interval":
        return Interval(self.low / factor, self.high * factor)


@dataclass
class Line:
    """Centres whose inverse reserves are tied: x = offset + slope·u, with one unknown u.

    Slopes are positive, or all 0 once the line is a point. `ties` holds (centre, expenditure) for
    each equation that joined two lines. The density along the line has that centre's shortfall as a
    factor.
    """

    members: dict[int, tuple[float, float]]
    ties: list[tuple[int, float]] = field(default_factory=list)

    def substitute(self, offset: float, slope: float) -> None:
        """Put u = offset + slope·v."""
        self.members = {i: (a + c * offset, c * slope) for i, (a, c) in self.members.items()}

    def span(self, intervals: list[Interval]) -> Interval:
        """The u at which every member is within its interval."""
        ends = [
            ((_inverse(intervals[i].high) - a) / c, (_inverse(intervals[i].low) - a) / c)
            for i, (a, c) in self.members.items()
        ]
        return Interval(max(low for low, _ in ends), min(high for _, high in ends))

    def reserves(self, centre: int, span: Interval) -> Interval:
        """A member's reserves over a span of u."""
        a, c = self.members[centre]
        return Interval(_inverse(a + c * span.high), _inverse(a + c * span.low))


class Inference:
    """What a view proves, with no prior. `intervals` has one for each centre's reserve."""

    def __init__(self, view: View) -> None:
        centres = range(len(view.terms.centres))
        self.distortion = view.terms.distortion
        self.lines = [Line({centre: (0.0, 1.0)}) for centre in centres]  # shared once tied
        runs = range(
            1 + max((c.negotiation for c in view.clues if isinstance(c, Range)), default=0)
        )
        self._bids = [[Interval() for _ in centres] for _ in runs]
        self._holes: list[list[set[Interval]]] = [[set() for _ in centres] for _ in runs]
        own = [Interval() for _ in centres]
        for clue in view.clues:
            if isinstance(clue, Range):
                self._narrow(clue, self._bids[clue.negotiation] if clue.of_bids else own)
        for clue in view.clues:
            if isinstance(clue, Ratio):
                self._tie(clue)
        # By centre and negotiation: where its bidding reserve may be.
        self.pieces = [[self._pieces(run, centre) for run in runs] for centre in centres]
        for centre, run in product(centres, runs):
            pieces = self.pieces[centre][run]
            bidding = Interval(pieces[0].low, pieces[-1].high)
            own[centre] = own[centre].within(*bidding.widened(self.distortion))
        own = [interval.widened(1 + TOLERANCE / 2) for interval in own]
        self.intervals = [self._along_its_line(centre, own) for centre in centres]

    def _narrow(self, clue: Range, intervals: list[Interval]) -> None:
        """Apply a range: intersect it, or keep it as a hole if the reserve is outside it."""
        if clue.outside:
            self._holes[clue.negotiation][clue.centre].add(Interval(clue.low, clue.high))
            return
        intervals[clue.centre] = intervals[clue.centre].within(clue.low, clue.high)
        if clue.low == clue.high and not clue.of_bids:
            self.lines[clue.centre] = Line({clue.centre: (1 / clue.low, 0.0)})

    def _tie(self, ratio: Ratio) -> None:
        """Apply a ratio: join the centres' lines, or cross one that they share.

        s/s̄ is the same for all. The largest share is the most exact, so each is tied to that.
        """
        short = zip(ratio.shares, ratio.centres, ratio.expenditures, strict=True)
        first, *others = sorted(short, reverse=True)
        for other in others:
            # (e·x − 1)/s̄ on each side, as a + b·u. Line `two` has the steeper slope.
            (b1, a1, one), (b2, a2, two) = sorted(
                (self._total_shortfall(*side) for side in (first, other)), key=lambda side: side[0]
            )
            if one is two:
                if b2 - b1 > 1e-4 * b2:  # nearer to parallel, rounding would move the crossing
                    one.substitute((a1 - a2) / (b2 - b1), 0.0)
            elif b2:
                two.substitute((a1 - a2) / b2, b1 / b2)
                one.members |= two.members
                one.ties += [*two.ties, first[1:]]
                for centre in two.members:
                    self.lines[centre] = one

    def _total_shortfall(self, share: float, centre: int, paid: float) -> tuple[float, float, Line]:
        """The sum of all shortfalls by one centre's share, as a + b·u: (b, a, its line)."""
        offset, slope = self.lines[centre].members[centre]
        return paid * slope / share, (paid * offset - 1) / share, self.lines[centre]

    def _pieces(self, run: int, centre: int) -> list[Interval]:
        """The range of a bidding reserve less its holes, or all of it if those leave nothing."""
        (low, high), pieces = self._bids[run][centre], []
        for hole in sorted(self._holes[run][centre]):
            if low <= min(hole.low, high) and hole.low > 0:
                pieces.append(Interval(low, min(hole.low, high)))
            low = max(low, hole.high)
        if low <= high and low < math.inf:
            pieces.append(Interval(low, high))
        return pieces or [self._bids[run][centre]]

    def _along_its_line(self, centre: int, own: list[Interval]) -> Interval:
        """A centre's interval, narrowed by those of the others on its line."""
        line = self.lines[centre]
        offset, slope = line.members[centre]
        if not slope:
            point = Interval(_inverse(offset), _inverse(offset))
            return own[centre].within(*point.widened(1 + TOLERANCE))
        if len(line.members) == 1:
            return own[centre]
        return own[centre].within(*line.reserves(centre, line.span(own)).widened(1 + TOLERANCE / 2))


def _inverse(value: float) -> float:
    return 1 / value if value > 0 else math.inf
