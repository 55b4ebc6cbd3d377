"""What a negotiation came to, all derived from the public record."""

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any, Generic, Literal, NamedTuple, Protocol, Self, TypeVar

from broadcast.messages import AMENDMENTS, BUNDLES, SWAPS, TYPICAL_RESERVE
from ctop_data.cost.model import CostModel
from ctop_data.errors import InputError
from ctop_data.program.measures import Measures
from ctop_data.program.substitution import substituted
from ctop_data.scenario import Scenario
from dctop import checks
from dctop.mechanisms.built_in import OVERSEEN_PHASES
from dctop.runs.accounts import RoundAccount, accounts_of
from dctop.runs.airlines import AirlineCosts, AirlineSwaps, swapping_in, swaps_of
from dctop.runs.flown import Against, Flown, flown_check
from dctop.runs.summaries import (
    AmendmentRoundSummary,
    AmendmentSummary,
    PhaseRoundSummary,
    RoundSummary,
    Step,
    amendment_round_of,
    amendments_of,
    gini,
    phase_rounds_of,
    summary_of,
)
from regulator.record import Record

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

Payments = Sequence[tuple[float, Sequence[float]]]  # for each round that stands: κ, and by centre


@dataclass(frozen=True)
class Outcome:
    """One bundle and what it costs.

    `rtc_min` is the airlines' relative trajectory cost, and `total_min` that plus their delays.
    """

    bundle: dict[str, int] = field(repr=False)
    costs: dict[str, float]
    system_cost: float
    gini: float
    rtc_min: float
    workload: float | None = field(default=None, kw_only=True)  # the metric alone
    delays_min: dict[str, int] = field(default_factory=dict, kw_only=True, repr=False)
    total_min: float | None = field(default=None, kw_only=True)
    program: Measures | None = field(default=None, kw_only=True, repr=False)
    overload: float | None = field(default=None, kw_only=True)  # aircraft-minutes, with sectors
    # With the centres' concerns. Only a driver that can read those has them, and no folder.
    true_costs: dict[str, float] | None = field(
        default=None, kw_only=True, repr=False, compare=False
    )
    # By the airlines' costs of delay, with knock-on. Likewise, no folder has it.
    weighted_min: float | None = field(default=None, kw_only=True, repr=False, compare=False)

    def changed(self, **fields: Any) -> Self:
        """A copy with other values in some fields, which shows itself as this one does."""
        vars(copy := replace(self, **fields)).update(vars(self) | fields)
        return copy

    def to_dict(self) -> dict[str, Any]:
        """What the command prints with --json."""
        return asdict(self)


def outcome_of(scenario: Scenario, bundle: bytes) -> Outcome:
    costs = scenario.model.price(bundle)
    return Outcome(
        bundle=scenario.assignment(bundle),
        costs=dict(zip(scenario.centres, costs, strict=True)),
        system_cost=math.fsum(costs),
        gini=gini(costs),
        rtc_min=scenario.rtc_min(bundle),
        workload=scenario.workload(bundle),
        delays_min=scenario.delay_assignment(bundle),
        total_min=scenario.total_min(bundle),
        program=scenario.measures(bundle),
        overload=scenario.overload(bundle),
    )


@dataclass(frozen=True)
class WorstOff:
    """The flight that loses most minutes against the baseline."""

    flight: str
    airline: str
    total_min: float
    baseline_min: float


def against_the_airlines(scenario: Scenario, plan: bytes) -> dict[str, Any]:
    """The fields of a result that set a program's plan against the baseline."""
    if not scenario.program:
        return {}
    ours, theirs = scenario.minutes(plan), scenario.minutes(scenario.baseline)
    at, fair = int((ours - theirs).argmax()), scenario.faa_substituted
    flight = scenario.flights[at], scenario.program.airlines[at]
    return {
        "faa_substituted": outcome_of(scenario, fair) if fair else None,
        "worst_off": WorstOff(*flight, float(ours[at]), float(theirs[at])),
    }


_NESTED = Outcome, Measures, WorstOff
_BY_AIRLINE = "swaps", "airline_costs"
_LISTED = "history", "amendment_rounds", "amendments", "summary"


class Display(Protocol):
    """How a result is shown, which the reports know."""

    def html(self, result: "Result") -> str: ...

    def figure(self, result: "Result") -> "Figure": ...


