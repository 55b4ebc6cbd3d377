"""What only a centre knows."""

import hashlib
import hmac
from dataclasses import dataclass, field
from fractions import Fraction

from agents.stand_in import StandIn
from broadcast.messages import Terms
from taco.bracket import Valuation
from taco.rules import exact


@dataclass(frozen=True)
class Secrets:
    """No field shows in a repr, so none reaches a log or a traceback."""

    reserve: float = field(repr=False)  # R, or under a privacy budget its stand-in
    key: bytes = field(default=b"", repr=False)  # the source of the distortion
    held: float | None = field(default=None, repr=False)  # the true R, which no message depends on

    @classmethod
    def of(cls, reserve: float, key: bytes, terms: Terms) -> "Secrets":
        if not (mechanism := stand_in_of(terms)):
            return cls(reserve, key)
        return cls(mechanism.drawn(reserve, key), key, held=reserve)

    def can_pay(self, expenditure: Fraction) -> bool:
        return expenditure <= exact(self.held or self.reserve)

    def valuation(
        self, kappa: float, terms: Terms, context: str, as_if: float | None = None
    ) -> Valuation:
        """b = 1/(κR), or what the terms' defences make of it. `as_if` stands in for R.

        The distortion is log-uniform from 1/D to D, and one `context` always draws the same. Each
        D draws afresh, since two strengths of one draw would give it away.
        """
        reserve = exact(as_if or terms.common_reserve or self.reserve)
        subject = f"{context} {self.reserve!r} {terms.distortion!r}"
        draw = hmac.digest(self.key, subject.encode(), hashlib.sha256)
        uniform = int.from_bytes(draw[:6]) / 2**48
        distortion = exact(terms.distortion ** (2 * uniform - 1))
        return Valuation(*(distortion / (exact(kappa) * reserve)).as_integer_ratio())


def stand_in_of(terms: Terms) -> StandIn | None:
    if terms.privacy_budget is None or terms.reserve_range is None:
        return None
    return StandIn(terms.privacy_budget, *terms.reserve_range)
