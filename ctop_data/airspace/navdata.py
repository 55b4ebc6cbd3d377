"""Named places and airways. Identifiers repeat, so a name gives a list of candidates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Literal, NamedTuple

import airportsdata

from ctop_data.airspace.boundaries import Airspace


class Point(NamedTuple):
    name: str
    lat: float
    lon: float
    kind: Literal["airport", "vor", "navaid", "fix", "position"] = "position"
    variation_deg: float | None = None  # magnetic, east positive


class Airport(NamedTuple):
    point: Point  # named by its ICAO code
    time_zone: str


@dataclass(frozen=True, eq=False)
class Navdata:
    points: Mapping[str, Sequence[Point]]  # navaids and fixes
    airports: Mapping[str, Point] = field(default_factory=dict)  # beyond the world's
    airways: Mapping[str, Sequence[Sequence[str]]] = field(default_factory=dict)
    airspace: Airspace | None = None
    stations: Sequence[Point] = ()  # they lend their magnetic variation to points that have none

    def airports_named(self, code: str) -> list[Point]:
        """Three letters may be one airport to the FAA and another to IATA."""
        found = [self.airports[code]] if code in self.airports else []
        for airport in world_airports().get(code, ()):
            point = self.airports.get(airport.point.name, airport.point)
            if point not in found:
                found.append(point)
        return found


@cache
def world_airports() -> dict[str, list[Airport]]:
    """Airports by ICAO, IATA and FAA code. Where codes clash, they stand in that order."""
    records = airportsdata.load().values()
    airports = [
        Airport(Point(record["icao"], record["lat"], record["lon"], "airport"), record["tz"])
        for record in records
    ]
    named: dict[str, list[Airport]] = {}
    for kind in ("icao", "iata", "lid"):
        for record, airport in zip(records, airports, strict=True):
            if (code := record[kind]) and airport not in named.setdefault(code, []):
                named[code].append(airport)
    return named
