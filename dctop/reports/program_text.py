"""A program's plans in words and tables."""

from collections.abc import Mapping
from typing import Protocol

import numpy as np

from ctop_data.errors import counted
from ctop_data.program.measures import Measures
from dctop.reports.text import TextTable, change, figure
from dctop.rolls.result import Roll
from dctop.runs.allocation import Allocation
from dctop.runs.flown import Flown
from dctop.runs.result import Outcome, Result

FAA = "FAA's rule"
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
    headings = ["Minutes", "Of delay", "Mean delay", "Worst delay", "Delayed", "Rerouted"]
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
        headings.append("Overload")
        rows = [[*row, figure(own)] for row, own in zip(rows, overloads, strict=True)]
    return TextTable(["Plan", *(["Workload"] if priced else []), *headings], rows, labels=1)


def compared_table(result: Result) -> TextTable:
    """What was agreed, beside the other ways to meet the program."""
    assert result.faa
    if not isinstance(result, Roll):
        return plans_table({FAA: result.faa, "Agreed": result})
    hindsight = "Hindsight, not proven" if result.hindsight_proven is False else "Hindsight"
    others = {"Never revised": result.unrevised, hindsight: result.hindsight}
    return plans_table({f"{FAA}, revised": result.faa, "Agreed": result, **others})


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


def airlines_table(measures: Measures, faa: Measures | None = None) -> TextTable | None:
    """A row for each airline, with those that lose most first. None if none is named."""
    ranked = sorted(measures.airlines.items(), key=lambda item: -item[1].total_min)
    rows = [
        [
            name,
            *map(figure, (own.flights, own.total_min, own.delay_min, own.total_min / own.flights)),
            *([figure(faa.airlines[name].total_min)] if faa else []),
        ]
        for name, own in ranked
    ]
    headings = ["Airline", "Flights", "Minutes", "Of delay", "A flight"]
    return TextTable([*headings, "FAA's minutes"] if faa else headings, rows, 1) if rows else None


def captured_sentence(measures: Measures, flights: int) -> str:
    exempt = f", and {measures.exempt:,} of all are exempt" if measures.exempt else ""
    return f"The program captures {measures.captured:,} of {counted(flights, 'flight')}{exempt}."
