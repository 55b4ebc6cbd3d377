"""The bus and the parties as Ray actors.

Ray restarts a dead actor and repeats the calls that it had not answered. Each actor then starts
from nothing and reads the log again. A party is handed the bus, and a way to reach those to whom it
may send sealed messages. It is never handed a centre.

The same actors may hold several negotiations in turn. Each call names the one that it is for, by
its number, and a call for one that is past has no effect.
"""

import asyncio
import queue
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from broadcast.codec import MessageError
from broadcast.mechanism import Mechanism
from broadcast.messages import Terms
from ctop_data.errors import RunError
from deploy.badges import DRIVER, Authenticator
from deploy.endpoint import Endpoint
from deploy.hosted_bus import HostedBus
from deploy.parts import SentModel
from deploy.plan import CentrePlan, PartyPlan
from deploy.prices import Noted, Prices, Quoted
from deploy.reserves import make_key
from regulator.policies import Policy
from regulator.record import Record

POLL_S = 1.0  # a party with no news hears back this often, and then repeats what it owes
WATCH_S = 0.25

Inbox = queue.SimpleQueue[Callable[[Endpoint], bool | None]]  # each gives whether it was awaited


class Reply(NamedTuple):
    records: list[bytes]  # the log from where the caller had read to
    refusal: str | None = None
    is_past: bool = False
    prices: Prices | None = None


class Briefing(NamedTuple):
    """What the bus and every party are told of one negotiation."""

    number: int
    terms: Terms
    model: SentModel
    mechanism: Mechanism
    policy: Policy | None
    transcript: Path

    def record(self) -> Record:
        return Record(self.terms, self.model.received(), self.mechanism, self.policy)


class Link(NamedTuple):
    """An actor, and the badge to show it."""

    actor: Any
    badge: bytes


class Hosted(NamedTuple):
    """A party that an actor hosts, with its ways to the bus and to those whom it may seal for."""

    own: PartyPlan
    bus: Link
    recipients: Mapping[str, Link]


class BusActor:
    def __init__(self, authenticator: Authenticator) -> None:
        self._authenticator = authenticator
        self._grown = asyncio.Condition()
        self._number = 0
        self._hosted: HostedBus
        self._prices: Noted
        self._failure: Exception | None = None

    async def exchange(
        self,
        badge: bytes,
        number: int,
        outgoing: list[bytes],
        read: int,
        wait_s: float = POLL_S,
        others: Sequence[str] = (),
    ) -> Reply:
        """Publish, then wait until the caller has something to act on, or these `others` have."""
        try:
            party = self._authenticator.admit(badge)
        except MessageError as error:
            return Reply([], str(error))
        await self._until(lambda: self._number >= number, POLL_S)
        if self._number != number:
            return Reply([], is_past=self._number > number)
        hosted = self._checked()
        try:
            for data in outgoing:
                hosted.publish(party, data)
        except MessageError as error:
            return Reply(hosted.bus.log[read:], str(error))
        except OSError as error:
            self._failure = error
            raise
        async with self._grown:
            self._grown.notify_all()
        await self._until(lambda: hosted.has_news_for({party, *others}, read), wait_s)
        return Reply(hosted.bus.log[read:], prices=self._prices.since(read))

    async def watch(self, badge: bytes, briefing: Briefing, read: int) -> list[bytes]:
        """Give the driver the log from `read` on, once the stage changes or a moment has passed.

        It is also how a bus, new or restarted, learns what is being negotiated.
        """
        if self._authenticator.admit(badge) != DRIVER:
            raise MessageError("only the driver opens a negotiation")
        if briefing.number > self._number:
            await self._host(briefing)
        hosted = self._checked()
        record, stage = hosted.record, hosted.record.stage
        await self._until(lambda: record.stage != stage or stage == "over", WATCH_S)
        return hosted.bus.log[read:]

    async def _host(self, briefing: Briefing) -> None:
        record = await asyncio.to_thread(briefing.record)
        self._prices = Noted(record)
        if self._number:
            self._hosted.close()
        try:
            self._hosted = HostedBus(record, briefing.transcript)
        except Exception as error:  # the parties are to hear of it too
            self._failure = error
        self._number = briefing.number
        async with self._grown:
            self._grown.notify_all()

    async def _until(self, holds: Callable[[], bool], longest_s: float) -> None:
        async with self._grown:
            with suppress(TimeoutError):
                async with asyncio.timeout(longest_s):
                    await self._grown.wait_for(holds)

    def _checked(self) -> HostedBus:
        if self._failure:
            raise self._failure
        return self._hosted


