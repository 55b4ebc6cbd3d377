"""Hand a negotiation to its runtime, and follow it to its result."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ctop_data.scenario import Scenario
from dctop.runs.folder import RunFolder, RunHead
from dctop.runs.own_code import OwnCode
from dctop.runs.result import Result, RoundSummary, Stopwatch, result_of, summary_of, with_flown
from deploy import inline, on_ray
from deploy.plan import Plan
from deploy.reserves import ReserveSource
from deploy.runtime import Runtime
from regulator.record import Record, Stage


class Progress(NamedTuple):
    """Where a negotiation stands. `closed` is set once for each round, when it has its verdict."""

    round: int
    stage: Stage
    awaited: list[str]
    closed: RoundSummary | None


@dataclass(frozen=True)
class Negotiation:
    """A run whose input has been checked. With a folder, it continues the transcript there."""

    head: RunHead
    scenario: Scenario
    folder: RunFolder | None
    reserves: Mapping[str, ReserveSource] = field(repr=False)
    placement: Mapping[str, str]
    runtime: Runtime
    timeout_s: float
    own: OwnCode = field(repr=False)

    def conduct(self, watch: Callable[[Progress], None] | None) -> tuple[Record, Result]:
        head, cannot_pay = self.head, list[str]()
        plan = Plan(
            head.terms,
            self.scenario.model,
            self.reserves,
            self.own.search_or(head.search),
            head.seed,
            transcript=self.folder.transcript if self.folder else None,
            placement=self.placement,
            timeout_s=self.timeout_s,
            policy=self.own.policy,
            strategies=self.own.strategies,
            on_default=cannot_pay.append,
        )
        stopwatch, report_progress = Stopwatch(), reporter(watch)

        def observe(record: Record) -> None:
            stopwatch(record)
            report_progress(record)

        if self.runtime.name == "inline":
            record = inline.negotiate(plan, observe)
        else:
            record = on_ray.negotiate(plan, observe, self.runtime.address)
        result = result_of(self.scenario, record, head.settings(), stopwatch.timings())
        result = replace(result, cannot_pay=cannot_pay)
        return record, with_flown(result, self.scenario, record) if head.fly else result


def reporter(watch: Callable[[Progress], None] | None) -> Callable[[Record], None]:
    told = 0

    def report_progress(record: Record) -> None:
        nonlocal told
        if watch:
            now = len(record.rounds), record.stage, record.awaited()
            for index in range(told, len(record.closed)):
                watch(Progress(*now, summary_of(record, index)))
            told = len(record.closed)
            watch(Progress(*now, None))

    return report_progress
