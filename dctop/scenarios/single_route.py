"""Show how one route string is read."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ctop_data.airspace.geometry import KM_PER_NM
from ctop_data.airspace.routes import expand, is_roundabout, length_km
from ctop_data.errors import Findings
from ctop_data.flights.flying import crossings
from ctop_data.flights.options import Paths
from ctop_data.loading.geography import Geography
from dctop.checks import GivenTable, optional_path, optional_table
from dctop.notes import tell


@dataclass(frozen=True)
class Waypoint:
    name: str
    lat: float
    lon: float


@dataclass(frozen=True)
class Route:
    points: list[Waypoint]
    length_nm: float
    artccs: list[str]  # in the order that the route enters them


def read_route(
    route: str, *, navdata: str | Path | None = None, boundaries: GivenTable | None = None
) -> Route:
    """How dctop reads one FAA route string."""
    geography = Geography(
        Findings(), optional_path(navdata), optional_table("boundaries", boundaries)
    )
    points = expand(route, geography.navdata, geography.findings)
    path = Paths.of([route], [np.array([(point.lat, point.lon) for point in points])])
    (entered,) = crossings(path, geography.airspace, list(geography.airspace.areas))
    if is_roundabout(points):
        geography.findings.note("the route is far longer than direct")
    tell(geography.findings.notes)
    return Route([Waypoint(*point[:3]) for point in points], length_km(points) / KM_PER_NM, entered)
