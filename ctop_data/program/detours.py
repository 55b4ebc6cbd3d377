"""Which airspace a flight's extra routes stay out of: all of its FCAs, and all but each one."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from ctop_data.airspace.navdata import Point
from ctop_data.airspace.network import enters
from ctop_data.airspace.routes import length_km
from ctop_data.flights.generation import KM_PER_MIN
from ctop_data.flights.schedule import Flight
from ctop_data.program.entries import Filter, shape_of
from ctop_data.program.fca import Fca

BERTH_DEG = 0.02  # so that no route grazes what it avoids
NEIGHBOUR_DEG = 5
LATE_S = 3600  # an FCA that starts this long after a flight would land may catch it delayed


class Closures:
    """An FCA concerns a flight if it counts it, and is in force while that may be flying."""

    def __init__(self, fcas: Sequence[Fca], who: Filter) -> None:
        self._fcas = [fca for fca in fcas if fca.geometry and not fca.airport]
        self._shapes = np.array([shape_of(fca) for fca in self._fcas], object)
        self._who = who
        self._counted: dict[tuple[Point, Point], list[bool]] = {}
        self._entered: dict[tuple[Point, ...], list[bool]] = {}
        self._unions: dict[tuple[int, ...], Any] = {}

    def __call__(self, flight: Flight, route: list[Point]) -> list[Any]:
        """Nothing, unless its shortest route enters an FCA. The first shape holds them all."""
        ends, points = (flight.origin, flight.destination), tuple(route)
        if ends not in self._counted:
            places = np.array([[*ends[0][1:3], *ends[1][1:3]]])
            self._counted[ends] = [bool(self._who.counts(fca, places)[0]) for fca in self._fcas]
        if points not in self._entered:
            self._entered[points] = [enters(route, shape) for shape in self._shapes]
        arrival_s = flight.departure_s + 60 * length_km(route) / KM_PER_MIN
        own = [
            at
            for at, fca in enumerate(self._fcas)
            if self._counted[ends][at]
            and fca.start_s < arrival_s + LATE_S
            and flight.departure_s < fca.end_s
        ]
        if not (entered := [at for at in own if self._entered[points][at]]):
            return []
        apart = shapely.distance(self._shapes[own][:, None], self._shapes[entered]).min(axis=1)
        near = [at for at, deg in zip(own, apart, strict=True) if deg < NEIGHBOUR_DEG]
        opened = [None, *(at for at in near if entered != [at])]
        return [self._union(tuple(at for at in own if at != gate)) for gate in opened]

    def _union(self, closed: tuple[int, ...]) -> Any:
        if closed not in self._unions:
            whole = shapely.union_all(self._shapes[[*closed]])
            self._unions[closed] = whole.buffer(BERTH_DEG, quad_segs=2)
        return self._unions[closed]
