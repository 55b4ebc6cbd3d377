"""The Ray runtime. The driver starts the actors and watches; they negotiate among themselves."""

import logging
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

from broadcast.codec import decode
from broadcast.mechanism import Mechanism
from broadcast.messages import CENTRE, REGULATOR, Terms
from ctop_data.errors import RunError, printable, some
from deploy.actors import (
    AirlineActor,
    Briefing,
    BusActor,
    CentreActor,
    CourierActor,
    Hosted,
    Link,
    PartyActor,
    RegulatorActor,
)
from deploy.badges import DRIVER, Authenticator
from deploy.clock import PATIENCE_S, Clock
from deploy.failures import explained
from deploy.parts import Sender
from deploy.plan import CentrePlan, Negotiate, Plan, Watcher
from deploy.reserves import centre_key, is_reference, tell_of_key
from deploy.startup.import_path import sent_whole
from deploy.startup.local import short_temporary_folder
from deploy.startup.session import ray_session
from regulator.record import Record

PLACEMENT_WAIT_S = 15  # for nodes that are still joining
THREADS = 8  # of an actor that takes calls while it runs
FAREWELL_S = 3  # Ray reports an actor that is killed in a call as a failure


@contextmanager
def started(
    mechanism: Mechanism,
    terms: Terms,
    placement: Mapping[str, str],
    address: str | None,
    meanwhile: Callable[[], None],
) -> Iterator[Negotiate]:
    """Start one set of actors for any number of negotiations, and do `meanwhile` as they start."""
    with ExitStack() as cleanup:
        # Both threads change the filters of warnings, and could leave them mixed up.
        with warnings.catch_warnings(), ThreadPoolExecutor(1) as beside:
            done = beside.submit(meanwhile)
            ray = cleanup.enter_context(ray_session(address))
            _await_resources(ray, placement)
            scratch = cleanup.enter_context(short_temporary_folder())
            sender = Sender(ray, bool(address))
            actors = Actors(ray, mechanism, terms, placement, sender, scratch, cleanup)
            done.result()
        yield actors.negotiate


