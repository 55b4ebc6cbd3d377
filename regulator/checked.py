"""Hold a user's referee to the interface, so that a slip in it gets a clear error."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from numbers import Real
from typing import Any

import numpy as np

from broadcast.codec import MessageError
from broadcast.mechanism import Referee, Turn, paid_in
from broadcast.messages import CENTRE
from ctop_data.errors import blamed_on, broke_the_rules, name_of

ROLE = "the referee"


@contextmanager
def refusing(referee: object) -> Iterator[None]:
    """Let a refusal from a user's referee pass, and blame it for any other error."""
    refusal = None
    with blamed_on(ROLE, referee):
        try:
            yield
        except MessageError as error:
            refusal = error
    if refusal:
        raise refusal


def checked_turns(referee: Referee) -> list[Turn]:
    """What a referee says is due. If nothing is, its outcome is checked too."""
    with blamed_on(ROLE, referee):
        turns = [*referee.due()]
        fault = _fault_in_turns(referee, turns) if turns else _fault_in_outcome(referee)
    if fault:
        raise broke_the_rules(ROLE, referee, fault)
    return turns


def _fault_in_turns(referee: Referee, turns: Sequence[Turn]) -> str | None:
    def plays(party: object, role: str) -> bool:
        return isinstance(party, str) and party != CENTRE and referee.terms.role_of(party) == role

    for turn in turns:
        if not isinstance(turn, Turn):
            return f"due lists a {name_of(type(turn))}, and must list what self.turn gives"
        roles, kind = referee.messages[turn.kind], turn.kind.__name__
        sender = roles if isinstance(roles, str) else roles[0]
        if not plays(turn.party, sender):
            return f"{kind} is due from {turn.party}, but only the role {sender} may send it"
        if not (isinstance(roles, str) or plays(turn.to, roles[1])):
            return f"{kind} is sealed to the role {roles[1]}, so its turn must name one as `to`"
    if all(turn.to for turn in turns):
        return (
            "only sealed turns are due, so it would hear nothing more; list the public answer too"
        )
    return None


def _fault_in_outcome(referee: Referee) -> str | None:
    rows = referee.summary()
    for plan in (referee.plan, *(row.plan for row in rows if row.plan is not None)):
        if not isinstance(plan, bytes):
            return f"its plan is a {name_of(type(plan))}, and must be bytes"
        if objection := referee.model.objection(plan):
            return f"its plan may not be flown: {objection}"
    for row in rows:
        if len(row.expenditures) != len(referee.centres) or not all(
            map(_is_finite, row.expenditures)
        ):
            return "its payments must be a list with a finite number for each centre"
        if not (row.kappa is None or (_is_finite(row.kappa) and row.kappa > 0)):
            return "a round's κ must be finite and above 0"
        if not all(isinstance(fact, str) or _is_finite(fact) for fact in row.facts.values()):
            return "a round's facts must be words or finite numbers"
    paid = [*map(float, paid_in(rows, len(referee.centres)))]
    if (
        referee.settled
        and any(referee.payments)
        and not np.allclose(paid, [*map(float, referee.payments)])
    ):
        return (
            "the rows of its summary do not add up to its payments; give each only its round's own"
        )
    return None if rows else "its summary has no round"


def _is_finite(value: Any) -> bool:
    return isinstance(value, Real) and math.isfinite(value)
