"""The public record: all that follows from the bus log, through every phase of a mechanism.

The parties, the bus, a replay and the privacy estimators all follow a run through this class. It
holds no secret. A message that it refuses leaves it as it was.
"""

from collections import Counter
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from fractions import Fraction
from functools import cached_property
from typing import TypeVar

from broadcast.codec import MessageError, decode, encode
from broadcast.mechanism import Legal, Mechanism, Outset, Referee, RoundRow, Turn, paid_in
from broadcast.messages import (
    REGULATOR,
    SWAPS,
    Call,
    Exclusion,
    Message,
    Opening,
    RoundStart,
    Terms,
)
from ctop_data.concerns.amendments import Amendment
from ctop_data.cost.model import CostModel
from ctop_data.errors import blamed_on, some
from regulator import checked
from regulator.amendments import AmendmentReferee
from regulator.bundles import BundleReferee
from regulator.overseen import require
from regulator.policies import Closed, Policy
from taco.amending import AmendmentRound
from taco.market import Round

R = TypeVar("R", bound=Referee)
_AS_IT_IS = nullcontext()


class Record:
    """One negotiation as far as it has come, and the judge of its next message.

    `messages` are those so far, `turns` those that are due, and `referees` those of the phases that
    have begun.
    """

    def __init__(
        self, terms: Terms, model: CostModel, mechanism: Mechanism, policy: Policy | None = None
    ) -> None:
        self.terms, self.model, self.mechanism = terms, model, mechanism
        self.messages: list[Message] = []
        self.referees: list[Referee] = []
        # By the phase's position and its own round. The paper's phases keep their auctions instead.
        self.by_round: dict[tuple[int, int], list[Message]] = {}
        self.sent: Counter[str] = Counter()
        self.turns = [Turn(REGULATOR, Opening, None, {"sequence": 0})]
        self._policy = policy

    def anew(self) -> "Record":
        """A record of the same negotiation that has taken in no message yet."""
        return Record(self.terms, self.model, self.mechanism, self._policy)

    def detached(self) -> Callable[[CostModel], "Record"]:
        """Return a function that makes this record again from its model, which it does not hold."""
        terms, mechanism, policy, messages = self.terms, self.mechanism, self._policy, self.messages

        def replayed(model: CostModel) -> Record:
            record = Record(terms, model, mechanism, policy)
            for message in messages:
                record.follow(message)
            return record

        return replayed

    def until(self, last_round: int) -> "Record":
        """The record as it was at the end of a round."""
        earlier = self.anew()
        for message in self.messages:
            if earlier.round_of(message) > last_round:
                break
            earlier.follow(message)
        return earlier

    def round_of(self, message: Message) -> int:
        """The round to which the next message belongs."""
        return self.number + isinstance(message, RoundStart | Call)

    def apply(self, message: Message) -> None:
        """Take in the next public message, or raise MessageError if the rules do not allow it."""
        self.check(message)
        self.follow(message)

    def check(self, message: Message, turn: Turn | None = None) -> None:
        """Check a public message, or a sealed one against its `turn`."""
        turn = turn or self._turn_of(message)
        for field, due in turn.given.items():
            require(f"the {field}", getattr(message, field), due)
        if isinstance(message, Opening):
            if message.terms != self.terms:
                raise MessageError("it opens another negotiation: its terms differ")
            return
        referee = self.referees[-1]
        with self._guard(referee):
            referee.check(message)
        legal = self.legal(turn) if referee.is_checked and turn in self.turns else None
        if not (legal is None or legal.others or message in legal):
            raise MessageError("it is not among those that the referee lists as legal")

    def as_received(self, message: Message, turn: Turn) -> Message:
        """A turn's message after encoding and decoding, which raises if a field does not fit."""
        return decode(encode(message), self.mechanism.kinds, is_sealed=bool(turn.to))

    def follow(self, message: Message) -> None:
        """Take in a public message that has been checked."""
        if self.referees:
            place = len(self.referees) - 1, (referee := self.referees[-1]).round
            with self._guard(referee):
                referee.apply(message)
            if referee.is_checked:
                self.by_round.setdefault(place, []).append(message)
        self.sent[message.sender] += 1
        self.messages.append(message)
        self.turns = self._due() if self.referees else []
        phases = self.mechanism.phases[len(self.referees) :] if not self.turns else ()
        for phase in phases:
            if self.turns or (self.referees and not self.referees[-1].hands_on):
                break
            outset = Outset(self.terms, self.model, self._policy, (*self.referees,), self.sent)
            with blamed_on(checked.ROLE, phase.referee):
                self.referees.append(phase.referee(outset))
            self.turns = self._due()

    def legal(self, turn: Turn) -> Legal | None:
        """What may be said in a turn, or None if only the party itself can tell."""
        if not self.referees:
            return None
        with self._guard(referee := self.referees[-1]):
            found = referee.legal(turn)
            return found if found is None or isinstance(found, Legal) else Legal(found)

    @property
    def stage(self) -> str:
        if not self.turns:
            return "over"
        stage = self.referees[-1].stage if self.referees else ""
        return stage or self.turns[0].kind.__name__.lower()

    @property
    def number(self) -> int:
        """That of the current round. Each phase counts on from the last."""
        return self.referees[-1].number if self.referees else 0

    def awaited(self) -> list[str]:
        """Whose public message is due now."""
        return [*dict.fromkeys(turn.party for turn in self.turns if not turn.to)]

    # The outcome, once it is over.

    @property
    def settled(self) -> bool:
        return any(referee.settled for referee in self.referees)

    def agreed_bundle(self) -> bytes:
        """What flies: the agreement, or else the flights as filed, or a program's fallback."""
        plans = (referee.plan for referee in reversed(self.referees) if referee.settled)
        return next(plans, self.model.fallback)

    @cached_property
    def summary(self) -> list[tuple[str, RoundRow]]:
        """Every round, with the name of its phase."""
        assert not self.turns
        return [
            (phase.name, row)
            for phase, referee in zip(self.mechanism.phases, self.referees, strict=False)
            for row in referee.summary()
        ]

    def payments(self) -> list[tuple[float, list[float]]]:
        """For each round that stands: its κ, and what each centre pays."""
        standing = (row for _, row in self.summary if row.stands)
        return [
            (row.kappa or self.terms.kappa, [*map(float, row.expenditures)]) for row in standing
        ]

    @cached_property
    def _paid(self) -> list[Fraction]:
        return paid_in((row for _, row in self.summary), len(self.terms.centres))

    def expenditure(self, centre: int) -> Fraction:
        return self._paid[centre]

    def owed_by(self, party: str) -> Fraction:
        """What a centre or an airline pays in all."""
        if party in self.terms.centres:
            return self.expenditure(self.terms.centres.index(party))
        return Fraction(sum(row.airlines.get(party, 0) for _, row in self.summary))

    @property
    def round_count(self) -> int:
        """How many rounds there were on bundles, or with no such phase, before any swaps."""
        return len(self.rounds) or sum(phase != SWAPS for phase, _ in self.summary)

    # The built-in phases in detail. Each is empty if the negotiation has not had that phase.

    @property
    def bundles(self) -> BundleReferee | None:
        return self._referee_of(BundleReferee)

    @property
    def amending(self) -> AmendmentReferee | None:
        return self._referee_of(AmendmentReferee)

    @property
    def rounds(self) -> list[Round]:
        return own.rounds if (own := self.bundles) else []

    @property
    def closed(self) -> list[Closed]:
        return own.closed if (own := self.bundles) else []

    @property
    def exclusions(self) -> dict[str, Exclusion]:
        return own.exclusions if (own := self.bundles) else {}

    def agreement(self) -> Round | None:
        return own.agreement() if (own := self.bundles) else None

    @property
    def amendment_rounds(self) -> list[AmendmentRound[Amendment]]:
        return own.rounds if (own := self.amending) else []

    def _referee_of(self, kind: type[R]) -> R | None:
        return next((each for each in self.referees if isinstance(each, kind)), None)

    def _turn_of(self, message: Message) -> Turn:
        sender, kind = message.sender, type(message)
        for turn in self.turns:
            if turn.party == sender and turn.kind is kind and not turn.to:
                return turn
        for referee in self.referees[-1:] if self.turns else ():
            if kind in referee.interruptions and referee.messages[kind] == sender:
                return referee.turn(sender, kind)
        due = (f"{turn.kind.__name__} from {turn.party}" for turn in self.turns if not turn.to)
        now = f"what is due is {some(due, 20)}" if self.turns else "it is over"
        raise MessageError(f"{sender}'s {kind.__name__} is out of turn: {now}")

    def _due(self) -> list[Turn]:
        referee = self.referees[-1]
        return checked.checked_turns(referee) if referee.is_checked else [*referee.due()]

    def _guard(self, referee: Referee) -> AbstractContextManager[None]:
        return checked.refusing(referee) if referee.is_checked else _AS_IT_IS
