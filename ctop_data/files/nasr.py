"""The FAA's NASR CSV subscription, as its zip or a folder."""

import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Literal

import shapely

from ctop_data.airspace.boundaries import Airspace
from ctop_data.airspace.navdata import Navdata, Point
from ctop_data.errors import Findings, InputError
from ctop_data.files import raw
from ctop_data.files.table import Row, Schema, Table, parse_table
from ctop_data.files.track_table import place

_PLACE = {"lat": ["latdecimal"], "lon": ["longdecimal"]}
_SCHEMAS = {
    "FIX_BASE": Schema({"FIX_ID": [], **_PLACE}),
    "NAV_BASE": Schema(
        {"NAV_ID": [], **_PLACE}, {"NAV_TYPE": [], "MAG_VARN": [], "MAG_VARN_HEMIS": []}
    ),
    "APT_BASE": Schema({"ARPT_ID": [], **_PLACE}, {"ICAO_ID": []}),
    "AWY_BASE": Schema({"AWY_ID": [], "AIRWAY_STRING": []}),
    "ARB_SEG": Schema(
        {"LOCATION_ID": [], "POINT_SEQ": [], "ALTITUDE": [], **_PLACE},
        {"TYPE": [], "BNDRY_PT_DESCRIP": []},
    ),
}
_TABLE_FILE = re.compile(rf"({'|'.join(_SCHEMAS)})(?:[_-][\d-]+)?\.(?:csv|csv\.gz|xlsx)", re.I)
_NOT_ON_ROUTES = {"VOT", "FAN MARKER"}


def nasr_files(path: Path) -> list[Path]:
    """The files that `read_nasr` opens for this path."""
    if not path.is_dir():
        raw.check_file(path)
        return [path]
    near = [*path.glob("*"), *path.glob("*/*")]
    return sorted(file for file in near if _TABLE_FILE.fullmatch(file.name))


def read_nasr(path: Path, findings: Findings) -> Navdata:
    tables: dict[str, Table] = {}
    for name, file, data in _contents(path):
        if name in tables:
            problem = f"it has two {name} tables, {tables[name].file} and {file}"
            raise InputError(problem, "keep one cycle to a folder", path)
        tables[name] = parse_table(data, file, _SCHEMAS[name], findings)
    if not tables:
        mend = "give the zip of the FAA's CSV subscription, or its folder"
        raise InputError("it holds no NASR table such as NAV_BASE.csv", mend, path)
    if missing := [name for name in _SCHEMAS if name not in tables]:
        findings.note(f"{path}: has no {', '.join(missing)}")

    points: dict[str, list[Point]] = {}
    airports: dict[str, Point] = {}
    airways: dict[str, list[list[str]]] = {}
    for row in tables.get("NAV_BASE", ()):
        if (kind := row.get("NAV_TYPE").upper()) not in _NOT_ON_ROUTES:
            point = _point(row, "NAV_ID", "vor" if kind.startswith("VOR") else "navaid")
            points.setdefault(point.name, []).append(point)
    for row in tables.get("FIX_BASE", ()):
        point = _point(row, "FIX_ID", "fix")
        points.setdefault(point.name, []).append(point)
    for row in tables.get("APT_BASE", ()):
        point = _point(row, "ICAO_ID" if row.get("ICAO_ID") else "ARPT_ID", "airport")
        airports[point.name] = airports[row.text("ARPT_ID").upper()] = point
    for row in tables.get("AWY_BASE", ()):
        names = row.get("AIRWAY_STRING").upper().split()
        airways.setdefault(row.text("AWY_ID").upper(), []).append(names)
    airspace = _boundaries(tables["ARB_SEG"], findings) if "ARB_SEG" in tables else None
    return Navdata(points, airports, airways, airspace)


def _contents(path: Path) -> Iterator[tuple[str, str, bytes]]:
    for file in nasr_files(path):
        if match := _TABLE_FILE.fullmatch(file.name):
            yield match[1].upper(), str(file), raw.read_bytes(file)
        else:
            yield from _zipped(file, str(file), nested=False)


def _zipped(source: Path | IO[bytes], file: str, nested: bool) -> Iterator[tuple[str, str, bytes]]:
    with raw.open_zip(source, file) as archive:
        for member in archive.namelist():
            if match := _TABLE_FILE.fullmatch(member.rpartition("/")[2]):
                yield match[1].upper(), f"{file}/{member}", archive.read(member)
            elif not nested and member.upper().endswith("_CSV.ZIP"):  # the full subscription
                yield from _zipped(io.BytesIO(archive.read(member)), f"{file}/{member}", True)


def _point(row: Row, column: str, kind: Literal["airport", "vor", "navaid", "fix"]) -> Point:
    variation = None
    if row.has("MAG_VARN"):
        variation = row.number("MAG_VARN") * (-1 if row.get("MAG_VARN_HEMIS") == "W" else 1)
    return Point(row.text(column).upper(), *place(row), kind, variation)


def _boundaries(table: Table, findings: Findings) -> Airspace:
    """Each centre's high-altitude boundary, or another if it has none."""
    layers: dict[str, dict[tuple[str, str], list[Row]]] = {}
    for row in table:
        layer = row.text("ALTITUDE").upper(), row.get("TYPE").upper()
        layers.setdefault(row.text("LOCATION_ID").upper(), {}).setdefault(layer, []).append(row)
    parts = []
    for name, rows_of in layers.items():
        layer = max(rows_of, key=lambda layer: (layer[0] == "HIGH", layer[1] == "ARTCC"))
        rings: list[list[tuple[float, float]]] = [[]]
        for row in sorted(rows_of[layer], key=lambda row: row.number("POINT_SEQ")):
            rings[-1].append(place(row)[::-1])
            if "POINT OF BEGINNING" in row.get("BNDRY_PT_DESCRIP").upper():
                rings.append([])
        parts += [(name, shapely.Polygon(ring)) for ring in rings if len(set(ring)) > 2]
    return Airspace.of(parts, table.file, findings)
