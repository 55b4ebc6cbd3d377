"""Give each scheduled flight its set of options."""

import zlib
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ctop_data import limits
from ctop_data.airspace.geometry import KM_PER_NM, bearing_deg
from ctop_data.airspace.navdata import Navdata, Point
from ctop_data.airspace.network import Closed, Network
from ctop_data.airspace.routes import expand, length_km
from ctop_data.errors import Findings, InputError
from ctop_data.flights.flying import highest_ft
from ctop_data.flights.options import ALWAYS, DEFAULT_SPEED_KT, Option, check_span
from ctop_data.flights.schedule import Flight

GROUND_DELAY_MIN = 5
KM_PER_MIN = DEFAULT_SPEED_KT * KM_PER_NM / 60
# Even thousands keep the side that the direction of flight asks for. The far levels come first,
# since aircraft 2,000 ft apart are still neighbours.
LEVEL_STEPS_FT = 0, 4000, -4000, 2000, -2000
LOWEST_FT = 5000
MOST_DETOURS = 3  # for each forecast
RTC_PER_FT = 0.01 / 2000  # a stand-in for fuel: this share of the flying time, up or down
_SEVERAL_LONE = "flights have one route only, so their"

CodedRoutes = dict[tuple[str, str], list[str]]  # route strings by the ICAO codes of their ends
# From a flight's shortest route: for each forecast, when it is known and what there is to go round.
Closures = Callable[[Flight, list[Point]], Iterable[tuple[float, list[Closed]]]]


class _Choice(NamedTuple):
    route: str
    altitude_ft: float
    extra_min: float
    delay_min: int = 0
    known_s: float = ALWAYS