@dataclass(frozen=True)
class Result(Outcome):
    """A negotiation's outcome. If it is not settled, nobody pays, and the flights stay as filed.

    Under a program they then take the FAA's plan, which is `faa`.
    A positive expenditure is paid, and a negative one received. `expenditures` are the trading
    units that leave each reserve. A unit's worth varies with each round's κ, so compare payments
    by `paid_in_cost`, which values every unit as a centre with a reserve of 10 did at the time.
    """

    settled: bool
    rounds: int
    agreed_round: int | None
    expenditures: dict[str, float]
    filed: Outcome = field(repr=False)
    history: list[RoundSummary] = field(repr=False)
    settings: dict[str, Any] = field(repr=False)  # with every default filled in
    timings: dict[str, float] = field(repr=False, compare=False)  # seconds by stage
    first_pool: list[Outcome] = field(repr=False)  # what the centres propose with no oversight
    flown: Flown | None = field(default=None, repr=False, compare=False)  # None if not asked for
    faa: Outcome | None = field(default=None, repr=False)
    excluded: dict[str, dict[str, Any]] = field(default_factory=dict)  # the round, and the reason
    # Centres that hid a shortfall. Only they know, so no folder and no replay has this.
    cannot_pay: list[str] = field(default_factory=list, compare=False)
    # Where flights have airlines: the FAA's plan and the agreed one, once those have substituted.
    faa_substituted: Outcome | None = field(default=None, repr=False)
    substituted: Outcome | None = field(default=None, repr=False)
    worst_off: WorstOff | None = field(default=None, repr=False)  # under a program
    # Under `amend`: the rounds after `history`, and what the settled ones auctioned.
    amendment_rounds: list[AmendmentRoundSummary] = field(default_factory=list, repr=False)
    amendments: list[AmendmentSummary] = field(default_factory=list, repr=False)
    # From `compare`, with concerns: the share of the way from the blind planner to the told one,
    # and what each centre gains over the blind plan, payments included.
    recovered: float | None = field(default=None, repr=False)
    true_gains: dict[str, float] | None = field(default=None, repr=False)
    paid_in_cost: dict[str, float] = field(default_factory=dict, repr=False)
    mechanism: str = field(default=BUNDLES, repr=False)
    # Every round of every phase, in the form that all mechanisms share.
    summary: list[PhaseRoundSummary] = field(default_factory=list, repr=False)
    # With `airlines`: the plan that the centres had agreed on, and what each airline then did.
    before_swaps: Outcome | None = field(default=None, repr=False)
    swaps: dict[str, AirlineSwaps] = field(default_factory=dict, repr=False)
    # Where their costs of delay are known: each one's weighted minutes, and the baseline of those.
    airline_costs: dict[str, AirlineCosts] = field(default_factory=dict, repr=False, compare=False)
    faa_weighted: Outcome | None = field(default=None, repr=False, compare=False)

    @property
    def baseline(self) -> Outcome:
        """What the result is judged against: the reference, with substitutions if there are any."""
        return self.faa_substituted or self.reference

    @property
    def against(self) -> Against:
        """The name of that baseline."""
        return "faa-substituted" if self.faa_substituted else "faa-ctop" if self.faa else "filed"

    @property
    def reference(self) -> Outcome:
        """What would fly with no negotiation."""
        return self.faa or self.filed

    @property
    def applies(self) -> bool:
        """Whether what flies was negotiated, rather than the reference."""
        return self.settled

    @property
    def steps(self) -> Sequence[Step]:
        """Every round in order, in the most detail that its phase has."""
        by_phase: dict[str, list[Step]] = {}
        for now in self.summary:
            by_phase.setdefault(now.phase, []).append(now)
        by_phase |= {BUNDLES: [*self.history], AMENDMENTS: [*self.amendment_rounds]}
        return [step for own in by_phase.values() for step in own]

    @property
    def own_phases(self) -> list[str]:
        """The phases that are a user's own."""
        phases = dict.fromkeys(now.phase for now in self.summary)
        return [name for name in phases if name not in (*OVERSEEN_PHASES, SWAPS)]

    def to_dict(self) -> dict[str, Any]:
        plain = {item.name: getattr(self, item.name) for item in fields(self)}
        del plain["first_pool"]
        plain["faa-substituted"] = plain.pop("faa_substituted")  # as `compare` names it
        flown = self.flown and self.flown.to_dict()
        return plain | {
            **{name: asdict(own) for name, own in plain.items() if isinstance(own, _NESTED)},
            **{name: [*map(asdict, plain[name])] for name in _LISTED},
            **{key: {n: asdict(own) for n, own in plain[key].items()} for key in _BY_AIRLINE},
            "flown": flown,
        }

    def to_frame(self, by: Literal["centre", "flight", "round"] = "centre") -> "pd.DataFrame":
        """A pandas table with a row for each centre, flight or round."""
        import pandas as pd

        by = checks.choice("by", by, ("centre", "flight", "round"))
        if by == "round":
            return pd.json_normalize([*map(asdict, self.history or self.summary)]).set_index(
                "round"
            )
        columns: Mapping[str, Mapping[str, float]] = (
            {"filed_option": self.filed.bundle, "option": self.bundle}
            | ({"delay_min": self.delays_min} if self.program else {})
            if by == "flight"
            else {"filed": self.filed.costs, "cost": self.costs, "expenditure": self.expenditures}
        )
        return pd.DataFrame(columns).rename_axis(by)

    def plot(self) -> "Figure":
        """The map: each centre's change, and the hot spots before and after."""
        display: Display | None = vars(self).get("_display")
        if display is None:
            raise InputError("this copy of a result has no map", "plot the one that dctop gave")
        return display.figure(self)

    def shown_by(self, display: Display) -> Self:
        """Attach a display. It is no field, so that the fields stay plain values."""
        vars(self)["_display"] = display
        return self

    def _repr_html_(self) -> str | None:
        display: Display | None = vars(self).get("_display")
        return display.html(self) if display else None


