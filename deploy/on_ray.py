"""The Ray runtime. The driver starts the actors and watches; they negotiate among themselves."""

import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from broadcast.codec import decode
from broadcast.messages import REGULATOR
from ctop_data.errors import RunError
from deploy.actors import Authenticator, BusActor, CentreActor, Link, RegulatorActor
from deploy.clock import Clock
from deploy.failures import explained
from deploy.import_path import sent_whole
from deploy.plan import Plan, Watcher
from deploy.reserves import centre_key, is_reference
from deploy.session import ray_session, short_temporary_folder
from regulator.record import Record

PLACEMENT_WAIT_S = 15  # for nodes that are still joining
FAREWELL_S = 3  # Ray reports an actor that is killed in a call as a failure


@dataclass(frozen=True)
class RunActors:
    """The actors of one run. They have no names, so two runs on one cluster cannot meet."""

    bus: Any
    regulator: Any
    runs: dict[Any, str]  # each party's one long call, and whose it is
    starts: list[Any]  # for each centre, a call that returns once its process is up


def negotiate(plan: Plan, watch: Watcher, address: str | None = None) -> Record:
    if not address:
        plan.model.compile()  # once here, rather than in every actor at the same time
    with ray_session(address) as ray, short_temporary_folder() as scratch:
        _await_resources(ray, plan.placement)
        transcript = (plan.transcript or scratch / "transcript").absolute()
        with sent_whole(ray, plan.own_code()), launch(ray, plan, transcript) as actors:
            return follow(ray, plan, actors, watch)


@contextmanager
def launch(ray: Any, plan: Plan, transcript: Path) -> Iterator[RunActors]:
    from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

    terms, model = plan.terms, ray.put(plan.model)  # one copy a node, mapped by all its actors
    at_bus, bus_badges = Authenticator.with_badges([*terms.centres, REGULATOR])
    at_regulator, sealed_badges = Authenticator.with_badges(terms.centres)
    # The bus writes the run folder, which is on the driver's machine.
    here = NodeAffinitySchedulingStrategy(ray.get_runtime_context().get_node_id(), soft=False)
    with ExitStack() as cleanup:

        def start(kind: type, *arguments: object, **options: object) -> Any:
            actor = _restartable(ray, kind).options(**options).remote(*arguments)
            cleanup.callback(ray.kill, actor)
            return actor

        bus = start(
            BusActor, terms, model, at_bus, transcript, plan.policy, scheduling_strategy=here
        )
        regulator = start(
            RegulatorActor,
            terms,
            model,
            at_regulator,
            plan.policy,
            scheduling_strategy=here,
            max_concurrency=8,
        )
        runs = {regulator.run.remote(Link(bus, bus_badges[REGULATOR])): REGULATOR}
        starts = []
        for name in terms.centres:
            own_plan = plan.for_centre(name)
            if terms.needs_keys and not own_plan.key and not is_reference(own_plan.reserve):
                own_plan = replace(
                    own_plan, key=centre_key(name)
                )  # the key travels with the reserve
            pinned = {plan.placement[name]: 0.001} if name in plan.placement else {}
            centre = start(CentreActor, resources=pinned, scheduling_strategy="SPREAD")
            links = Link(bus, bus_badges[name]), Link(regulator, sealed_badges[name])
            starts.append(centre.__ray_ready__.remote())
            runs[centre.run.remote(own_plan, model, *links)] = name
        yield RunActors(bus, regulator, runs, starts)


def follow(ray: Any, plan: Plan, actors: RunActors, watch: Watcher) -> Record:
    record, running = Record(plan.terms, plan.model, plan.policy), dict(actors.runs)
    clock, read, defaults = (
        Clock(ray, plan, actors.regulator, actors.starts, record),
        0,
        dict[str, set[int]](),
    )
    news = actors.bus.watch.remote(read)
    while record.stage != "over":
        ready, _ = ray.wait([*running, news], timeout=0.5)
        if ready == [news]:
            with explained(ray, "the bus"):
                records = ray.get(news)
            for data in records:
                record.apply(message := decode(data))
                watch(record)
                clock.hear(message.sender)
            read += len(records)
            news = actors.bus.watch.remote(read)
        elif ready:
            name = running.pop(ready[0])
            with explained(ray, name), clock.bearing_the_loss_of(name):
                defaults[name] = ray.get(ready[0])
        clock.check()
    leaving = [run for run, name in running.items() if name not in record.exclusions]
    for run in ray.wait(leaving, num_returns=len(leaving), timeout=FAREWELL_S)[0]:
        with explained(ray, running[run]), suppress(ray.exceptions.RayActorError):
            defaults[running[run]] = ray.get(run)
    plan.collect(record, defaults)
    return record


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
