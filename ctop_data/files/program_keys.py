"""The `[program]` table of a scenario file, as it is written. Each fault names its FCA."""

import math
import re
from collections.abc import Callable
from datetime import date, datetime
from typing import Annotated, Any, TypeVar

import msgspec
from msgspec import Meta, Struct

from ctop_data import limits
from ctop_data.airspace.geometry import looks_swapped
from ctop_data.errors import InputError, counted, quoted, suggestion
from ctop_data.files import spelling
from ctop_data.program.fca import hours_of
from ctop_data.times import DAY_S, unix_time

Keys = TypeVar("Keys", bound=Struct)
Fault = Callable[[str, str, str], InputError]  # from a key, a problem and a mend

_Rate = Annotated[float, Meta(ge=0, le=100_000)]
_Level = Annotated[float, Meta(ge=0, le=100_000)]
_ALTERNATIVES = {"line", "area", "airport"}, {"rate", "cut"}
_LINE_MEND = "give two or more points as line = [[lon, lat], [lon, lat]]"
_MENDS = {
    "line": _LINE_MEND,
    "area": 'give a GeoJSON file, as area = "storm.geojson"',
    "airport": 'give one, as airport = "KEWR", and an FCA of its own to each other',
    "rate": "give entries an hour, as rate = 30, or a list with one for each hour",
    "cut": "give the share of the filed entries that is kept out, as cut = 0.3",
    "period_min": "give whole minutes from 1 to 240",
    "max_extra_min": "give minutes, 0 or more",
    "fcas": "begin each FCA with [[program.fcas]]",
    "floor_ft": "give feet, as 18000",
    "ceiling_ft": "give feet, as 60000",
}


class FcaKeys(Struct, frozen=True, kw_only=True, omit_defaults=True):
    name: str
    line: tuple[tuple[float, float], ...] | None = None  # of (lon, lat)
    area: str | dict[str, Any] | None = None  # a GeoJSON file, or a geometry
    airport: str | None = None
    start: datetime
    end: datetime
    known: datetime | None = None
    lifted: datetime | None = None
    rate: _Rate | tuple[_Rate, ...] | None = None
    cut: Annotated[float, Meta(ge=0, le=1)] | None = None  # the share of the filed entries kept out
    floor_ft: _Level | None = None
    ceiling_ft: _Level | None = None
    origins: tuple[str, ...] = ()
    destinations: tuple[str, ...] = ()

    @property
    def places(self) -> list[str]:
        return [key for key in ("line", "area", "airport") if getattr(self, key) is not None]


class ProgramKeys(Struct, frozen=True, kw_only=True):
    period_min: Annotated[int, Meta(ge=1, le=240)] = 15
    max_extra_min: Annotated[float, Meta(ge=0, le=1e6)] | None = None
    entries: str | None = None
    fcas: tuple[FcaKeys, ...]


def tidy(table: dict[str, Any]) -> dict[str, Any]:
    """A TOML table, with its keys as we spell them."""
    return {
        key.strip().lower().replace("-", "_"): value.strip() if isinstance(value, str) else value
        for key, value in table.items()
    }


def program_keys(written: Any, fault: Fault, fault_in_fca: Callable[[int], Fault]) -> ProgramKeys:
    table = tidy(written) if isinstance(written, dict) else {}
    listed = table.pop("fcas", None)
    listed = [listed] if isinstance(listed, dict) else listed
    bare = _converted(table | {"fcas": ()}, ProgramKeys, fault)
    if not (listed and isinstance(listed, list) and all(isinstance(f, dict) for f in listed)):
        raise fault("program", "the program has no FCA", _MENDS["fcas"])
    if len(listed) > limits.MAX_FCAS:
        problem = f"it has more than the limit of {limits.MAX_FCAS:,} FCAs"
        raise fault("program", problem, "keep those that matter")
    tables = _with_inherited([*map(tidy, listed)], fault_in_fca)
    fcas = [_fca(table, bool(bare.entries), fault_in_fca(at)) for at, table in enumerate(tables)]
    return msgspec.structs.replace(bare, fcas=tuple(fcas))


def _with_inherited(
    tables: list[dict[str, Any]], fault_in_fca: Callable[[int], Fault]
) -> list[dict[str, Any]]:
    """A later forecast of an FCA keeps what it does not restate."""
    for at, table in enumerate(tables):
        table["name"] = spelling.identifier(str(table.get("name", ""))) or f"FCA{at + 1}"
        if "known" in table:
            table["known"] = _instant(table["known"], "known", _naming(table, fault_in_fca(at)))
    known_s = [unix_time(table["known"]) if "known" in table else -math.inf for table in tables]
    latest: dict[str, int] = {}
    for at in sorted(range(len(tables)), key=known_s.__getitem__):
        table, name = tables[at], tables[at]["name"]
        if (before := latest.get(name.casefold())) is not None:
            if known_s[before] == known_s[at]:
                mend = "rename one, or make one a later forecast with known = 2026-07-14T15:00:00Z"
                raise fault_in_fca(at)("name", f"two FCAs are named {quoted(name)}", mend)
            restated = [key for keys in _ALTERNATIVES if keys & table.keys() for key in keys]
            kept = {k: v for k, v in tables[before].items() if k not in (*restated, "lifted")}
            tables[at] = kept | table | {"name": kept["name"]}
        latest[name.casefold()] = at
    return tables