def expenditures_of(record: Record) -> dict[str, float]:
    return {name: float(record.expenditure(at)) for at, name in enumerate(record.terms.centres)}


def paid_in_cost_of(record: Record) -> dict[str, float]:
    """Each centre's payments that stand, each valued at its round's κ and a typical reserve."""
    centres = record.terms.centres
    worth = with_payments([0.0] * len(centres), record.payments(), [TYPICAL_RESERVE] * len(centres))
    return dict(zip(centres, worth, strict=True))


def losses_of(record: Record, model: CostModel, reserves: Mapping[str, Any]) -> list[float]:
    """Each centre's own cost, plus each payment that stands, at its true valuation then."""
    known = [reserves[name] for name in record.terms.centres]
    return with_payments(model.price(record.agreed_bundle()), record.payments(), known)


def with_payments(
    costs: Sequence[float], payments: Payments, reserves: Sequence[float]
) -> list[float]:
    losses = [*costs]
    for kappa, by_centre in payments:
        for at, (paid, reserve) in enumerate(zip(by_centre, reserves, strict=True)):
            losses[at] += paid / (kappa * reserve)
    return losses


def result_of(scenario: Scenario, record: Record, settings: dict[str, Any]) -> Result:
    agreement, filed, then = record.agreement(), scenario.model.filed, None
    swapping = swapping_in(record)
    if scenario.faa_substituted and not swapping:
        then = substituted(scenario.required_rationing(), record.agreed_bundle())
    return Result(
        **vars(outcome_of(scenario, record.agreed_bundle())),
        settled=record.settled,
        rounds=record.round_count,
        agreed_round=agreement.number if agreement else None,
        mechanism=record.terms.mechanism_name,
        summary=phase_rounds_of(record),
        expenditures=expenditures_of(record),
        paid_in_cost=paid_in_cost_of(record),
        filed=outcome_of(scenario, filed),
        history=[summary_of(record, index) for index in range(len(record.rounds))],
        settings=settings,
        timings={},
        first_pool=[
            outcome_of(scenario, bundle) for now in record.rounds[:1] for bundle in now.pool
        ],
        excluded={n: {"round": e.round, "reason": e.reason} for n, e in record.exclusions.items()},
        faa=outcome_of(scenario, scenario.rationing.faa) if scenario.rationing else None,
        amendment_rounds=[amendment_round_of(record, now) for now in record.amendment_rounds],
        amendments=amendments_of(record, scenario),
        before_swaps=outcome_of(scenario, swapping.agreed) if swapping else None,
        swaps=swaps_of(record),
        substituted=outcome_of(scenario, then) if then else None,
        **against_the_airlines(scenario, record.agreed_bundle()),
    )


R = TypeVar("R", bound=Result, covariant=True)


class Finished(NamedTuple, Generic[R]):
    """A result, with all that its files and its report are made from."""

    scenario: Scenario  # with the model that priced the result
    bundle: bytes
    result: R
    record: Record | None  # a roll keeps none
    revised: Sequence[RoundAccount] = ()  # but it keeps these

    @property
    def accounts(self) -> Sequence[RoundAccount]:
        return accounts_of(self.record) if self.record else self.revised

    def having(self, **more: Any) -> "Finished[R]":
        """The same, with these fields of the result replaced."""
        return self._replace(result=replace(self.result, **more))

    def with_flown(self) -> "Finished[R]":
        started, before = time.perf_counter(), self.result.timings
        recorded = self.result.settings.get("departure_errors") == "recorded"
        flown = flown_check(self.scenario, self.bundle, recorded=recorded)
        seconds = time.perf_counter() - started
        timings = before and before | {"fly": seconds, "total": before["total"] + seconds}
        return self.having(flown=flown, timings=timings)


def finished_of(scenario: Scenario, record: Record, settings: dict[str, Any]) -> Finished[Result]:
    result = result_of(scenario, record, settings)
    return Finished(scenario, record.agreed_bundle(), result, record)
