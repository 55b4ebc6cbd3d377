"""A program's plans in words and tables."""

from collections.abc import Mapping
from typing import Protocol

import numpy as np

from ctop_data.errors import counted
from ctop_data.loading.programs import SLIGHT
from ctop_data.program.measures import Measures
from dctop.reports.words.text import BASELINE_NAMES, TextTable, change, figure
from dctop.rolls.result import Roll
from dctop.runs.allocation import Allocation
from dctop.runs.flown import Flown
from dctop.runs.result import Outcome, Result

FAA, SUBSTITUTED = BASELINE_NAMES["faa-ctop"].heading, BASELINE_NAMES["faa-substituted"].heading
NO_AIRLINES = (
    "The flights name no airlines, so the baseline has no substitutions and more delay than it "
    "really would."
)
_METHODS = {"faa": "The FAA's rule", "optimum": "The optimum", "search": "The search"}


class Planned(Protocol):
    @property
    def total_min(self) -> float | None: ...
    @property
    def program(self) -> Measures | None: ...


def allocation_sentence(allocation: Allocation) -> str:
    total_min, method = allocation.total_min, _METHODS[allocation.method]
    if allocation.proven is False:
        method = "The best plan found in the time"
    said = f"{method} costs the airlines {total_min:,.1f} minutes"
    if allocation.unsubstituted_min is not None:
        said += f" once they have substituted, and {allocation.unsubstituted_min:,.1f} before"
    if allocation.method != "faa":
        faa_min = allocation.faa_total_min
        said += f", against {faa_min:,.1f} by the FAA's rule ({change(total_min, faa_min)})"
    if allocation.bound_min is None:
        return f"{said}."
    bound = "" if allocation.proven else f" than {allocation.bound_min:,.1f}"
    return f"{said}. No plan costs less{bound}."


def plans_table(plans: Mapping[str, Planned]) -> TextTable:
    """A row of minutes and delays for each plan, with the workload if all of them have one."""
    priced = all(isinstance(plan, Outcome) for plan in plans.values())
    headings = ["Minutes", "Delay", "Mean delay", "Worst delay", "Delayed", "Off filed route"]
    rows = []
    for name, plan in plans.items():
        own = plan.program
        assert own
        values = plan.total_min, own.delay_min, round(own.mean_delay_min, 1), own.worst_delay_min
        workload = [plan.workload] if priced and isinstance(plan, Outcome) else []
        rows.append([name, *map(figure, (*workload, *values, own.delayed, own.rerouted))])
    if any(over := [plan.program.over_rate for plan in plans.values() if plan.program]):
        headings.append("Over rate")
        rows = [[*row, figure(count)] for row, count in zip(rows, over, strict=True)]
    outcomes = (plan for plan in plans.values() if isinstance(plan, Outcome))
    if priced and None not in (overloads := [plan.overload for plan in outcomes]):
        headings.append("Expected overload")
        rows = [[*row, figure(own)] for row, own in zip(rows, overloads, strict=True)]
    return TextTable(
        ["Plan", *(["Expected workload"] if priced else []), *headings], rows, labels=1
    )


def compared_table(result: Result) -> TextTable:
    """What was agreed, beside the other ways to meet the program."""
    assert result.faa
    plans: dict[str, Outcome | None] = {
        f"{FAA}, revised" if isinstance(result, Roll) else FAA: result.faa,
        SUBSTITUTED: result.faa_substituted,
        "FAA, weighted": result.faa_weighted,
        "Before swaps": result.before_swaps,
        "Agreed": result,
        "Agreed, substituted": result.substituted,
    }
    if isinstance(result, Roll):
        hindsight = "Hindsight, not proven" if result.hindsight_proven is False else "Hindsight"
        plans |= {"Never revised": result.unrevised, hindsight: result.hindsight}
    return plans_table({name: plan for name, plan in plans.items() if plan})


