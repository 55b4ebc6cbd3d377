"""The bus, a centre and the regulator as Ray actors.

Ray restarts a dead actor and repeats the calls that it had not answered. Each actor then starts
from nothing and reads the log again. A centre is handed the bus and the regulator, never another
centre.
"""

import asyncio
import hashlib
import secrets
import threading
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from broadcast.codec import MessageError
from broadcast.messages import REGULATOR, Terms
from ctop_data.cost.model import CostModel
from ctop_data.errors import RunError
from deploy.endpoint import Endpoint
from deploy.hosted_bus import HostedBus
from deploy.plan import CentrePlan
from regulator.oversight import Regulator
from regulator.policies import Policy

POLL_S = 1.0  # a party with no news hears back this often, and then repeats what it owes
WATCH_S = 0.25


@dataclass(frozen=True)
class Authenticator:
    """Tells who is calling from the badge that they show. It keeps only the badges' hashes."""

    names: dict[bytes, str]

    @classmethod
    def with_badges(cls, names: Iterable[str]) -> tuple["Authenticator", dict[str, bytes]]:
        badges = {name: secrets.token_bytes(16) for name in names}
        return cls({hashlib.sha256(badge).digest(): name for name, badge in badges.items()}), badges

    def admit(self, badge: object) -> str:
        name = isinstance(badge, bytes) and self.names.get(hashlib.sha256(badge).digest())
        if not name:
            raise MessageError("the badge belongs to no party of this run")
        return name


class Reply(NamedTuple):
    records: list[bytes]  # the log from where the caller had read to
    refusal: str | None = None


class Link(NamedTuple):
    actor: Any
    badge: bytes


class BusActor:
    def __init__(
        self,
        terms: Terms,
        model: CostModel,
        authenticator: Authenticator,
        transcript: Path,
        policy: Policy | None = None,
    ) -> None:
        self._authenticator = authenticator
        self._grown = asyncio.Condition()
        self._failure: Exception | None = None
        try:
            self._hosted = HostedBus(terms, model, transcript, policy)
        except Exception as error:  # from here, it would reach the driver only as text
            self._failure = error

    async def exchange(self, badge: bytes, outgoing: list[bytes], read: int) -> Reply:
        """Publish, then wait until the caller has something to act on."""
        self._check()
        try:
            party = self._authenticator.admit(badge)
        except MessageError as error:
            return Reply([], str(error))
        try:
            for data in outgoing:
                self._hosted.publish(party, data)
        except MessageError as error:
            return Reply(self._hosted.bus.log[read:], str(error))
        except OSError as error:
            self._failure = error
            raise
        async with self._grown:
            self._grown.notify_all()
            with suppress(TimeoutError):
                async with asyncio.timeout(POLL_S):
                    await self._grown.wait_for(lambda: self._hosted.has_news_for(party, read))
        return Reply(self._hosted.bus.log[read:])

    async def watch(self, read: int) -> list[bytes]:
        """For observers: the log so far, as soon as the stage changes or a moment has passed."""
        self._check()
        record, stage = self._hosted.record, self._hosted.record.stage
        async with self._grown:
            with suppress(TimeoutError):
                async with asyncio.timeout(WATCH_S):
                    await self._grown.wait_for(lambda: record.stage != stage or stage == "over")
        return self._hosted.bus.log[read:]

    def _check(self) -> None:
        if self._failure:
            raise self._failure


class CentreActor:
    def run(self, own_plan: CentrePlan, model: CostModel, bus: Link, regulator: Link) -> set[int]:
        """Gives the settled rounds that it could not pay for."""
        endpoint = Endpoint(centre := own_plan.centre(model))
        while not endpoint.party.finished:
            for report in endpoint.outbox().sealed:
                _call(regulator.actor.submit, regulator.badge, report)
            endpoint.take(
                endpoint.read, _publish(own_plan.name, bus, endpoint.outbox().public, endpoint.read)
            )
        return centre.defaults


class RegulatorActor:
    """Threaded: `submit` is called while `run` waits."""

    def __init__(
        self, terms: Terms, model: CostModel, authenticator: Authenticator, policy: Policy | None
    ) -> None:
        self._authenticator = authenticator
        self._regulator = Regulator(terms, model, policy)
        self._endpoint = Endpoint(self._regulator)
        self._heard = threading.Condition()

    def run(self, bus: Link) -> None:
        while not self._regulator.finished:
            with self._heard:
                self._heard.wait_for(lambda: not self._regulator.missing())
                outgoing, read = self._endpoint.outbox().public, self._endpoint.read
            records = _publish(REGULATOR, bus, outgoing, read)
            with self._heard:
                self._endpoint.take(read, records)

    def submit(self, badge: bytes, report: bytes) -> str | None:
        """Take a sealed report. Gives the reason if it is refused."""
        with self._heard:
            try:
                self._endpoint.take_report(self._authenticator.admit(badge), report)
            except MessageError as error:
                return str(error)
            self._heard.notify_all()
        return None

    def give_up_on(self, names: list[str]) -> None:
        with self._heard:
            self._endpoint.give_up_on(names)
            self._heard.notify_all()

    def missing(self) -> list[str]:
        with self._heard:
            return self._regulator.missing()


def _publish(name: str, bus: Link, outgoing: list[bytes], read: int) -> list[bytes]:
    """An exclusion may overtake a message, so only a refusal with no news is an error."""
    reply: Reply = _call(bus.actor.exchange, bus.badge, outgoing, read)
    if reply.refusal and not reply.records:
        raise RunError(f"the bus refused a message of {name}: {reply.refusal}")
    return reply.records


def _call(method: Any, *arguments: object) -> Any:
    import ray

    return ray.get(method.remote(*arguments))
