"""A bus with its referee and its transcript: what either runtime hosts."""

from pathlib import Path

from broadcast.bus import Bus
from broadcast.messages import REGULATOR, Proposal, Terms
from broadcast.transcript import Writer
from ctop_data.cost.model import CostModel
from deploy.prices import Prices, prices_of
from regulator.policies import Policy
from regulator.record import Record


class HostedBus:
    def __init__(
        self, terms: Terms, model: CostModel, transcript: Path | None, policy: Policy | None = None
    ) -> None:
        """Start a bus, which continues the transcript if there is one."""
        self.record = Record(terms, model, policy)
        self._writer = Writer(transcript) if transcript else None
        if self._writer:
            self.bus = Bus(self.record.apply, self._writer.append, self._writer.past)
        else:
            self.bus = Bus(self.record.apply)

    def publish(self, publisher: str, data: bytes) -> None:
        self.bus.publish(publisher, data)
        # A power cut loses at most the round under way, which the parties would only repeat.
        if self._writer and publisher == REGULATOR:
            self._writer.sync()

    def has_news_for(self, party: str, read: int) -> bool:
        """Whether a party that has read this many messages should hear more now.

        Waking only those who must act keeps a turn at one call, however many parties there are.
        """
        if read >= len(self.bus.log):
            return False
        # After a verdict too, since a regulator that has restarted needs the reports again.
        is_for_all = self.record.stage in ("reports", "update", "call", "over")
        return is_for_all or party in self.record.awaited()

    def prices_since(self, read: int) -> Prices:
        """Those of the latest pool, for a party that has yet to read one of its proposals."""
        is_news = any(isinstance(message, Proposal) for message in self.bus.messages[read:])
        pooled = [now for now in self.record.rounds[-2:] if now.pool]
        return prices_of(pooled[-1]) if is_news and pooled else {}

    def close(self) -> None:
        if self._writer:
            self._writer.close()
