"""One party through all phases of a negotiation, with the sealed messages that it holds."""

from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext, suppress

from agents.search import own_random_stream
from agents.strategy import Strategy
from broadcast.codec import MessageError
from broadcast.mechanism import Brief, Party, Turn
from broadcast.messages import Message
from ctop_data.errors import blamed_on, broke_the_rules, name_of
from regulator.record import Record

_AS_IT_IS = nullcontext()


class Participant:
    """It reads a record that others may share. Whoever keeps that calls `vet` and `observe`."""

    def __init__(self, brief: Brief, record: Record) -> None:
        self.name, self.record = brief.name, record
        self._brief = brief
        self._is_steered = False
        self._role = record.terms.role_of(brief.name)
        self._party: Party | None = None  # in the phase under way, if it has a part in that
        self._phases = 0
        self._unread: dict[object, Message] = {}  # sealed, and perhaps early
        self._read: dict[object, Message] = {}
        self._silent: list[str] = []

    def vet(self, message: Message) -> None:
        if (party := self._party) and not self._is_steered:
            with self._guard(party):
                party.vet(message)

    def observe(self, message: Message) -> None:
        if party := self._party:
            with self._guard(party):
                party.observe(message)
        if len(referees := self.record.referees) > self._phases:
            self._phases, self._party = len(referees), None
            if kind := self.record.mechanism.phases[self._phases - 1].parties.get(self._role):
                with self._guard(kind):
                    self._party = kind(self._brief, referees[-1])
                self._party.is_steered = self._is_steered

    def steer(self) -> None:
        """From now on, expect messages in the log that their parties would not have sent."""
        self._is_steered = True
        if self._party:
            self._party.is_steered = True

    def adopt(self, strategy: Strategy) -> None:
        """Play this strategy from now on, in this phase and any later one."""
        if strategy is not self._brief.strategy:
            self._brief = self._brief._replace(strategy=strategy)
            if self._party:
                self._party.adopt(strategy)

    def receive(self, message: Message) -> bool:
        """Take a sealed message, which may come early, late or twice. Gives if it was awaited."""
        if (key := (message.sender, type(message), message.sequence)) in self._read:
            return False
        self._unread.setdefault(key, message)
        own = (turn for turn in self.record.turns if turn.to == self.name)
        return any(_key_of(turn) == key and self.held(turn) for turn in own)

    def accept(self, turn: Turn, message: Message) -> None:
        """Take the sealed message of a turn, or raise MessageError if it is not legal."""
        self.record.check(message, turn)
        self._read[_key_of(turn)] = message

    def held(self, turn: Turn) -> Message | None:
        """The message of a turn that is sealed to this party, if it has come and is legal."""
        if message := self._unread.pop(key := _key_of(turn), None):
            with suppress(MessageError):
                self.accept(turn, message)
        return self._read.get(key)

    def missing(self) -> list[str]:
        """The parties whose sealed messages it is waiting for."""
        own = (turn for turn in self.record.turns if turn.to == self.name)
        return [] if self.interruption() else [turn.party for turn in own if not self.held(turn)]

    def ready(self) -> Iterator[Turn]:
        """Its own turns, up to the first sealed message that it lacks."""
        for turn in self.record.turns:
            if turn.party == self.name:
                yield turn
            if turn.to == self.name and not self.held(turn):
                return

    def speak(self, turn: Turn) -> Message | None:
        """What the party says in a turn that is ready, or None if it stays silent."""
        if not self.record.referees:  # before any phase, the regulator states the terms
            return turn.say(terms=self.record.terms)
        earlier = self.record.turns[: self.record.turns.index(turn)]
        sealed = [self.held(each) for each in earlier if each.to == self.name]
        party = self._party
        assert party
        if not party.referee.is_checked:
            return party.speak(turn, sealed)
        revision = self.record.terms.revision and self.record.terms.revision.number
        place = self._phases, self.record.sent[self.name], turn.kind.__name__, turn.to
        with own_random_stream((self._brief.seed, self.name, revision, place)), self._guard(party):
            message = party.speak(turn, sealed)
        return None if message is None else self._checked(party, turn, message)

    def give_up_on(self, names: Iterable[str]) -> None:
        """Take these parties to be silent, on the word of the runtime and its clock."""
        self._silent = [*dict.fromkeys([*self._silent, *names])]

    def interruption(self) -> Message | None:
        """What it says out of turn, if anything."""
        if not (self._silent and (party := self._party)):
            return None
        with self._guard(party):
            return party.interrupt(self._silent)

    def can_pay(self) -> bool:
        """Whether it can pay what it owes, once the negotiation is over."""
        secrets = self._brief.secrets
        return not secrets or bool(secrets.can_pay(self.record.owed_by(self.name)))

    def _checked(self, party: Party, turn: Turn, message: object) -> Message:
        """A user's message as it will arrive. No error repeats it, since it may be sealed."""
        role, kind = f"{self.name}'s party", turn.kind.__name__
        if not isinstance(message, turn.kind) or message.sender != self.name:
            why = f"it gave a {name_of(type(message))} for a {kind}; return turn.say(...)"
            raise broke_the_rules(role, party, why)
        try:
            sent = self.record.as_received(message, turn)
            self.record.check(sent, turn)
        except (MessageError, TypeError, OverflowError) as error:
            raise broke_the_rules(role, party, f"its {kind} is refused: {error}") from None
        return sent

    def _guard(self, party: object) -> AbstractContextManager[None]:
        """Blame any error on the party's code, unless the phase under way is a built-in one."""
        is_checked = self.record.referees[self._phases - 1].is_checked
        return blamed_on(f"{self.name}'s party", party) if is_checked else _AS_IT_IS


def _key_of(turn: Turn) -> object:
    return turn.party, turn.kind, turn.given["sequence"]