class Actors:
    """The bus and the parties on Ray. Being unnamed, two runs' cannot meet."""

    def __init__(
        self,
        ray: Any,
        mechanism: Mechanism,
        terms: Terms,
        placement: Mapping[str, str],
        sender: Sender,
        scratch: Path,
        cleanup: ExitStack,
    ) -> None:
        from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

        def start(kind: type, *arguments: object, **options: object) -> Any:
            actor = _restartable(ray, kind).options(**options).remote(*arguments)
            cleanup.callback(ray.kill, actor)
            return actor

        self._ray, self._scratch, self._number = ray, scratch, 0
        self._sender = sender
        centres, parties = terms.centres, [*mechanism.officials, *terms.holders]
        sharing = [name for name in terms.carriers if name not in placement]
        # By the first party that each actor hosts, which names it.
        self._hosted = {name: [name] for name in parties if name not in sharing}
        self._hosted |= dict.fromkeys(sharing[:1], sharing)
        at_bus, self._badges = Authenticator.with_badges([*parties, DRIVER])
        # The bus writes the run folder, which is on the driver's machine.
        here = NodeAffinitySchedulingStrategy(ray.get_runtime_context().get_node_id(), soft=False)
        self._bus = start(BusActor, at_bus, scheduling_strategy=here)
        self._parties: dict[str, Any] = {}
        badges: dict[str, dict[str, bytes]] = {}  # by recipient, then by sender
        for name in self._hosted:
            door, badges[name] = Authenticator.with_badges(parties)
            kind: type = CentreActor if name in centres else AirlineActor
            if name in terms.holders:
                threads = THREADS if CENTRE in mechanism.recipients else 1
                pinned = {placement[name]: 0.001} if name in placement else {}
                options: dict[str, Any] = {"resources": pinned, "scheduling_strategy": "SPREAD"}
                self._parties[name] = start(kind, door, max_concurrency=threads, **options)
            else:
                kind = RegulatorActor if name == REGULATOR else PartyActor
                options = {"scheduling_strategy": here, "max_concurrency": THREADS}
                self._parties[name] = start(kind, door, **options)
        reach = {name: self._parties[name] for name in mechanism.recipients - {CENTRE}}
        if CENTRE in mechanism.recipients:
            own = {name: self._parties[name] for name in centres}
            reach |= dict.fromkeys(centres, start(CourierActor, own, scheduling_strategy=here))
        self._recipients = {
            sender: {to: Link(actor, badges[to][sender]) for to, actor in reach.items()}
            for sender in parties
        }
        self._starts = [self._parties[name].ready.remote() for name in centres]

    def negotiate(self, plan: Plan, watch: Watcher) -> Record:
        self._number += 1
        transcript = (plan.transcript or self._scratch / str(self._number)).absolute()
        with sent_whole(self._ray, plan.own_code()):
            public = plan.terms, self._sender.send(plan.model), plan.mechanism, plan.policy
            return self._follow(plan, Briefing(self._number, *public, transcript), watch)

    def _launch(self, plan: Plan, briefing: Briefing, name: str) -> Any:
        """Start an actor's one long call."""
        hosted = {each: self._hosting(plan, each) for each in self._hosted[name]}
        return self._parties[name].run.remote(briefing, hosted)

    def _hosting(self, plan: Plan, name: str) -> Hosted:
        own = plan.for_party(name)
        if isinstance(own, CentrePlan) and own.lacks_key and not is_reference(own.reserve):
            own = replace(own, key=centre_key(name))  # the key travels with the reserve
        return Hosted(own, Link(self._bus, self._badges[name]), self._recipients[name])

    def _follow(self, plan: Plan, briefing: Briefing, watch: Watcher) -> Record:
        """Launch the parties, and follow the log to its end, keeping time."""
        running = {self._launch(plan, briefing, name): name for name in self._parties}
        ray, record = self._ray, plan.record()
        clock = Clock(ray, plan, self._parties, self._starts, record, briefing.number)
        read, overdrawn = 0, list[str]()
        look = partial(self._bus.watch.remote, self._badges[DRIVER], ray.put(briefing))
        news = look(read)
        while record.turns:
            ready, _ = ray.wait([*running, news], timeout=0.5)
            if ready == [news]:
                with explained(ray, "the bus"):
                    records = ray.get(news)
                for data in records:
                    record.apply(message := decode(data, plan.mechanism.kinds))
                    watch(record)
                    clock.hear(message.sender)
                read += len(records)
                news = look(read) if record.turns else None
            elif ready:
                name = running.pop(ready[0])
                with explained(ray, name), clock.bearing_the_loss_of(name):
                    if isinstance(answer := ray.get(ready[0]), str):
                        tell_of_key(answer)
                        running[self._launch(plan, briefing, name)] = name
                    else:
                        overdrawn += answer
            clock.check()
        overdrawn += self._last_words(plan, record, running)
        for name in filter(overdrawn.__contains__, plan.terms.holders):
            plan.on_default(name)
        return record

    def _last_words(self, plan: Plan, record: Record, running: dict[Any, str]) -> list[str]:
        """Let the parties leave, and give those that cannot pay.

        Only a party knows that. So one that may have hidden a shortfall gets all the time that the
        run allows, and the others only a moment.
        """
        ray, answers = self._ray, dict[str, list[str]]()
        doubtful = {
            run: name
            for run, name in running.items()
            if any(plan.may_default(record, each) for each in self._hosted[name])
        }
        leaving = [run for run, name in running.items() if name not in record.exclusions]
        farewell_s = min(plan.timeout_s, PATIENCE_S) if plan.terms.revision else FAREWELL_S
        for runs, wait_s in (([*doubtful], plan.timeout_s), (leaving, farewell_s)):
            for run in ray.wait(runs, num_returns=len(runs), timeout=wait_s)[0]:
                with explained(ray, running[run]), suppress(ray.exceptions.RayActorError):
                    if isinstance(answer := ray.get(run), str):
                        tell_of_key(answer)
                    else:
                        answers[running[run]] = answer
        if unheard := [name for name in doubtful.values() if name not in answers]:
            said = f"{some(unheard)} did not say within {plan.timeout_s:g} s whether it can pay"
            logging.getLogger("dctop").warning("%s", printable(said))
        return [name for names in answers.values() for name in names]


def _await_resources(ray: Any, placement: Mapping[str, str]) -> None:
    deadline = time.monotonic() + PLACEMENT_WAIT_S
    while unmet := [item for item in placement.items() if item[1] not in ray.cluster_resources()]:
        if time.monotonic() > deadline:
            centre, resource = unmet[0]
            raise RunError(
                f"{centre} cannot be placed: no node has the resource {resource}; "
                f"start one with --resources '{{\"{resource}\": 1}}'"
            )
        time.sleep(0.5)


@cache
def _restartable(ray: Any, kind: type) -> Any:
    # Actors that claimed a CPU each would hang once they outnumbered the cores.
    return ray.remote(num_cpus=0, max_restarts=-1, max_task_retries=-1)(kind)
