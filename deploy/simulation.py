"""A negotiation over a network that loses, repeats and reorders, among parties that crash.

It has the endpoints and the bus of a run on Ray, in one process and under one seed.
"""

import random
from collections import Counter
from collections.abc import Callable
from functools import partial

from broadcast.codec import MessageError
from ctop_data.errors import RunError
from deploy.endpoint import Endpoint
from deploy.hosted_bus import HostedBus
from deploy.plan import Plan
from regulator.record import Record

BUS = "the bus"


class Simulation:
    """Each step lets one party call the bus, delivers one packet in flight, or crashes someone.

    The bus crashes only if the plan has a transcript. `faults` counts what has gone wrong.
    """

    def __init__(self, plan: Plan, seed: int) -> None:
        self.plan, self.random = plan, random.Random(seed)
        self.faults = Counter[object]()
        self.hosted = HostedBus(plan.record(), plan.transcript)
        self.endpoints = {name: self._endpoint(name) for name in plan.parties}
        self._in_flight: list[Callable[[], None]] = []

    def run(self, most_steps: int = 200_000) -> Record:
        crash_rate = self.random.choice([0.002, 0.01, 0.03])
        mortal = [*self.endpoints, *([BUS] if self.plan.transcript else [])]
        for _ in range(most_steps):
            if not any(each.record.turns for each in self.endpoints.values()):
                self.hosted.close()
                return self.hosted.record
            if self.random.random() < crash_rate:
                self.crash(self.random.choice(mortal))
            elif self.random.random() < 3 / (3 + len(self._in_flight) ** 2):
                self.call(self.random.choice([*self.endpoints]))
            else:
                self._in_flight.pop(self.random.randrange(len(self._in_flight)))()
        raise RunError(f"it has not ended after {most_steps:,} steps")

    def call(self, name: str) -> None:
        endpoint = self.endpoints[name]
        for to, data in endpoint.outbox().sealed:
            self._send(partial(self._deliver, name, to, data))
        self._send(partial(self._exchange, name, endpoint.outbox().public, endpoint.read))

    def crash(self, name: str) -> None:
        self.faults[self.plan.terms.role_of(name), self.hosted.record.stage] += 1
        if name == BUS:
            self.hosted.close()
            self.hosted = HostedBus(self.plan.record(), self.plan.transcript)
        else:
            self.endpoints[name] = self._endpoint(name)

    def _endpoint(self, name: str) -> Endpoint:
        return Endpoint(self.plan.for_party(name).brief(), self.plan.record())

    def _send(self, delivery: Callable[[], None]) -> None:
        copies = self.random.choices([0, 1, 2], [1, 8, 1])[0]
        self.faults[f"{copies} copies"] += 1
        self._in_flight += [delivery] * copies

    def _deliver(self, sender: str, to: str, data: bytes) -> None:
        self.endpoints[to].take_sealed(sender, data)

    def _exchange(self, name: str, outgoing: list[bytes], read: int) -> None:
        log = self.hosted.bus.log
        try:
            for data in outgoing:
                self.hosted.publish(name, data)
        except MessageError as error:
            if read == len(log):
                raise RunError(f"the bus refused a message of {name}: {error}") from None
            self.faults["overtaken"] += 1
        has_timed_out = self.random.random() < 0.1
        if has_timed_out or self.hosted.has_news_for([name], read):
            news = log[read:]
            self._send(lambda: self.endpoints[name].take(read, news))
