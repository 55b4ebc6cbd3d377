"""What a policy rules, checked, since the policy may be a user's."""

from collections.abc import Sequence
from typing import Any

from ctop_data.errors import blamed_on, broke_the_rules
from regulator.policies import Closed, Policy

LEAST_KAPPA, MOST = 1e-100, 1e100

TWO_ANSWERS = "it gave two answers to the same arguments"

_ROLE = "the policy"


class Rulings:
    """Asks a policy for each round's κ and w, and checks its answers.

    A `carried` w, which an earlier negotiation has left, takes the place of the policy's first.
    """

    def __init__(self, policy: Policy, centres: int, carried: Sequence[float] = ()) -> None:
        self._carried = carried
        self._policy = policy
        self._centres = centres

    def opening(
        self, kappa: float, rounds: Sequence[Closed], shares: Sequence[float] = ()
    ) -> tuple[float, tuple[float, ...]]:
        """The next round's κ and w. `kappa` is the first round's."""
        ruling = self._opening(kappa, tuple(rounds), shares)
        if ruling != self._opening(kappa, tuple(rounds), shares):
            raise broke_the_rules(_ROLE, self._policy, TWO_ANSWERS)
        return ruling

    def _opening(
        self, kappa: float, rounds: Sequence[Closed], shares: Sequence[float]
    ) -> tuple[float, tuple[float, ...]]:
        policy = self._policy
        with blamed_on(_ROLE, policy):
            given: Any = kappa, self._carried or policy.first_factor(self._centres)
            if rounds:
                heeded = [0.0] * self._centres if policy.guards or not shares else [*shares]
                given = policy.next_kappa(rounds), policy.next_factor(rounds, heeded)
        try:
            kappa, factor = float(given[0]), tuple(map(float, given[1]))
        except (TypeError, ValueError):
            raise broke_the_rules(_ROLE, policy, "κ or a weight is no number") from None
        if not LEAST_KAPPA <= kappa <= MOST:
            raise broke_the_rules(_ROLE, policy, f"κ is {kappa:g}, and must be finite and above 0")
        if len(factor) != self._centres or not all(0 <= w <= MOST for w in factor):
            why = f"w is {factor}, and must be {self._centres} finite weights of 0 or more"
            raise broke_the_rules(_ROLE, policy, why)
        return kappa, factor

    def is_over(self, rounds: Sequence[Closed]) -> bool:
        with blamed_on(_ROLE, self._policy):
            return bool(self._policy.is_over(tuple(rounds)))

    def heeds_shares(self, last: Closed) -> bool:
        """Whether the next w depends on the sealed shortfalls. If not, everyone can tell it."""
        return not (last.settled or self._policy.guards)

    def shares_behind(
        self, rounds: Sequence[Closed], factor: Sequence[float]
    ) -> list[float] | None:
        """The s̄ that took the last round's w to `factor`, where anyone can work that out.

        It is exactly 0 for a centre that was covered.
        """
        policy = self._policy
        usual = type(policy).next_factor is Policy.next_factor and policy.equal_share < 1
        if not (usual and self.heeds_shares(rounds[-1])):
            return None
        pairs = zip(self.opening(0, rounds)[1], factor, strict=True)
        return [(new - covered) / (1 - policy.equal_share) for covered, new in pairs]
