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
    """A participant with a record of its own, which trusts the bus to have checked the log."""

    def __init__(self, brief: Brief, record: Record) -> None:
        self.record = record
        self.party = Participant(brief, record)
        self.read = 0
        self._outbox: Outbox | None = None

    def take(self, start: int, records: list[bytes]) -> None:
        """Take a stretch of the log. What is known already, or lies past a gap, is ignored."""
        for data in records[self.read - start :] if start <= self.read else ():
            self.party.vet(message := decode(data, self.record.mechanism.kinds))
            self.record.follow(message)
            self.party.observe(message)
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
