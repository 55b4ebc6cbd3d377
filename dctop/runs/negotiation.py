"""Hand a negotiation to its runtime, and follow it to its result."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property

from broadcast.messages import Terms
from ctop_data.cost.concerns import Concerns
from ctop_data.cost.model import CostModel
from ctop_data.loading.drawn_concerns import places_of
from ctop_data.scenario import Scenario
from dctop.runs.folder import RunFolder, RunHead
from dctop.runs.own_code import OwnCode
from dctop.runs.progress import Stopwatch, Watch, reporter
from dctop.runs.result import Finished, R, Result, finished_of
from dctop.runs.true_costs import true_model
from deploy.concerns import ConcernSource, concerns_of
from deploy.plan import Plan
from deploy.reserves import ReserveSource
from deploy.runtime import Runtime
from regulator.record import Record

Hold = Callable[[Terms, CostModel], Record]  # holds a negotiation, or reads its transcript


@dataclass(frozen=True)
class Negotiation:
    """A run whose input has been checked. With a folder, it continues the transcripts there."""

    head: RunHead
    scenario: Scenario
    folder: RunFolder | None
    reserves: Mapping[str, ReserveSource] = field(repr=False)
    placement: Mapping[str, str]
    runtime: Runtime
    timeout_s: float
    own: OwnCode = field(repr=False)
    concerns: Mapping[str, ConcernSource] = field(repr=False)
    stopwatch: Stopwatch = field(default_factory=Stopwatch)
    cannot_pay: dict[str, None] = field(default_factory=dict)  # the centres, as they become known

    @cached_property
    def known_concerns(self) -> dict[str, Concerns]:
        """The centres' concerns, unless they are files on a cluster's nodes."""
        if self.runtime.is_cluster and isinstance(self.head.concerns, dict):
            return {}
        return {name: concerns_of(name, source) for name, source in self.concerns.items()}

    def conduct(self, watch: Watch | None) -> Finished[Result]:
        with self.parties(self.scenario.model, watch) as hold:
            record = hold(self.head.terms, self.scenario.model)
        return self.concluded(finished_of(self.scenario, record, self.head.settings()))

    @contextmanager
    def parties(self, first: CostModel, watch: Watch | None) -> Iterator[Hold]:
        """Start the parties, and give the function that holds one negotiation among them."""
        with self.runtime.parties(self.scenario.centres, self.placement, first) as negotiate:

            def hold(terms: Terms, model: CostModel) -> Record:
                report_progress = reporter(watch, of_rounds=terms.revision is None)

                def observe(record: Record) -> None:
                    self.stopwatch(record)
                    report_progress(record)

                return negotiate(self._plan(terms, model), observe)

            yield hold

    def concluded(self, finished: Finished[R]) -> Finished[R]:
        """Add the timings, who cannot pay, any true costs that are known, and the flown check."""
        timed = finished.having(timings=self.stopwatch.timings(), cannot_pay=[*self.cannot_pay])
        if self.known_concerns:
            costs = true_model(finished.scenario, self.known_concerns).price(finished.bundle)
            timed = timed.having(true_costs=dict(zip(self.scenario.centres, costs, strict=True)))
        return timed.with_flown() if self.head.fly else timed

    def _plan(self, terms: Terms, model: CostModel) -> Plan:
        return replace(
            self.own.plan(terms, model, self.reserves, self.head.search, self.head.seed),
            transcript=self.folder.transcript_of(terms) if self.folder else None,
            timeout_s=self.timeout_s,
            concerns=self.concerns,
            places=places_of(self.scenario) if terms.decoys else {},
            on_default=self.cannot_pay.setdefault,
        )
