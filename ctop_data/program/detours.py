"""Which airspace a flight's extra routes stay out of: all of its FCAs, and all but each one."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np
import shapely

from ctop_data.airspace.navdata import Point
from ctop_data.airspace.network import Closed, enters
from ctop_data.airspace.routes import length_km
from ctop_data.flights.generation import KM_PER_MIN
from ctop_data.flights.schedule import Flight
from ctop_data.program.entries import FcaFilter, shape_of
from ctop_data.program.fca import MARGIN_DEG, Fca
from ctop_data.program.forecasts import in_force, known_s

BERTH_DEG = 0.02  # so that no route grazes what it avoids
NEIGHBOUR_DEG = 5
LATE_S = 3600  # an FCA that starts this long after a flight would land may catch it delayed


class Closures:
    """Tells which FCAs a flight should be offered routes around.

    An FCA concerns a flight if it counts it, and is in force while that may be flying. Those named
    in `weather` are many and brief. So no route is made through one of them, and none around one
    that is known only after the flight would have left.
    """

    def __init__(self, fcas: Sequence[Fca], who: FcaFilter, weather: Collection[str] = ()) -> None:
        self._fcas = [fca for fca in fcas if fca.geometry and not fca.airport]
        self._shapes = np.array([shape_of(fca) for fca in self._fcas], object)
        self._berths = shapely.buffer(self._shapes, BERTH_DEG, quad_segs=2)
        self._margins = shapely.buffer(self._shapes, MARGIN_DEG + BERTH_DEG, quad_segs=2)
        self._who = who
        self._is_weather = [fca.name in weather for fca in self._fcas]
        times = sorted({*map(known_s, self._fcas)})
        self._forecasts = {now_s: in_force(self._fcas, now_s) for now_s in times}
        self._avoidable: dict[tuple[Point, Point, int], bool] = {}
        self._entered: dict[tuple[tuple[Point, ...], int], bool] = {}

    def __call__(self, flight: Flight, route: list[Point]) -> Iterator[tuple[float, list[Closed]]]:
        """For each forecast that the route runs into: when it is known, and what to avoid.

        That is a list of sets of shapes. The first holds all of its FCAs, and each other leaves one
        open. Then the forecast comes again, with a wide berth.
        """
        arrival_s = flight.departure_s + 60 * length_km(route) / KM_PER_MIN
        for now_s, fcas in self._forecasts.items():
            own = [
                at
                for at, fca in fcas.items()
                if fca.start_s < arrival_s + LATE_S
                and max(flight.departure_s, now_s) < fca.end_s
                and not (self._is_weather[at] and now_s > flight.departure_s)
                and self._can_avoid(flight, at)
            ]
            is_news = any(known_s(fcas[at]) == now_s for at in own)
            if is_news and (entered := [at for at in own if self._enters(route, at)]):
                yield now_s, [self._closed(own, gate) for gate in self._gates(own, entered)]
                yield now_s, self._wide_of(flight, own)

    def _gates(self, own: list[int], entered: list[int]) -> list[int | None]:
        """The FCAs that a detour may pass through, one each. None stands for no FCA."""
        own = [at for at in own if not self._is_weather[at] and entered != [at]]
        apart = shapely.distance(self._shapes[own][:, None], self._shapes[entered]).min(axis=1)
        return [None, *(at for at, deg in zip(own, apart, strict=True) if deg < NEIGHBOUR_DEG)]

    def _closed(self, own: list[int], gate: int | None) -> tuple[Any, ...]:
        return tuple(self._berths[at] for at in own if at != gate)

    def _wide_of(self, flight: Flight, own: list[int]) -> list[Closed]:
        """The shapes with each forecast's margin, unless the flight begins or ends within that."""
        ends = np.array([flight.origin[1:3], flight.destination[1:3]])
        wide = [
            at
            for at in own
            if self._fcas[at].known_s is not None
            and not shapely.intersects_xy(self._margins[at], ends[:, 1], ends[:, 0]).any()
        ]
        closed = tuple((self._margins if at in wide else self._berths)[at] for at in own)
        return [closed] if wide else []

    def _can_avoid(self, flight: Flight, at: int) -> bool:
        """Whether the FCA counts the flight, and holds neither of its airports."""
        if (key := (flight.origin, flight.destination, at)) not in self._avoidable:
            places = np.array([[*flight.origin[1:3], *flight.destination[1:3]]])
            holds = shapely.intersects_xy(self._berths[at], places[0, 1::2], places[0, ::2]).any()
            self._avoidable[key] = not holds and bool(self._who.counts(self._fcas[at], places)[0])
        return self._avoidable[key]

    def _enters(self, route: list[Point], at: int) -> bool:
        if (key := (tuple(route), at)) not in self._entered:
            self._entered[key] = enters(route, self._shapes[at])
        return self._entered[key]
