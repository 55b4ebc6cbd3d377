"""The inline runtime: the same parties and the same bus, taking turns in one process."""

from collections.abc import Callable
from contextlib import closing

from agents.artcc import Artcc
from broadcast.codec import MessageError, encode
from broadcast.messages import REGULATOR, AnyMessage, Report
from ctop_data.errors import RunError, broke_the_rules, some
from deploy.hosted_bus import HostedBus
from deploy.plan import Plan, Watcher
from regulator.oversight import Regulator
from regulator.record import Record
from regulator.rulings import TWO_ANSWERS


class SilenceError(RunError):
    """Raised when those who must speak will not."""


def negotiate(
    plan: Plan,
    watch: Watcher = lambda _: None,
    on_report: Callable[[Report], None] = lambda _: None,
) -> Record:
    """Hold a negotiation to its end in this process, and give its record.

    `on_report` sees what the regulator is told, for studies of the regulator's view.
    """
    regulator = Regulator(plan.terms, plan.model, plan.policy)
    centres = {name: plan.for_centre(name).centre(plan.model) for name in plan.terms.centres}
    parties: dict[str, Artcc | Regulator] = {**centres, REGULATOR: regulator}
    with closing(HostedBus(plan.terms, plan.model, plan.transcript, plan.policy)) as hosted:
        record, log, read = hosted.record, hosted.bus.messages, 0
        while True:
            for message in log[read:]:
                for party in parties.values():
                    party.observe(message)
            read = len(log)
            watch(record)
            if record.stage == "over":
                plan.collect(record, {name: centre.defaults for name, centre in centres.items()})
                return record
            for message in _next_words(parties, regulator, record):
                if isinstance(message, Report):
                    regulator.receive(message)
                    on_report(message)
                    continue
                try:
                    hosted.publish(message.sender, encode(message))
                except MessageError as error:
                    if plan.policy is None or message.sender != REGULATOR:
                        raise
                    raise broke_the_rules(
                        "the policy", plan.policy, f"{TWO_ANSWERS}: {error}"
                    ) from None


def _next_words(
    parties: dict[str, Artcc | Regulator], regulator: Regulator, record: Record
) -> list[AnyMessage]:
    """The messages of the next party to speak. One that owes a message and gives none is silent."""
    awaited = regulator.missing() or record.awaited()
    for speaker in dict.fromkeys([REGULATOR, *awaited]):
        if said := parties[speaker].speak():
            return said
    if len(awaited) + len(record.exclusions) < len(record.terms.centres):
        regulator.give_up_on(awaited)
    if said := regulator.speak():
        return said
    only = "and only a guarded policy goes on without it"
    why = "so nobody is left" if record.terms.guarded else only
    raise SilenceError(f"{some(awaited, 20)} stays silent, {why}")
