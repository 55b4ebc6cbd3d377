"""What only a centre knows, or an airline."""

import hashlib
import hmac
from dataclasses import dataclass, field, replace
from fractions import Fraction

from agents.stand_in import StandIn
from broadcast.messages import Terms
from ctop_data.concerns.told import NO_CONCERNS, Concerns
from ctop_data.program.delay_costs import DelayCosts
from taco.bracket import Valuation
from taco.rules import exact

EMPTY = 1e-12  # a reserve that is spent; at 0 a valuation would be infinite


@dataclass(frozen=True)
class Secrets:
    """A centre's reserve, key and concerns. None shows in a repr, a log or a traceback."""

    reserve: float = field(repr=False)  # R, or under a privacy budget its stand-in
    key: bytes = field(default=b"", repr=False)  # the source of a distortion and of decoys
    true_reserve: float | None = field(default=None, repr=False)  # no message depends on it
    carried: float = 0.0  # public: what earlier negotiations of the day have added to it
    concerns: Concerns = field(default=NO_CONCERNS, repr=False)  # with any decoys

    @classmethod
    def of(cls, reserve: float, key: bytes, terms: Terms, carried: float = 0.0) -> "Secrets":
        """Make the secrets, with a stand-in for the reserve if the terms have a privacy budget.

        `reserve` is that at the start of the day, so one stand-in serves all of it.
        """
        if not (mechanism := stand_in_of(terms)):
            return cls(reserve, key, carried=carried)
        return cls(mechanism.drawn(reserve, key), key, true_reserve=reserve, carried=carried)

    @property
    def balance(self) -> float:
        """The reserve that it acts on now."""
        return max(self.reserve + self.carried, EMPTY)

    def can_pay(self, expenditure: Fraction) -> bool:
        return expenditure <= exact(
            replace(self, reserve=self.true_reserve or self.reserve).balance
        )

    def valuation(
        self, kappa: float, terms: Terms, context: str, as_if: float | None = None
    ) -> Valuation:
        """b = 1/(κR), or what the terms' defences make of it. `as_if` stands in for R.

        The distortion is log-uniform from 1/D to D, and one `context` always draws the same. Each
        D draws afresh, since two strengths of one draw would give it away.
        """
        reserve = exact(as_if or terms.common_reserve or self.balance)
        subject = f"{context} {self.reserve!r} {terms.distortion!r}"
        draw = hmac.digest(self.key, subject.encode(), hashlib.sha256)
        uniform = int.from_bytes(draw[:6]) / 2**48
        distortion = exact(terms.distortion ** (2 * uniform - 1))
        return Valuation(*(distortion / (exact(kappa) * reserve)).as_integer_ratio())


@dataclass(frozen=True, repr=False)
class AirlineSecrets:
    """An airline's costs of delay, and what is left of its reserve as a negotiation begins."""

    reserve: float
    costs: DelayCosts

    def can_pay(self, expenditure: Fraction) -> bool:
        return expenditure <= max(self.reserve, 0)


def stand_in_of(terms: Terms) -> StandIn | None:
    """The mechanism of the terms' privacy budget, if they have one."""
    if terms.privacy_budget is None or terms.reserve_range is None:
        return None
    return StandIn(terms.privacy_budget, *terms.reserve_range)
