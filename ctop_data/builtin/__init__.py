"""The data shipped in the package. `scripts/extract_data.py` makes it; docs/data.md credits it."""

from dataclasses import replace
from functools import cache
from pathlib import Path

from ctop_data.airspace.boundaries import Airspace
from ctop_data.airspace.navdata import Navdata, Point
from ctop_data.airspace.sectors import Sectors
from ctop_data.errors import Findings
from ctop_data.files.flights.schedule_table import read_schedule
from ctop_data.files.maps.boundary_map import read_boundaries
from ctop_data.files.maps.sector_map import read_sectors
from ctop_data.files.tables.columns import Schema
from ctop_data.files.tables.reader import read_table
from ctop_data.flights.schedule import Flight

FOLDER = Path(__file__).parent
DAY_OF_2001, DAY_OF_2008 = "flights.csv.gz", "flights-2008.csv.gz"  # 29 June, and 28 April
_VORS = Schema({"name": [], "lat": [], "lon": [], "variation_deg": []})


@cache
def airspace() -> Airspace:
    """The 20 ARTCCs of the contiguous United States."""
    return read_boundaries(FOLDER / "artccs.geojson", (), Findings())


@cache
def navdata() -> Navdata:
    """The VORs of the United States."""
    points = [
        Point(row.text("name"), row.number("lat"), row.number("lon"), "vor", variation)
        for row in read_table(FOLDER / "vors.csv", _VORS, Findings())
        for variation in [row.number("variation_deg")]
    ]
    return Navdata({point.name: [point] for point in points}, stations=points)


def day(file: str = DAY_OF_2001) -> list[Flight]:
    """The flights within the contiguous United States that left on one day, local time."""
    findings = Findings()
    flights = read_schedule(FOLDER / file, findings)
    findings.raise_first()
    return flights


@cache
def sectors() -> Sectors:
    """Low and high sectors for the 20 centres, made up by `scripts/make_sectors.py`."""
    found = read_sectors(FOLDER / "sectors.geojson.gz", airspace().areas, Findings())
    return replace(found, made_up=True)