class OptionMaker:
    """Makes each flight's options from coded routes if it has some, else from the network.

    The routes take up to `levels` cruising levels in turn, so that options differ in both. With
    `closures`, a flight also gets routes round those, and no delays, which a program will give it.
    """

    def __init__(
        self,
        navdata: Navdata,
        count: int,
        coded: CodedRoutes | None = None,
        levels: int = 1,
        closures: Closures | None = None,
    ) -> None:
        self._navdata = navdata
        self._count = count
        self._coded = coded
        self._levels = levels
        self._routes: dict[tuple[Point, Point], tuple[list[tuple[str, float]], bool]] = {}
        self._unreadable = 0
        self._closures = closures
        self._shortest: dict[tuple[Point, Point], list[Point]] = {}
        self._ways_round: dict[tuple[object, ...], list[Point] | None] = {}

    def options(self, flights: Sequence[Flight], findings: Findings) -> list[Option]:
        if len(flights) * self._count > limits.MAX_OPTIONS:
            problem = f"that makes more than the limit of {limits.MAX_OPTIONS:,} options"
            raise InputError(problem, "take fewer flights or options")
        options = [option for flight in flights for option in self._option_set(flight, findings)]
        check_span(options)
        routes = Counter(flight for flight, _ in {(o.flight, o.route) for o in options})
        uncoded = (f for f in flights if not self._routes[f.origin, f.destination][1])
        if self._count > 1 and (lone := sum(routes[flight.name] == 1 for flight in uncoded)):
            kinds = "delays" if self._levels == 1 else "levels and delays"
            whose = "flight has one route only, so its" if lone == 1 else _SEVERAL_LONE
            findings.note(f"{lone:,} {whose} options are {kinds}")
        if self._coded is not None:
            coded = sum(self._routes[f.origin, f.destination][1] for f in flights)
            findings.note(
                f"{coded:,} of {len(flights):,} flights have coded routes, and the rest use the "
                f"waypoint network; {self._unreadable:,} coded routes could not be expanded"
            )
        return options

    def _option_set(self, flight: Flight, findings: Findings) -> list[Option]:
        """One flight's options. With too few routes, ground delays make up the number."""
        ends = flight.origin, flight.destination
        if ends not in self._routes:
            coded = self._coded_routes(*ends, findings)
            self._routes[ends] = coded or self._network_routes(*ends), bool(coded)
        routes, are_coded = self._routes[ends]
        shortest, shortest_km = routes[0]
        levels_ft = _levels_ft(flight, shortest_km)[: self._levels]
        filed_ft, speed_kt = levels_ft[0], flight.speed_kt or DEFAULT_SPEED_KT
        choices = [
            _Choice(route, level_ft, _extra_min(km, shortest_km, level_ft - filed_ft))
            for turn in range(len(levels_ft))
            for nth, (route, km) in enumerate(routes)
            for level_ft in [levels_ft[(nth + turn) % len(levels_ft)]]
        ][: self._count]
        taken = {choice.route for choice in choices if choice.altitude_ft == filed_ft}
        for known_s, closures in self._forecasts(flight, shortest, findings):
            for route, km in self._detours(flight, closures, taken):
                extra_min = max(0.0, _extra_min(km, shortest_km, 0))
                choices.append(_Choice(route, filed_ft, extra_min, known_s=known_s))
                taken.add(route)
        del choices[limits.MAX_OPTIONS_PER_FLIGHT :]
        if not (are_coded or self._closures):
            for wait in range(1, 1 + self._count - len(choices)):
                choices.append(_Choice(shortest, filed_ft, 0.0, wait * GROUND_DELAY_MIN))
        return [
            Option(
                flight=flight.name,
                number=number,
                departure_s=flight.departure_s + 60 * delay_min,
                rtc_min=round(extra_min * (DEFAULT_SPEED_KT / speed_kt) + delay_min, 1),
                origin=flight.origin.name,
                destination=flight.destination.name,
                route=route,
                altitude_ft=altitude_ft,
                speed_kt=speed_kt,
                known_s=known_s,
                leg=flight.leg,
            )
            for number, (route, altitude_ft, extra_min, delay_min, known_s) in enumerate(choices, 1)
        ]

    def _forecasts(
        self, flight: Flight, shortest: str, findings: Findings
    ) -> Iterable[tuple[float, list[Closed]]]:
        if not self._closures:
            return ()
        if (ends := (flight.origin, flight.destination)) not in self._shortest:
            names = (end.name for end in ends)
            self._shortest[ends] = expand(shortest, self._navdata, findings, *names)
        return self._closures(flight, self._shortest[ends])

    def _detours(
        self, flight: Flight, closures: list[Closed], taken: set[str]
    ) -> list[tuple[str, float]]:
        """The way round everything if there is one, and the shortest of the others."""
        ends, routes = (flight.origin, flight.destination), dict[str, tuple[bool, float]]()
        for nth, closed in enumerate(closures):
            if (key := (*ends, *map(id, closed))) not in self._ways_round:
                self._ways_round[key] = self._network.way_round(*ends, closed)
            if (way := self._ways_round[key]) and (route := _written(way)) not in (*taken, *routes):
                routes[route] = nth > 0, length_km(way)
        kept = sorted(routes, key=routes.__getitem__)[:MOST_DETOURS]
        return sorted(((route, routes[route][1]) for route in kept), key=lambda route: route[1])

    @cached_property
    def _network(self) -> Network:
        return Network(self._navdata)

    def _network_routes(self, origin: Point, destination: Point) -> list[tuple[str, float]]:
        ways = self._network.routes(origin, destination, self._count)
        routes = [(_written(way), length_km(way)) for way in ways]
        return sorted(routes, key=lambda route: route[1])

    def _coded_routes(
        self, origin: Point, destination: Point, findings: Findings
    ) -> list[tuple[str, float]]:
        distinct: dict[tuple[Point, ...], str] = {}
        for route in sorted((self._coded or {}).get((origin.name, destination.name), ())):
            try:
                points = expand(route, self._navdata, findings, origin.name, destination.name)
                distinct.setdefault(tuple(points), route)
            except InputError:
                self._unreadable += 1
        routes = [(route, length_km(points)) for points, route in distinct.items()]
        return sorted(routes, key=lambda route: route[1])[: self._count]


def _written(way: list[Point]) -> str:
    return " ".join(point.name for point in way)


def _cruising_altitude_ft(flight: Flight, km: float) -> float:
    """Make up a level: odd thousands eastbound, and higher for longer flights."""
    origin, destination = flight.origin, flight.destination
    eastbound = bearing_deg(origin.lat, origin.lon, destination.lat, destination.lon) < 180
    return float(_ceiling_ft(km) - 2000 * (zlib.crc32(flight.name.encode()) % 4) - 1000 * eastbound)


def _ceiling_ft(km: float) -> int:
    return 2000 * int(min(40_000, 12_000 + 35 * km) // 2000)


def _levels_ft(flight: Flight, km: float) -> list[float]:
    """The filed level, and the others that would make a difference to a flight this long."""
    filed_ft = flight.altitude_ft or _cruising_altitude_ft(flight, km)
    top_ft = highest_ft(np.array(km / KM_PER_MIN))
    others = (filed_ft + step for step in LEVEL_STEPS_FT[1:])
    return [
        filed_ft,
        *(ft for ft in others if LOWEST_FT <= ft <= _ceiling_ft(km) and min(ft, filed_ft) < top_ft),
    ]


def _extra_min(km: float, shortest_km: float, off_level_ft: float) -> float:
    return (km - shortest_km) / KM_PER_MIN + km / KM_PER_MIN * RTC_PER_FT * abs(off_level_ft)
