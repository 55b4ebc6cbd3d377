"""The bus, a centre and the regulator as Ray actors.

Ray restarts a dead actor and repeats the calls that it had not answered. Each actor then starts
from nothing and reads the log again. A centre is handed the bus and the regulator, never another
centre.

The same actors may hold several negotiations in turn. Each call names the one that it is for, by
its number, and a call for one that is past has no effect.
"""

import asyncio
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from broadcast.codec import MessageError
from broadcast.messages import REGULATOR, Terms
from ctop_data.cost.model import CostModel
from ctop_data.errors import RunError
from deploy.badges import DRIVER, Authenticator
from deploy.endpoint import Endpoint
from deploy.hosted_bus import HostedBus
from deploy.parts import SentModel
from deploy.plan import CentrePlan
from deploy.prices import Prices, Quoted
from deploy.reserves import make_key
from regulator.oversight import Regulator
from regulator.policies import Policy

POLL_S = 1.0  # a party with no news hears back this often, and then repeats what it owes
WATCH_S = 0.25


class Reply(NamedTuple):
    records: list[bytes]  # the log from where the caller had read to
    refusal: str | None = None
    is_past: bool = False
    prices: Prices | None = None


class Briefing(NamedTuple):
    """What the bus and the regulator are told of one negotiation."""

    number: int
    terms: Terms
    model: SentModel
    policy: Policy | None
    transcript: Path


class Link(NamedTuple):
    """An actor, and the badge to show it."""

    actor: Any
    badge: bytes


class BusActor:
    def __init__(self, authenticator: Authenticator) -> None:
        self._authenticator = authenticator
        self._grown = asyncio.Condition()
        self._number = 0
        self._hosted: HostedBus
        self._failure: Exception | None = None

    async def exchange(self, badge: bytes, number: int, outgoing: list[bytes], read: int) -> Reply:
        """Publish, then wait until the caller has something to act on."""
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
        await self._until(lambda: hosted.has_news_for(party, read), POLL_S)
        return Reply(hosted.bus.log[read:], prices=hosted.prices_since(read))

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
        model = await asyncio.to_thread(briefing.model.received)
        if self._number:
            self._hosted.close()
        try:
            self._hosted = HostedBus(briefing.terms, model, briefing.transcript, briefing.policy)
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


class CentreActor:
    def run(
        self, number: int, own_plan: CentrePlan, model: SentModel, bus: Link, regulator: Link
    ) -> set[int] | str:
        """Negotiate, and give the settled rounds that it could not pay for.

        A centre that must first make a key gives a note on that at once, and is then called again.
        """
        if own_plan.terms.needs_keys and not own_plan.key and (note := make_key()):
            return note
        received, quoted = _received(model)
        endpoint = Endpoint(centre := own_plan.centre(received))
        while not centre.finished:
            public, sealed = endpoint.outbox()
            # The report goes beside the call to the bus, which saves a round trip.
            sent = [regulator.actor.submit.remote(regulator.badge, number, own) for own in sealed]
            reply = _publish(own_plan.name, bus, number, public, endpoint.read, quoted)
            _got(sent)
            if reply.is_past:
                break
            endpoint.take(endpoint.read, reply.records)
        return centre.defaults


class RegulatorActor:
    """Hosts the regulator. It has threads, since `submit` is called while `run` waits.

    A report that comes before `run` is dropped, and its centre repeats it.
    """

    def __init__(self, authenticator: Authenticator) -> None:
        self._authenticator = authenticator
        self._heard = threading.Condition()
        self._number = 0
        self._regulator: Regulator
        self._endpoint: Endpoint

    def run(self, briefing: Briefing, bus: Link) -> None:
        model, quoted = _received(briefing.model)
        regulator = Regulator(briefing.terms, model, briefing.policy)
        endpoint = Endpoint(regulator)
        with self._heard:
            if briefing.number < self._number:
                return
            self._number, self._regulator, self._endpoint = briefing.number, regulator, endpoint
        while not regulator.finished:
            with self._heard:
                self._heard.wait_for(lambda: not regulator.missing())
                outgoing, read = endpoint.outbox().public, endpoint.read
            if (reply := _publish(REGULATOR, bus, briefing.number, outgoing, read, quoted)).is_past:
                break
            with self._heard:
                endpoint.take(read, reply.records)

    def submit(self, badge: bytes, number: int, report: bytes) -> str | None:
        """Take a sealed report. Gives the reason if it is refused."""
        with self._heard:
            try:
                sender = self._authenticator.admit(badge)
                if number == self._number:
                    self._endpoint.take_report(sender, report)
            except MessageError as error:
                return str(error)
            self._heard.notify_all()
        return None

    def give_up_on(self, number: int, names: list[str]) -> None:
        with self._heard:
            if number == self._number:
                self._endpoint.give_up_on(names)
                self._heard.notify_all()

    def missing(self, number: int) -> list[str]:
        with self._heard:
            return self._regulator.missing() if number == self._number else []


def _received(sent: SentModel) -> tuple[CostModel, Quoted]:
    """A party's own model, and where that learns the bus's prices."""
    model = sent.received()
    model.price = quoted = Quoted(model.price)
    return model, quoted


def _publish(
    name: str, bus: Link, number: int, outgoing: list[bytes], read: int, quoted: Quoted
) -> Reply:
    """Send a party's messages to the bus, and give its reply.

    An exclusion may overtake a message, so only a refusal with no news is an error.
    """
    reply: Reply = _got(bus.actor.exchange.remote(bus.badge, number, outgoing, read))
    quoted.hear(reply.prices or {})
    if reply.refusal and not reply.records:
        raise RunError(f"the bus refused a message of {name}: {reply.refusal}")
    return reply


def _got(references: Any) -> Any:
    import ray

    return ray.get(references) if references else []
