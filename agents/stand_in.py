"""A stand-in reserve that is ε-locally differentially private. docs/privacy.md has the proof.

It is the piecewise mechanism of Wang et al. (ICDE 2019) on a grid, with the window centred on the
reserve. The reserve only places that window. Every probability is a ratio of integers that do not
depend on it, so no rounding can tell two reserves apart.
"""

import hmac
import itertools
import math
from dataclasses import dataclass
from decimal import Context, Decimal
from functools import cached_property

LEVELS = 1024
LIGHT = 2**32  # the weight of a level outside the window
DRAW_BITS = 256


@dataclass(frozen=True)
class StandIn:
    """The public mechanism, for reserves from `low` to `high`."""

    budget: float  # ε
    low: float
    high: float

    @property
    def scale(self) -> float:
        """The factor on stand-ins and on the trading unit that keeps all below any true reserve."""
        return self.low / self.high

    @cached_property
    def heavy(self) -> int:
        """The weight of a level inside the window: just under e^ε times LIGHT."""
        exactly = Context(prec=60)
        return max(LIGHT, int(exactly.multiply(exactly.exp(Decimal(repr(self.budget))), LIGHT)) - 1)

    @cached_property
    def width(self) -> int:
        return max(1, round(LEVELS / (math.exp(self.budget / 2) + 1)))

    def window(self, reserve: float) -> range:
        """The levels that are likelier at this reserve. There are as many at every reserve."""
        middle = LEVELS * (reserve - self.low) / (self.high - self.low)
        first = min(max(round(middle - self.width / 2), 0), LEVELS - self.width)
        return range(first, first + self.width)

    def value(self, level: int) -> float:
        return (self.low + (self.high - self.low) * (level + 0.5) / LEVELS) * self.scale

    def drawn(self, reserve: float, key: bytes) -> float:
        """The stand-in for a reserve, which stays the same while the key and the mechanism do."""
        extra = self.heavy - LIGHT
        subject = f"stand-in {float(reserve)!r} {self}"
        ticket = _uniform_below(LEVELS * LIGHT + self.width * extra, key, subject)
        if ticket < LEVELS * LIGHT:
            return self.value(ticket // LIGHT)
        return self.value(self.window(reserve)[(ticket - LEVELS * LIGHT) // extra])


def _uniform_below(bound: int, key: bytes, subject: str) -> int:
    """A secret draw from 0 up to the bound, with no bias, that the key and subject fix."""
    draws = (hmac.digest(key, f"{subject} {nth}".encode(), "sha256") for nth in itertools.count())
    fair = 2**DRAW_BITS // bound * bound
    return next(draw for draw in map(int.from_bytes, draws) if draw < fair) % bound
