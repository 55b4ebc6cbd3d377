"""Trajectory options: one at a time, as a table lists them, and all together as flat arrays."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ctop_data import limits
from ctop_data.airspace.geometry import distance_km, lat_lon, position_vectors
from ctop_data.arrays import Floats, Indices, Ints
from ctop_data.errors import InputError
from ctop_data.flights.legs import NO_LEG, Leg, table_of
from ctop_data.times import DAY_S, iso

DEFAULT_ALTITUDE_FT = 35_000.0
DEFAULT_SPEED_KT = 450.0
ALWAYS = -1e18  # as the time since which something is known
DRAWN_WITHIN_KM = 1
LONGEST_DRAWN_KM = 700  # across the equator, a leg bends both ways and its middle is not off
MOST_HALVINGS = 14
_CALLSIGN = re.compile(r"([A-Z]{3}|(?!N\d)[A-Z][A-Z\d]|\d[A-Z]) ?\d[\dA-Z]*(?:-\d+)?")


class Option(NamedTuple):
    flight: str
    number: int
    departure_s: float
    rtc_min: float
    origin: str
    destination: str
    route: str
    altitude_ft: float
    speed_kt: float
    row: int | None = None
    delay_s: float = 0.0  # how much of the departure and the RTC is due to TVST and RMNT
    expired: bool = False  # it cannot depart by its TVET
    assumed: tuple[str, ...] = ()  # those of its fields that are defaults
    least_min: int = 0  # under a program, these two bound its delay, and it is not held
    most_min: int = 2**30
    exempt: bool = False
    airline: str = ""
    notice_min: float = 0.0  # its RMNT
    known_s: float = ALWAYS  # a way around a forecast is not offered before that forecast is
    weight: float | None = None  # what one of its flight's minutes is worth to the airline
    leg: Leg = NO_LEG

    @property
    def operator(self) -> str:
        """Its airline: from its column, or else from a callsign such as AAL123 or B6 12."""
        callsign = _CALLSIGN.fullmatch(self.flight.upper())
        return self.airline or (callsign[1] if callsign else "")


@dataclass(frozen=True)
class Options:
    """Every trajectory option, by flight and then by number. A flight's first is as filed."""

    flight: Ints
    number: Ints  # as the user counts them, from 1
    departure_s: Floats  # Unix time
    rtc_min: Floats  # relative trajectory cost
    altitude_ft: Floats
    speed_kt: Floats
    path: Ints  # an index into the scenario's paths

    @cached_property
    def flight_start(self) -> Ints:
        return np.searchsorted(self.flight, np.arange(self.flight[-1] + 2))

    def take(self, which: Ints) -> "Options":
        return Options(*(getattr(self, column.name)[which] for column in fields(self)))

    def followed_by(self, departure_s: Floats) -> "Options":
        """These, and then a flight with one option and no RTC for each departure."""
        count = len(departure_s)
        flight, zeros = self.flight[-1] + 1 + np.arange(count), np.zeros(count, np.int64)
        more = flight, zeros + 1, departure_s, zeros, zeros, zeros, zeros
        own = (getattr(self, column.name) for column in fields(self))
        columns: list[Any] = [*map(np.append, own, more)]
        return Options(*columns)

    def chosen(self, bundle: bytes) -> Ints:
        """The index of each flight's option in a bundle."""
        return self.flight_start[:-1] + np.frombuffer(bundle, np.uint8, self.flight[-1] + 1)


def objection_to_form(plan: bytes, flight_start: Ints | Indices, width: int = 1) -> str | None:
    """Why a plan, of `width` bytes a flight, does not give each flight one of its options."""
    counts, whole = np.diff(flight_start), "the bundle does not give each flight one of its options"
    if width > 1:
        whole = "the plan does not give each flight one of its options and a delay"
    if len(plan) != (due := width * len(counts)):
        return f"{whole} (its length is {len(plan):,}, and must be {due:,} bytes)"
    for at in np.flatnonzero(np.frombuffer(plan, np.uint8, len(counts)) >= counts)[:1]:
        return f"{whole} (byte {at} is {plan[at]}, and that flight has {counts[at]} options)"
    return None


@dataclass(frozen=True)
class Paths:
    """Lines over the ground. Options that fly the same route share one."""

    route: tuple[str, ...]  # as written; empty where the user gave tracks alone
    start: Ints  # where each path's points begin, and then where the last one's end
    lat: Floats
    lon: Floats

    def points(self, path: int) -> tuple[Floats, Floats]:
        span = slice(self.start[path], self.start[path + 1])
        return self.lat[span], self.lon[span]

    def bent(self) -> "Paths":
        """The same with points added, so that straight lines on a map follow the great circles."""
        start, lat, lon = self.start, self.lat, self.lon
        for _ in range(MOST_HALVINGS):
            vectors = position_vectors(lat, lon)
            middle = lat_lon(vectors[:-1] + vectors[1:])
            drawn = lat[:-1] + np.diff(lat) / 2, lon[:-1] + ((np.diff(lon) + 180) % 360 - 180) / 2
            leg_km = distance_km(lat[:-1], lon[:-1], lat[1:], lon[1:])
            off = (distance_km(*middle, *drawn) > DRAWN_WITHIN_KM) | (leg_km > LONGEST_DRAWN_KM)
            if not len(legs := np.setdiff1d(np.flatnonzero(off), start - 1)):
                break
            lat, lon = (
                np.insert(old, legs + 1, new[legs])
                for old, new in zip((lat, lon), middle, strict=True)
            )
            start = start + np.searchsorted(legs, start)
        return Paths(self.route, start, lat, lon)

    @classmethod
    def of(cls, routes: list[str], lines: list[Floats]) -> "Paths":
        """Make paths from one array of (lat, lon) rows for each route."""
        lat, lon = np.concatenate([np.zeros((0, 2)), *lines]).T
        return cls(tuple(routes), np.cumsum([0, *map(len, lines)]), lat.copy(), lon.copy())


def has_route(option: Option) -> bool:
    return bool(option.route or (option.origin and option.destination))


def legs_of(flights: Iterable[Option]) -> Floats:
    """The table of legs, from one option of each flight."""
    return table_of((each.leg, each.operator, each.origin, each.destination) for each in flights)


def check_span(options: Sequence[Option], file: Path | str | None = None) -> None:
    if options:
        first = min(options, key=lambda option: option.departure_s)
        last = max(options, key=lambda option: option.departure_s)
        if last.departure_s - first.departure_s > limits.MAX_SPAN_DAYS * DAY_S:
            span = f"{iso(first.departure_s)} to {iso(last.departure_s)}"
            problem = f"departures run from {span}, over the limit of {limits.MAX_SPAN_DAYS} days"
            usual_s = np.median([option.departure_s for option in options])
            stray = max(first, last, key=lambda option: abs(option.departure_s - usual_s))
            raise InputError(problem, "check the dates, or take a shorter time", file, stray.row)


def to_arrays(options: Sequence[Option], paths: Sequence[int]) -> tuple[tuple[str, ...], Options]:
    flights = {name: at for at, name in enumerate(dict.fromkeys(o.flight for o in options))}
    return tuple(flights), Options(
        flight=np.array([flights[option.flight] for option in options]),
        number=np.array([option.number for option in options]),
        departure_s=np.array([option.departure_s for option in options], np.float64),
        rtc_min=np.array([option.rtc_min for option in options], np.float64),
        altitude_ft=np.array([option.altitude_ft for option in options], np.float64),
        speed_kt=np.array([option.speed_kt for option in options], np.float64),
        path=np.array(paths),
    )
