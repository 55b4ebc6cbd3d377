"""Hand a negotiation to its runtime, and follow it to its result."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from broadcast.messages import Terms
from ctop_data.cost.model import CostModel
from ctop_data.errors import InputError
from ctop_data.loading.drawn_concerns import places_of
from ctop_data.scenario import Scenario
from dctop import checks
from dctop.notes import tell
from dctop.runs.baselines import central_subject
from dctop.runs.folder import RunFolder, RunHead
from dctop.runs.own_code import OwnCode
from dctop.runs.progress import Stopwatch, Watch, reporter
from dctop.runs.result import Finished, R, Result, finished_of
from dctop.runs.settings import checked_runtime
from dctop.runs.true_costs import Known, with_own_true_costs
from deploy.airlines import CostSource
from deploy.concerns import ConcernSource
from deploy.plan import DEFAULT_TIMEOUT_S, Plan
from deploy.reserves import ReserveSource
from deploy.runtime import Runtime
from regulator.record import Record

Hold = Callable[[Terms, CostModel], Record]  # holds a negotiation, or reads its transcript


class Hosting(NamedTuple):
    """Where a run's parties are hosted, and for how long they may all be silent."""

    runtime: Runtime
    placement: dict[str, str] | None  # a Ray resource by centre
    timeout_s: float

    @classmethod
    def checked(
        cls,
        runtime: str = "ray",
        address: str | None = None,
        placement: Any = None,
        timeout_s: float = DEFAULT_TIMEOUT_S,
    ) -> "Hosting":
        where = checked_runtime(runtime, address)
        if placement and not where.is_cluster:
            raise InputError("a centre can be placed only on a cluster", "give its --address")
        if (
            timeout_s := checks.number("timeout", timeout_s)
        ) != DEFAULT_TIMEOUT_S and runtime == "inline":
            tell(["the inline runtime has no time limit, so --timeout is not used"])
        return cls(where, placement, timeout_s)

    @property
    def is_local(self) -> bool:
        return not self.runtime.is_cluster

    def among(self, centres: Sequence[str]) -> "Hosting":
        """The same, with the placement checked against these centres."""
        return self._replace(placement=checks.by_centre("placement", self.placement or {}, centres))


@dataclass(frozen=True)
class Negotiation:
    """A run whose input has been checked. With a folder, it continues the transcripts there."""

    head: RunHead
    scenario: Scenario
    folder: RunFolder | None
    reserves: Mapping[str, ReserveSource] = field(repr=False)
    hosting: Hosting
    own: OwnCode = field(repr=False)
    concerns: Mapping[str, ConcernSource] = field(repr=False)
    delay_costs: Mapping[str, CostSource] = field(repr=False)  # empty if airlines play no part
    stopwatch: Stopwatch = field(default_factory=Stopwatch)
    cannot_pay: dict[str, None] = field(default_factory=dict)  # the centres, as they become known

    @cached_property
    def known(self) -> Known:
        """The secrets that this process can read."""
        return Known.among(self.concerns, self.delay_costs)

    @cached_property
    def known_reserves(self) -> dict[str, float] | None:
        """The centres' reserves, unless any of them is read on a cluster's node."""
        given = {name: self.reserves[name] for name in self.scenario.centres}
        known = {name: own for name, own in given.items() if not isinstance(own, str)}
        return known if len(known) == len(given) else None

    def conduct(self, watch: Watch | None) -> Finished[Result]:
        with self.parties(self.scenario.model, watch) as hold:
            record = hold(self.head.terms, self.scenario.model)
        return self.concluded(finished_of(self.scenario, record, self.head.settings()))

    @contextmanager
    def parties(self, first: CostModel, watch: Watch | None) -> Iterator[Hold]:
        """Start the parties, and give the function that holds one negotiation among them."""
        runtime, placement, _ = self.hosting
        mechanism = self.own.mechanism_of(self.head.terms)
        with runtime.parties(mechanism, self.head.terms, placement or {}, first) as negotiate:

            def hold(terms: Terms, model: CostModel) -> Record:
                report_progress = reporter(watch, of_rounds=terms.revision is None)

                def observe(record: Record) -> None:
                    self.stopwatch(record)
                    report_progress(record)

                return negotiate(self.plan(terms, model), observe)

            yield hold

    def concluded(self, finished: Finished[R]) -> Finished[R]:
        """Add the timings, who cannot pay, any true costs that are known, and the flown check."""
        timed = finished.having(timings=self.stopwatch.timings(), cannot_pay=[*self.cannot_pay])
        timed = with_own_true_costs(timed, self.known.concerns)
        return timed.with_flown() if self.head.fly else timed

    def plan(self, terms: Terms, model: CostModel) -> Plan:
        is_usual = self.head.search == "strong" and not terms.revision
        subject = central_subject(self.scenario, "strong", self.head.seed) if is_usual else ""
        return replace(
            self.own.plan(terms, model, self.reserves, self.head.search, self.head.seed),
            transcript=self.folder.transcript_of(terms) if self.folder else None,
            timeout_s=self.hosting.timeout_s,
            concerns=self.concerns,
            delay_costs=self.delay_costs,
            places=places_of(self.scenario) if terms.decoys else {},
            is_written=self.head.has_written_decoys,
            blind_subject=subject,
            on_default=self.cannot_pay.setdefault,
        )
