"""A party's end of a link that may lose, repeat, delay or reorder. It does no I/O."""

from typing import NamedTuple

from broadcast.codec import MessageError, decode, encode
from broadcast.mechanism import Brief
from deploy.participant import Participant
from regulator.record import Record


class Outbox(NamedTuple):
    public: list[bytes]
    sealed: list[tuple[str, bytes]]  # each with its recipient


class Endpoint:
    """A participant with a record of its own, which trusts the bus to have checked the log.

    Parties that are sent no sealed message may share one, and then speak one after another.
    """

    def __init__(self, brief: Brief, record: Record, *others: Brief) -> None:
        self.record = record
        self.parties = [Participant(each, record) for each in (brief, *others)]
        self.read = 0
        self._outbox: Outbox | None = None

    @property
    def party(self) -> Participant:
        """The first that has a turn, or else the first of all."""
        due = {turn.party for turn in self.record.turns} if self.parties[1:] else ()
        return next((each for each in self.parties if each.name in due), self.parties[0])

    def take(self, start: int, records: list[bytes]) -> None:
        """Take a stretch of the log. What is known already, or lies past a gap, is ignored."""
        for data in records[self.read - start :] if start <= self.read else ():
            message = decode(data, self.record.mechanism.kinds)
            for party in self.parties:
                party.vet(message)
            self.record.follow(message)
            for party in self.parties:
                party.observe(message)
            self.read += 1
            self._outbox = None

    def take_sealed(self, sender: str, data: bytes) -> bool:
        """Take a sealed message, and give whether the party was waiting for it."""
        message = decode(data, self.record.mechanism.kinds, is_sealed=True)
        if message.sender != sender:
            raise MessageError(f"{sender} sent it under the name of {message.sender}")
        if was_awaited := self.party.receive(message):
            self._outbox = None
        return was_awaited

    def give_up_on(self, names: list[str]) -> None:
        self.party.give_up_on(names)
        self._outbox = None

    def outbox(self) -> Outbox:
        """What the party owes. Send it until the log shows that it arrived: repeats do no harm."""
        if self._outbox is None:
            interruption = self.party.interruption()
            box = Outbox([encode(interruption)] if interruption else [], [])
            for turn in self.party.ready():
                if (turn.to or not box.public) and (message := self.party.speak(turn)):
                    if turn.to:
                        box.sealed.append((turn.to, encode(message)))
                    else:
                        box.public.append(encode(message))
            self._outbox = box
        return self._outbox