class PartyActor:
    """Hosts a party. One that is sent sealed messages has threads, for calls during `run`."""

    def __init__(self, authenticator: Authenticator) -> None:
        self._authenticator = authenticator
        self._inboxes: dict[int, Inbox] = defaultdict(queue.SimpleQueue)  # by negotiation
        self._missing: tuple[int, list[str]] = 0, []

    def ready(self) -> None:
        """Do nothing. An answer shows that the actor has started."""

    def run(self, briefing: Briefing, hosted: Mapping[str, Hosted]) -> list[str] | str:
        """Negotiate, and give the parties that cannot pay what they then owe.

        A centre that must first make a key gives a note on that at once, and is then called again.
        """
        own, *others = (each.own for each in hosted.values())
        if isinstance(own, CentrePlan) and own.lacks_key and (note := make_key()):
            return note
        number, record = briefing.number, briefing.record()
        record.model.price = quoted = Quoted(record.model.price)
        endpoint = Endpoint(own.brief(), record, *(each.brief() for each in others))
        inbox = self._inboxes[number]
        while record.turns:
            while not inbox.empty():
                inbox.get()(endpoint)
            (public, sealed), (own, bus, recipients) = (
                endpoint.outbox(),
                hosted[endpoint.party.name],
            )
            # These go beside the call to the bus, which saves a round trip.
            sent = [
                recipients[to].actor.submit.remote(recipients[to].badge, number, to, data)
                for to, data in sealed
            ]
            self._missing = number, (missing := endpoint.party.missing())
            if missing and not public and _hears(inbox, endpoint):
                continue
            waiting = endpoint.read, 0 if missing else POLL_S, [*hosted]
            reply: Reply = _got(bus.actor.exchange.remote(bus.badge, number, public, *waiting))
            _got(sent)
            if reply.is_past:
                return []
            if reply.refusal and not reply.records:  # with news, an interruption has overtaken it
                raise RunError(f"the bus refused a message of {own.name}: {reply.refusal}")
            quoted.hear(reply.prices or {})
            endpoint.take(endpoint.read, reply.records)
        self._inboxes.pop(number, None)
        return [party.name for party in endpoint.parties if not party.can_pay()]

    def submit(self, badge: bytes, number: int, to: str, data: bytes) -> str | None:
        """Take a sealed message. Gives the reason if its sender is unknown."""
        try:
            sender = self._authenticator.admit(badge)
        except MessageError as error:
            return str(error)
        self._inboxes[number].put(partial(_deliver, sender, data))
        return None

    def give_up_on(self, number: int, names: list[str]) -> None:
        self._inboxes[number].put(lambda endpoint: endpoint.give_up_on(names))

    def missing(self, number: int) -> list[str]:
        return self._missing[1] if self._missing[0] == number else []


class CentreActor(PartyActor):
    """Named for its role, as a list of processes shows it."""


class RegulatorActor(PartyActor):
    """Named likewise."""


class AirlineActor(PartyActor):
    """Named likewise. The airlines that are not placed on a node share one."""


class CourierActor:
    """Passes sealed messages on to the centres, so that their senders need no centre's handle."""

    def __init__(self, centres: Mapping[str, Any]) -> None:
        self._centres = centres

    def submit(self, badge: bytes, number: int, to: str, data: bytes) -> None:
        self._centres[to].submit.remote(badge, number, to, data)


def _hears(inbox: Inbox, endpoint: Endpoint) -> bool:
    """Wait for a sealed message, and give whether it was one of those that were missing.

    Any other may be early, which shows that the log has grown.
    """
    with suppress(queue.Empty):
        return bool(inbox.get(timeout=POLL_S)(endpoint))
    return False


def _deliver(sender: str, data: bytes, endpoint: Endpoint) -> bool:
    with suppress(MessageError):  # its sender then counts as silent
        return endpoint.take_sealed(sender, data)
    return False


def _got(references: Any) -> Any:
    import ray

    return ray.get(references) if references else []
