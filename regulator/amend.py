"""The rules of the rounds of amendments that follow an agreement under the policy `amend`.

They must end: a round has at most `PASSES` turns of each centre, and there are at most
`MOST_ROUNDS` rounds, void ones included. Nobody is overdrawn: a round stands only if every centre
reports that it can pay all that it then owes.
"""

import math
from collections.abc import Sequence
from itertools import takewhile

from broadcast.codec import MessageError
from broadcast.messages import Amendments, Terms
from ctop_data.cost.amendments import Amendment, objection_to
from ctop_data.cost.model import CostModel
from ctop_data.cost.tryout import Move
from regulator.policies import RETREAT
from taco.amending import Amending, AmendmentRound

MOST_ROUNDS = 10
LEAST_ADOPTED = 0.03  # a settled round is the last if it adopts no more than this share of all
ROUNDING = 1e-9


def next_terms(
    terms: Terms, rounds: Sequence[AmendmentRound[Amendment]], shares: Sequence[float] = ()
) -> tuple[float, tuple[float, ...]]:
    """The next round's κ and w. `shares` are those of the shortfall, if the last round was void.

    A lower κ makes every payment smaller, and it falls faster with each void round in a row. More
    weight gives a centre a larger share of the public cost, and so less to make good to others.
    """
    if not rounds:
        return terms.kappa, (1.0,) * len(terms.centres)
    if (last := rounds[-1]).settled:
        return last.kappa, last.coordination_factor
    pairs = zip(last.coordination_factor, shares or [0.0] * len(terms.centres), strict=True)
    void = sum(1 for _ in takewhile(lambda past: not past.settled, reversed(rounds)))
    return last.kappa / RETREAT**void, tuple(w + share for w, share in pairs)


def check_terms(
    terms: Terms, rounds: Sequence[AmendmentRound[Amendment]], kappa: float, factor: Sequence[float]
) -> None:
    """Check a round's κ, and the form of its w, which is all that sealed shortfalls allow."""
    due, before = next_terms(terms, rounds)
    if kappa != due or len(factor) != len(before):
        raise MessageError(f"the rules give κ = {due}, and one weight for each centre")
    steps = [new - old for new, old in zip(factor, before, strict=True)]
    paid = rounds[-1].expenditures() if rounds and not rounds[-1].settled else [0.0] * len(steps)
    is_earned = all(step == 0 or (step > 0 and e > 0) for step, e in zip(steps, paid, strict=True))
    if not is_earned or abs(math.fsum(steps) - any(paid)) > ROUNDING:
        raise MessageError("the step of w is not one unit among the payers of a void round")


def is_last(rounds: Sequence[AmendmentRound[Amendment]], settled: bool) -> bool:
    """Whether this verdict on the current round ends the negotiation."""
    earlier = sum(len(past.adopted) for past in rounds[:-1] if past.settled)
    is_spent = settled and len(rounds[-1].adopted) <= LEAST_ADOPTED * earlier
    return is_spent or len(rounds) >= MOST_ROUNDS


def checked_offers(
    message: Amendments, amending: Amending[Amendment], model: CostModel
) -> list[Amendment]:
    offers = [tuple(map(Move._make, each)) for each in message.amendments]
    if not amending.decided.isdisjoint(offers):
        raise MessageError("an amendment has been decided on before")
    if objection := objection_to(model, amending.candidate, offers):
        raise MessageError(objection)
    return offers
