"""A bus with its record and its transcript: what either runtime hosts."""

from collections.abc import Callable, Container
from pathlib import Path

from broadcast.bus import Bus
from broadcast.messages import Message
from broadcast.transcript import Writer
from regulator.record import Record


class HostedBus:
    def __init__(
        self, record: Record, transcript: Path | None, take: Callable[[Message], None] | None = None
    ) -> None:
        """Start a bus on a new record, and continue the transcript if there is one.

        `take` applies each message to the record, for a host that has more to do with it.
        """
        self.record = record
        self._writer = writer = Writer(transcript) if transcript else None
        stored = (writer.append, writer.past) if writer else (None, [])
        try:
            self.bus = Bus(record.mechanism.kinds, take or record.apply, *stored)
        except BaseException:
            self.close()
            raise

    def publish(self, publisher: str, data: bytes) -> None:
        self.bus.publish(publisher, data)
        # A power cut loses at most the round under way, which the parties would only repeat.
        if self._writer and (publisher not in self.record.terms.centres or not self.record.turns):
            self._writer.sync()

    def has_news_for(self, parties: Container[str], read: int) -> bool:
        """Whether parties that have read this many messages should hear more now.

        Waking only those who must act keeps a turn at one call, however many parties there are.
        """
        turns = self.record.turns
        return read < len(self.bus.log) and (not turns or any(t.party in parties for t in turns))

    def close(self) -> None:
        if self._writer:
            self._writer.close()