def worst_off_sentences(result: Result) -> list[str]:
    """Name the flight that loses most against the baseline, if any does."""
    if not (worst := result.worst_off) or worst.total_min <= worst.baseline_min:
        return []
    return [
        f"The flight that the plan harms most is {worst.flight}. It loses "
        f"{figure(worst.total_min)} "
        f"minutes, where under the baseline it would lose {figure(worst.baseline_min)}."
    ]


def substitution_sentences(result: Result) -> list[str]:
    """What substitution would undo, or that a baseline without it is flattering."""
    said = [] if result.faa_substituted or not result.faa else [NO_AIRLINES]
    before, after = result.baseline.workload or 0, result.substituted
    if after and (gain := before - (result.workload or 0)) > 0:
        lost = (after.workload or 0) - (result.workload or 0)
        said.append(
            "If the airlines were free to substitute in the agreed plan, their minutes would go "
            f"from {figure(result.total_min)} to {figure(after.total_min)}, but "
            f"{lost / gain:z.0%} of the planned fall in workload would be lost."
        )
    return said


def rate_sentences(measures: Measures) -> list[str]:
    """Say so if the program binds nobody, or if flights that nobody may move overfill it."""
    if not measures.captured:
        return [
            "No flight that may be moved enters an FCA in its hours, so no rate has any effect."
        ]
    capacity = sum(period.capacity for periods in measures.demand.values() for period in periods)
    if measures.over_rate <= SLIGHT * capacity:
        return []
    return [
        f"Flights that cannot be moved put {measures.over_rate:,} entries over the rates by "
        "themselves, so the others must wait or go around. A scenario that negotiates more of the "
        "day's flights avoids that."
    ]


def fcas_table(measures: Measures, flown: Flown | None = None) -> TextTable:
    """A row for each FCA, with its capacity, entries and overruns over all its hours."""
    as_flown = flown.over_rate_by_fca if flown else {}
    rows = []
    for name, periods in measures.demand.items():
        capacity, filed, planned = np.array([(p.capacity, p.filed, p.planned) for p in periods]).T
        over = (filed - capacity).clip(0), (planned - capacity).clip(0)
        rows.append([name, *(figure(each.sum()) for each in (capacity, filed, planned, *over))])
        if as_flown:
            rows[-1].append(figure(round(as_flown[name].agreed or 0, 1)))
    headings = ["FCA", "Capacity", "Filed", "Planned", "Over, filed", "Over, planned"]
    return TextTable([*headings, "Over, flown"] if as_flown else headings, rows, labels=1)


def airlines_table(measures: Measures) -> TextTable | None:
    """A row for each airline, with the most minutes first. None if none is named."""
    rows = [
        [
            name,
            *map(figure, (own.flights, own.total_min, own.delay_min, own.total_min / own.flights)),
        ]
        for name, own in sorted(measures.airlines.items(), key=lambda item: -item[1].total_min)
    ]
    headings = ["Airline", "Flights", "Minutes", "Delay", "Minutes a flight"]
    return TextTable(headings, rows, labels=1) if rows else None


def kept_sentences(result: Result) -> list[str]:
    """Say whether the plan keeps the rates, as planned and as flown."""
    over = result.program.over_rate if result.program else 0
    why = "" if isinstance(result, Roll) else ", all by flights that the negotiation may not move"
    exceeded = f"No. As planned, they are exceeded {counted(over, 'time')}{why}."
    said = [exceeded if over else "As planned, yes."]
    if result.flown and (flown := result.flown.fair.over_rate):
        said.append(
            f"As flown, when departures are off, there are {figure(flown.agreed)} entries over the "
            f"rates on average, against {figure(flown.filed)} for the baseline."
        )
    return said


def captured_sentence(measures: Measures, flights: int) -> str:
    exempt = f", and {measures.exempt:,} of all are exempt" if measures.exempt else ""
    return f"The program captures {measures.captured:,} of {counted(flights, 'flight')}{exempt}."
