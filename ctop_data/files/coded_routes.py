"""The FAA's coded departure routes (CDR)."""

from pathlib import Path

from ctop_data.airspace.navdata import world_airports
from ctop_data.errors import Findings
from ctop_data.files.option_table import DESTINATION_NAMES, ORIGIN_NAMES
from ctop_data.files.table import Schema, read_table
from ctop_data.flights.generation import CodedRoutes

_SCHEMA = Schema(
    {"origin": ORIGIN_NAMES, "destination": DESTINATION_NAMES, "route": ["routestring"]}
)


def read_coded_routes(path: Path, findings: Findings) -> CodedRoutes:
    routes: CodedRoutes = {}
    for row in read_table(path, _SCHEMA, findings):
        with findings.collecting():
            ends = _icao(row.text("origin")), _icao(row.text("destination"))
            routes.setdefault(ends, []).append(" ".join(row.text("route").upper().split()))
    return routes


def _icao(code: str) -> str:
    airports = world_airports().get(code.upper())
    return airports[0].point.name if airports else code.upper()
