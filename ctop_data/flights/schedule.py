"""Scheduled flights, and the choice of those that a scenario takes."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np

from ctop_data import limits
from ctop_data.airspace.boundaries import Airspace
from ctop_data.airspace.navdata import Point
from ctop_data.arrays import Flags, Floats
from ctop_data.errors import Findings, InputError
from ctop_data.flights.flying import crossings
from ctop_data.flights.legs import NO_LEG, Leg
from ctop_data.flights.options import Paths
from ctop_data.times import iso


class Flight(NamedTuple):
    name: str
    origin: Point
    destination: Point
    departure_s: float
    altitude_ft: float = 0.0  # these two are 0 where the schedule does not say
    speed_kt: float = 0.0
    leg: Leg = NO_LEG


@dataclass(frozen=True)
class FlightFilter:
    """Which flights of a schedule to take.

    They are the first `flights` in the window whose direct line enters at least `crossing` of the
    centres.
    """

    centres: Sequence[str]
    start_s: float = -np.inf
    end_s: float = np.inf
    flights: int | None = None
    crossing: int = 1
    bound_for: Callable[[Floats], Flags] | None = None  # which rows of (lat, lon) it may land at


def select(
    schedule: list[Flight], wanted: FlightFilter, airspace: Airspace, findings: Findings
) -> list[Flight]:
    timely = [f for f in schedule if wanted.start_s <= f.departure_s < wanted.end_s]
    if not timely:
        span = schedule and f"{iso(schedule[0].departure_s)} to {iso(schedule[-1].departure_s)}"
        fix = f"the schedule runs from {span}" if span else "the schedule has none left"
        raise InputError("no flight departs in the time window", fix)
    pairs = list(dict.fromkeys((flight.origin, flight.destination) for flight in timely))
    lines = Paths.of([""] * len(pairs), [np.array([a[1:3], b[1:3]]) for a, b in pairs])
    entered = dict(zip(pairs, crossings(lines, airspace, wanted.centres), strict=True))
    crossing = [f for f in timely if len(entered[f.origin, f.destination]) >= wanted.crossing]
    if wanted.bound_for and crossing:
        lands = wanted.bound_for(np.array([flight.destination[1:3] for flight in crossing]))
        if not (crossing := [*compress(crossing, lands)]):
            problem = "no flight that enters the centres in the time window is bound for there"
            raise InputError(problem, "give --bound-for other airports or centres")
    if not crossing:
        problem = f"no flight in the time window enters {wanted.crossing} of the centres"
        raise InputError(problem, "choose other centres, or a wider window")
    chosen = crossing[: wanted.flights]
    if len(chosen) > limits.MAX_FLIGHTS:
        problem = f"{len(chosen):,} flights are more than the limit of {limits.MAX_FLIGHTS:,}"
        raise InputError(problem, "narrow the choice with --start, --end or --flights")
    if len(chosen) < len(schedule):
        findings.note(
            f"took {len(chosen):,} of {len(schedule):,} flights: {len(timely):,} depart in the "
            f"time window, and {len(crossing):,} of those enter the centres"
            + (" and are bound for there" if wanted.bound_for else "")
        )
    return named_apart(chosen)


def not_chosen(schedule: list[Flight], chosen: list[Flight]) -> list[Flight]:
    """The schedule's flights that `select` did not take. It may have renamed those that it did."""
    taken, others = Counter(flight[1:] for flight in chosen), []
    for flight in schedule:
        taken[flight[1:]] -= 1
        if taken[flight[1:]] < 0:
            others.append(flight)
    return others


def named_apart(flights: list[Flight], taken: Sequence[str] = ()) -> list[Flight]:
    """Add -2, -3 and so on to flight numbers that recur, from leg to leg or day to day."""
    used = Counter(name.casefold() for name in taken)
    renamed = []
    for flight in flights:
        name = flight.name
        while used[name.casefold()]:
            used[flight.name.casefold()] += 1
            name = f"{flight.name}-{used[flight.name.casefold()]}"
        used[name.casefold()] += 1
        renamed.append(flight._replace(name=name))
    return renamed
