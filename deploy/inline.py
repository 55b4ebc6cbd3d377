"""The inline runtime: the same parties and the same bus, taking turns in one process."""

from collections.abc import Callable

from agents.artcc import Artcc
from broadcast.codec import encode
from broadcast.messages import REGULATOR, Report
from deploy.hosted_bus import HostedBus
from deploy.plan import Plan, Watcher
from regulator.oversight import Regulator
from regulator.record import Record


def negotiate(
    plan: Plan, watch: Watcher, on_report: Callable[[Report], None] = lambda _: None
) -> Record:
    """`on_report` sees what the regulator is told, for studies of the regulator's view."""
    regulator = Regulator(plan.terms, plan.model)
    centres = {name: plan.for_centre(name).centre(plan.model) for name in plan.terms.centres}
    parties: dict[str, Artcc | Regulator] = {**centres, REGULATOR: regulator}
    with HostedBus(plan.terms, plan.model, plan.transcript) as hosted:
        record, log, read = hosted.record, hosted.bus.messages, 0
        while True:
            for message in log[read:]:
                for party in parties.values():
                    party.observe(message)
            read = len(log)
            watch(record)
            if record.stage == "over":
                return record
            speaker = (regulator.missing() or record.awaited())[0]
            for message in parties[speaker].speak():
                if isinstance(message, Report):
                    regulator.receive(message)
                    on_report(message)
                else:
                    hosted.publish(speaker, encode(message))