def _naming(table: dict[str, Any], fault: Fault) -> Fault:
    return lambda key, problem, mend: fault(key, f"{table['name']}: {problem}", mend)


def _fca(written: dict[str, Any], has_entries: bool, plain_fault: Fault) -> FcaKeys:
    table, fault = dict(written), _naming(written, plain_fault)
    for key in ("start", "end", *table.keys() & {"lifted"}):
        table[key] = _instant(table.get(key), key, fault)
    for key in table.keys() & {"origins", "destinations"}:
        table[key] = (
            re.findall(r"[^\s,;]+", table[key]) if isinstance(table[key], str) else table[key]
        )
    fca = _converted(table, FcaKeys, fault)
    start_s, end_s = unix_time(fca.start), unix_time(fca.end)
    if not 0 < end_s - start_s <= limits.MAX_SPAN_DAYS * DAY_S:
        mend = f"let it end after it starts, and within {limits.MAX_SPAN_DAYS} days"
        raise fault("end", f"it runs from {fca.start} to {fca.end}", mend)
    if (fca.rate is None) == (fca.cut is None):
        problem = "it has no rate" if fca.rate is None else "it has both a rate and a cut"
        raise fault("rate", problem, f"{_MENDS['rate']}; or give cut = 0.3 in its place")
    if fca.lifted and fca.known and unix_time(fca.lifted) <= unix_time(fca.known):
        raise fault("lifted", "it is lifted before it is known", "check the two times")
    if isinstance(fca.rate, tuple) and len(fca.rate) != (hours := hours_of(start_s, end_s)):
        problem = f"it has {counted(len(fca.rate), 'rate')} for {counted(hours, 'hour')}"
        raise fault("rate", problem, "give one for each hour from its start, or a single number")
    if len(fca.places) > 1:
        raise fault(fca.places[1], f"it has {' and '.join(fca.places)}", "keep one of them")
    if not (fca.places or has_entries):
        mend = "give it a line, an area or an airport, or give the program a table of entries"
        raise fault("name", "it has no place", mend)
    if fca.line is not None:
        _check_line(fca.line, fault)
    if fca.ceiling_ft is not None and fca.ceiling_ft < max(fca.floor_ft or 0, 1000):
        problem = f"its ceiling of {fca.ceiling_ft:g} ft is below its floor, or below 1,000 ft"
        raise fault("ceiling_ft", problem, "give feet, not flight levels")
    if 0 < (fca.floor_ft or 0) < 1000:
        raise fault("floor_ft", f"its floor is {fca.floor_ft:g} ft", "give feet, not flight levels")
    if fca.airport and (fca.floor_ft or fca.ceiling_ft):
        raise fault("airport", "an airport has no floor or ceiling", "leave those out")
    return fca


def _instant(written: Any, key: str, fault: Fault) -> datetime:
    try:
        found = spelling.moment(written) if isinstance(written, str) else written
    except InputError as error:
        raise fault(key, error.problem, error.mend) from None
    if isinstance(found, datetime):
        return found.replace(microsecond=0)
    lack = (
        "is missing" if found is None else f"has no {'time' if isinstance(found, date) else 'date'}"
    )
    raise fault(key, f"its {key} {lack}", f"write {key} = 2026-07-14T16:00:00Z")


def _check_line(line: tuple[tuple[float, float], ...], fault: Fault) -> None:
    if len(set(line)) < 2:
        raise fault("line", "its line has fewer than two different points", _LINE_MEND)
    for lon, lat in line:
        if looks_swapped(lat, lon):
            problem = f"[{lon:g}, {lat:g}] seems to have latitude and longitude swapped"
            raise fault("line", problem, "put the longitude first")
        if not (abs(lat) <= 90 and abs(lon) <= 360):
            raise fault("line", f"[{lon:g}, {lat:g}] is not on the globe", _LINE_MEND)


def _converted(table: dict[str, Any], kind: type[Keys], fault: Fault) -> Keys:
    known = kind.__struct_fields__
    for key in table:
        if key not in known:
            mend = suggestion(key, known, f"use {', '.join(known)}, or move it above this table")
            raise fault(key, f"the key {quoted(key)} is unknown", mend)
    try:
        return msgspec.convert(table, kind, strict=False)
    except msgspec.ValidationError as error:
        expected, _, place = str(error).partition(" - at ")
        key = re.findall(r"[.`](\w+)", place or expected)[0]
        problem = f"{key} has a wrong value" if place else f"it has no {key}"
        raise fault(key, problem, _MENDS.get(key, expected.lower().replace("`", ""))) from None
