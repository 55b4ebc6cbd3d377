"""Distinct, flyable routes over a network of VORs.

Each alternative is the shortest way through one waypoint off to the side of the shortest route.
"""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from ctop_data.airspace.geometry import (
    EARTH_RADIUS_KM,
    Floats,
    Ints,
    bearing_deg,
    chord,
    distance_km,
    position_vectors,
)
from ctop_data.airspace.navdata import Navdata, Point

LINKS = 16  # each waypoint and airport is joined to this many of the nearest waypoints
MAX_LEG_KM = 600
MIN_LEG_KM = 25  # so that no route passes the VOR on its own airfield
LEG_HANDICAP_KM = 3  # prefers one long leg to two that save next to nothing
MAX_TURN_DEG = 90
MIN_SPACING_KM = 20


def longest_allowed_km(direct_km: float) -> float:
    return 1.2 * direct_km + 40


class Network:
    def __init__(self, navdata: Navdata) -> None:
        self._waypoints = [p for named in navdata.points.values() for p in named if p.kind == "vor"]
        self._lat = np.array([point.lat for point in self._waypoints])
        self._lon = np.array([point.lon for point in self._waypoints])
        self._vectors = position_vectors(self._lat, self._lon)
        self._tree = KDTree(self._vectors)
        self._ways: dict[Point, tuple[Floats, Ints]] = {}
        links = [self._links(point) for point in self._waypoints]
        self._starts = np.cumsum([0, *(len(near) for near, _ in links)])
        self._near = np.concatenate([np.zeros(0, np.int64), *(near for near, _ in links)])
        self._km = np.concatenate([np.zeros(0), *(km for _, km in links)])

    def routes(self, origin: Point, destination: Point, count: int) -> list[list[Point]]:
        """Up to `count` routes, the shortest first. Where none is flyable, the direct one."""
        direct_km = float(distance_km(origin.lat, origin.lon, destination.lat, destination.lon))
        (out_km, outward), (in_km, inward) = self._ways_from(origin), self._ways_from(destination)
        total_km = out_km + in_km
        vias = np.flatnonzero(total_km <= longest_allowed_km(direct_km))
        vias = vias[np.argsort(total_km[vias], kind="stable")]
        ends = position_vectors([origin.lat, destination.lat], [origin.lon, destination.lon])
        normal = np.cross(*ends)
        aside_km = EARTH_RADIUS_KM * self._vectors @ normal / max(np.linalg.norm(normal), 1e-12)
        spacing_km = max(MIN_SPACING_KM, min(120, direct_km / 4 / max(count - 1, 1)))
        found: list[list[Point]] = []
        taken_km: list[float] = []  # how far to the side each route found reaches
        for via in vias.tolist():
            if any(abs(aside_km[via] - km) < spacing_km for km in taken_km):
                continue
            way = [*_trace(outward, via)[::-1], *_trace(inward, via)[1:]]
            points = [origin, *(self._waypoints[index] for index in way), destination]
            widest = float(max(aside_km[way], key=abs))
            if all(abs(widest - km) >= spacing_km for km in taken_km) and flyable(points):
                found.append(points)
                taken_km.append(widest)
                if len(found) == count:
                    break
        return found or [[origin, destination]]

    def _links(self, point: Point) -> tuple[Ints, Floats]:
        vector = position_vectors(point.lat, point.lon)
        reach, near = self._tree.query(vector, LINKS, distance_upper_bound=chord(MAX_LEG_KM))
        near = near[np.isfinite(reach)]
        km = distance_km(point.lat, point.lon, self._lat[near], self._lon[near])
        return near[km >= MIN_LEG_KM], km[km >= MIN_LEG_KM] + LEG_HANDICAP_KM

    def _ways_from(self, airport: Point) -> tuple[Floats, Ints]:
        """The distance to each waypoint, and the waypoint before it (negative at the first)."""
        if airport not in self._ways:
            near, km = self._links(airport)
            size = len(self._waypoints)
            starts = np.append(self._starts, self._starts[-1] + len(near))
            ends = np.append(self._near, near).astype(np.int32)  # SciPy 1.14 takes no other kind
            links = np.append(self._km, km), ends, starts.astype(np.int32)
            graph = csr_array(links, shape=(size + 1, size + 1))
            total, before = dijkstra(graph, directed=False, indices=size, return_predecessors=True)
            self._ways[airport] = total[:size], np.where(before == size, -1, before)[:size]
        return self._ways[airport]


def flyable(points: list[Point]) -> bool:
    """Every leg brings the destination nearer, and no turn is sharp."""
    lat, lon = np.array([(point.lat, point.lon) for point in points]).T
    if not (np.diff(distance_km(lat, lon, lat[-1], lon[-1])) < 0).all():
        return False
    turns = np.diff(bearing_deg(lat[:-1], lon[:-1], lat[1:], lon[1:]))
    return bool((abs((turns + 180) % 360 - 180) <= MAX_TURN_DEG).all())


def _trace(before: Ints, waypoint: int) -> list[int]:
    way = [waypoint]
    while before[way[-1]] >= 0:
        way.append(before[way[-1]])
    return way
