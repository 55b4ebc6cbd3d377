"""A party's end of a link that may lose, repeat, delay or reorder. It does no I/O."""

from typing import NamedTuple

from agents.artcc import Artcc
from broadcast.codec import MessageError, decode, encode
from broadcast.messages import Report
from regulator.oversight import Regulator


class Outbox(NamedTuple):
    public: list[bytes]
    sealed: list[bytes]


class Endpoint:
    def __init__(self, party: Artcc | Regulator) -> None:
        self.party = party
        self.read = 0
        self._outbox: Outbox | None = None

    def take(self, start: int, records: list[bytes]) -> None:
        """Take a stretch of the log. What is known already, or lies past a gap, is ignored."""
        for data in records[self.read - start :] if start <= self.read else ():
            self.party.observe(decode(data))
            self.read += 1
            self._outbox = None

    def take_report(self, sender: str, data: bytes) -> None:
        report = decode(data)
        if not isinstance(report, Report) or report.sender != sender:
            raise MessageError(f"it is not a report from {sender}")
        assert isinstance(self.party, Regulator)
        self.party.receive(report)
        self._outbox = None

    def give_up_on(self, names: list[str]) -> None:
        assert isinstance(self.party, Regulator)
        self.party.give_up_on(names)
        self._outbox = None

    def outbox(self) -> Outbox:
        """What the party owes. Send it until the log shows that it arrived: repeats do no harm."""
        if self._outbox is None:
            self._outbox = Outbox([], [])
            for message in self.party.speak():
                tray = self._outbox.sealed if isinstance(message, Report) else self._outbox.public
                tray.append(encode(message))
        return self._outbox
