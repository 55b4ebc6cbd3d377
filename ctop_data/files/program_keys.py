"""The `[program]` table of a scenario file, as it is written. Each fault names its FCA."""

import re
from collections import Counter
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
_LINE_MEND = "give two or more points as line = [[lon, lat], [lon, lat]]"
_MENDS = {
    "line": _LINE_MEND,
    "area": 'give a GeoJSON file, as area = "storm.geojson"',
    "airport": 'give one, as airport = "KEWR", and an FCA of its own to each other',
    "rate": "give entries an hour, as rate = 30, or a list with one for each hour",
    "period_min": "give whole minutes from 1 to 240",
    "max_extra_min": "give minutes, 0 or more",
    "fcas": "begin each FCA with [[program.fcas]]",
    "floor_ft": "give feet, as 18000",
    "ceiling_ft": "give feet, as 60000",
}


class FcaKeys(Struct, frozen=True, kw_only=True, omit_defaults=True):
    name: str
    line: tuple[tuple[float, float], ...] | None = None  # of (lon, lat)
    area: str | None = None  # a GeoJSON file
    airport: str | None = None
    start: datetime
    end: datetime
    rate: _Rate | tuple[_Rate, ...]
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
    fcas = [_fca(tidy(f), at, bool(bare.entries), fault_in_fca(at)) for at, f in enumerate(listed)]
    named = Counter(fca.name.casefold() for fca in fcas)
    for at, fca in reversed([*enumerate(fcas)]):
        if named[fca.name.casefold()] > 1:
            raise fault_in_fca(at)("name", f"two FCAs are named {quoted(fca.name)}", "rename one")
    return msgspec.structs.replace(bare, fcas=tuple(fcas))


def _fca(table: dict[str, Any], at: int, has_entries: bool, plain_fault: Fault) -> FcaKeys:
    name = table["name"] = spelling.identifier(str(table.get("name", ""))) or f"FCA{at + 1}"

    def fault(key: str, problem: str, mend: str) -> InputError:
        return plain_fault(key, f"{name}: {problem}", mend)

    for key in ("start", "end"):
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
