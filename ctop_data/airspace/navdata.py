"""Named places and airways. Identifiers repeat, so a name gives a list of candidates."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Literal, NamedTuple

import airportsdata

from ctop_data.airspace.boundaries import Airspace
from ctop_data.airspace.geometry import EARTH_RADIUS_KM
from ctop_data.airspace.procedures import Procedure

# Airports that changed their code, by the ICAO code of today.
FORMER_CODES = {
    "KDJT": ("KPBI",),
    "KGPI": ("KFCA",),
    "FAOR": ("FAJS",),
    "SPJC": ("SPIM",),
    "UCFM": ("UAFM", "FRU"),
    "UZTT": ("UTTT",),
    "UACC": ("TSE",),
    "LUKK": ("KIV",),
}


class Point(NamedTuple):
    name: str
    lat: float
    lon: float
    kind: Literal["airport", "vor", "navaid", "fix", "position"] = "position"
    variation_deg: float | None = None  # magnetic, east positive


class Airport(NamedTuple):
    point: Point  # named by its ICAO code
    time_zone: str
    faa_code: str


@dataclass(frozen=True, eq=False)
class Navdata:
    points: Mapping[str, Sequence[Point]]  # navaids and fixes
    airports: Mapping[str, Point] = field(default_factory=dict)  # beyond the world's
    airways: Mapping[str, Sequence[Sequence[str]]] = field(default_factory=dict)
    airspace: Airspace | None = None
    stations: Sequence[Point] = ()  # they lend their magnetic variation to points that have none
    gaps: Collection[tuple[str, str, str]] = ()  # an airway, and two names that it does not join
    departures: Mapping[str, Procedure] = field(default_factory=dict)
    arrivals: Mapping[str, Procedure] = field(default_factory=dict)
    source: str = ""  # the user's file, if it came from one

    def airports_named(self, code: str) -> list[Point]:
        """The airports with this code. Three letters may be one to the FAA and another to IATA."""
        found = [self.airports[code]] if code in self.airports else []
        for airport in world_airports().get(code, ()):
            names = airport.point.name, *FORMER_CODES.get(airport.point.name, ())
            point = next((self.airports[n] for n in names if n in self.airports), airport.point)
            if point not in found:
                found.append(point)
        return found


@cache
def world_airports() -> dict[str, list[Airport]]:
    """Airports by ICAO, IATA and FAA code. Where codes clash, they stand in that order."""
    records = airportsdata.load().values()
    airports = [
        Airport(Point(each["icao"], each["lat"], each["lon"], "airport"), each["tz"], each["lid"])
        for each in records
    ]
    named: dict[str, list[Airport]] = {}
    for kind in ("icao", "iata", "lid"):
        for record, airport in zip(records, airports, strict=True):
            if (code := record[kind]) and airport not in named.setdefault(code, []):
                named[code].append(airport)
    for code, formers in FORMER_CODES.items():
        for former in formers:
            named.setdefault(former, named[code][:1])
    return named


def km_between(a: Point, b: Point) -> float:
    """`geometry.distance_km` for one pair, where NumPy would take twenty times as long."""
    lat, to_lat, turn = math.radians(a.lat), math.radians(b.lat), math.radians(b.lon - a.lon)
    half = math.sin((to_lat - lat) / 2) ** 2
    half += math.cos(lat) * math.cos(to_lat) * math.sin(turn / 2) ** 2
    return 2 * EARTH_RADIUS_KM * math.asin(math.sqrt(min(half, 1)))
