"""A plan in the measures of traffic flow management."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ctop_data.program.plans import delays_of
from ctop_data.program.rationing import Rationing
from ctop_data.times import iso


@dataclass(frozen=True)
class Period:
    """Entries into an FCA: how many its rate allows, and those as filed and as planned."""

    start: str
    capacity: int
    filed: int
    planned: int


@dataclass(frozen=True)
class Airline:
    flights: int
    delay_min: int
    total_min: float


@dataclass(frozen=True)
class Measures:
    """What a plan does to the flights and to the FCAs.

    A flight is captured if it enters an FCA as filed. The mean is over those, and any other that is
    delayed. One that changes its level or its time alone is not rerouted.
    """

    captured: int
    exempt: int
    delayed: int
    rerouted: int
    delay_min: int
    mean_delay_min: float
    worst_delay_min: int
    over_rate: int  # entries beyond the capacity of their period
    airlines: dict[str, Airline] = field(repr=False)
    demand: dict[str, list[Period]] = field(repr=False)


def measures_of(rationing: Rationing, routes: Sequence[object], plan: bytes) -> Measures:
    """Measure a plan. `routes` has a value by option, equal for those that fly the same way."""
    program, flights = rationing.program, rationing.flights
    filed, chosen = rationing.options.flight_start[:-1], rationing.options.chosen(plan)
    delay_min, minutes = delays_of(plan, flights), rationing.minutes(plan)
    captured = np.unique(program.slots_of(filed, np.zeros(flights))[0])
    concerned = len(np.union1d(captured, np.flatnonzero(delay_min)))
    fixed = program.background_demand()
    entries = program.capacity, *(fixed + rationing.demand(each) for each in (bytes(flights), plan))
    demand: dict[str, list[Period]] = {fca.name: [] for fca in program.fcas}
    for slot, counts in enumerate(np.column_stack(entries)[:-1].tolist()):
        fca, start_s = program.fca_of(slot)
        demand[fca.name].append(Period(iso(start_s), *counts))
    names, airline = np.unique(program.airlines, return_inverse=True)
    sums = (np.bincount(airline, values).tolist() for values in (None, delay_min, minutes))
    return Measures(
        captured=len(captured),
        exempt=int(program.exempt.sum()),
        delayed=int(np.count_nonzero(delay_min)),
        rerouted=sum(routes[a] != routes[b] for a, b in zip(filed, chosen, strict=True)),
        delay_min=int(delay_min.sum()),
        mean_delay_min=float(delay_min.sum() / max(concerned, 1)),
        worst_delay_min=int(delay_min.max()),
        over_rate=int((entries[2] - entries[0]).clip(0).sum()),
        airlines={
            str(name): Airline(count, round(delay), total)
            for name, count, delay, total in zip(names, *sums, strict=True)
            if name
        },
        demand=demand,
    )
