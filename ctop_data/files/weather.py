"""Timed polygons of weather from GeoJSON, such as the Aviation Weather Center's SIGMETs.

A feature that cannot be used is left out with a note. Only a file with none that can is refused.
"""

import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from ctop_data import limits
from ctop_data.airspace.boundaries import Airspace
from ctop_data.airspace.geometry import KM_PER_NM, travel
from ctop_data.errors import Findings, InputError, counted, some
from ctop_data.files import spelling
from ctop_data.files.geojson import area_of, is_swapped, note_left_out, read_features
from ctop_data.program.fca import HOUR_S
from ctop_data.times import DAY_S, iso, unix_time

SIGMET_S = 2 * HOUR_S  # for which a convective one is valid
MISSED_S = 1.5 * HOUR_S  # between two hourly bulletins, if one is missing
FASTEST_KT = 100

_KEYS = {
    "start": ("start", "starttime", "validtimefrom", "validfrom", "from", "begin", "onset"),
    "end": ("end", "endtime", "validtimeto", "validto", "validuntil", "to", "until", "expires"),
    "known": ("known", "issued", "issuetime", "issuancetime", "sent"),
    "received": ("receipttime", "creationtime"),
    "text": ("rawairsigmet", "rawsigmet", "rawtext"),
    "name": ("name", "seriesid", "id"),
    "hazard": ("hazard",),
    "floor_ft": ("floorft", "altitudelow1", "base"),
    "ceiling_ft": ("ceilingft", "altitudehi2", "altitudehi1", "top"),
    "from_deg": ("movementdir",),
    "speed_kt": ("movementspd",),
    "rate": ("rate",),
    "cut": ("cut",),
}
_HEADING = re.compile(r"\b(WS[A-Z]{2}\d\d) +[A-Z]{4} +(\d\d)([01]\d|2[0-3])([0-5]\d)\b")
_SERIAL = re.compile(r"SIGMET +(\d+[ECW])\b")


class Sketch(NamedTuple):
    """A storm's feature as it is written. Drawing its area takes far longer than reading it."""

    number: int
    feature: Any
    own: dict[str, Any]


class Storm(NamedTuple):
    name: str
    area: Any  # all that it sweeps in its time; a `Sketch` of that until it is `drawn`
    known_s: float
    start_s: float
    end_s: float
    floor_ft: float | None
    ceiling_ft: float | None
    rate: float | None
    cut: float | None
    bulletin: str | None  # a SIGMET's series. Each issue of one takes the place of the last.
    lifted_s: float | None = None

    def later(self, seconds: float) -> "Storm":
        times = {k: v + seconds for k, v in self._asdict().items() if k.endswith("_s") and v}
        return self._replace(**times)


def read_weather(path: Path, findings: Findings) -> list[Storm]:
    """The storms in the order in which they become known, with their areas still to be `drawn`."""
    storms: dict[object, Storm] = {}
    unused: dict[str, list[int]] = {}
    unissued = []
    for number, feature in enumerate(read_features(path, findings), 1):
        try:
            if not (isinstance(feature, dict) and feature.get("geometry")):
                raise InputError("no polygon")
            storm = _storm(own := _properties(feature), Sketch(number, feature, own))
        except InputError as error:
            unused.setdefault(error.problem, []).append(number)
            continue
        unissued += [number] * (not (storm.bulletin or own.keys() & {"known", "received"}))
        if storms.setdefault((str(feature["geometry"]), *storm[2:]), storm) is not storm:
            unused.setdefault("the same place and times as another", []).append(number)
    _tell_unused(unused, bool(storms), path, findings)
    if unissued:
        findings.note(
            f"{path}: feature {some(unissued)} has no issue time, so is known at its start"
        )
    found = _lifted(_named_apart(sorted(storms.values(), key=lambda storm: storm.known_s)))
    _note_gaps(found, path, findings)
    return found


def drawn(storms: Sequence[Storm], path: Path, findings: Findings) -> Iterator[Storm]:
    """Give each its area, one at a time, so that a caller who has too many can stop."""
    unused: dict[str, list[int]] = {}
    repaired = []
    for storm in storms:
        number, feature, own = storm.area
        try:
            if (area := area_of(feature)) is None:
                raise InputError("no polygon")
            if is_swapped(area):
                raise InputError("latitude and longitude swapped, it seems")
            repaired += [number] * (not area.is_valid)
            if not (area := Airspace.of([("", area)], "", Findings()).areas[""]).area:
                raise InputError("a polygon of no size")
        except InputError as error:
            unused.setdefault(error.problem, []).append(number)
            continue
        yield storm._replace(area=_swept(area, own, storm.end_s - storm.start_s))
    if unused:
        _tell_unused(unused, sum(map(len, unused.values())) < len(storms), path, findings)
    if repaired:
        findings.note(f"{path}: repaired the polygon of feature {some(repaired)}")


def _tell_unused(
    unused: dict[str, list[int]], any_is_left: bool, path: Path, findings: Findings
) -> None:
    if not any_is_left:
        problem, numbers = next(iter(unused.items()), ("no polygon", [1]))
        mend = 'give each polygon "start" and "end", as "2026-07-14T16:00Z"'
        raise InputError(f"no feature can be used: number {numbers[0]} has {problem}", mend, path)
    for problem, numbers in unused.items():
        note_left_out(path, numbers, problem, findings)


def _properties(feature: dict[str, Any]) -> dict[str, Any]:
    """By our names. Of a list, the last counts."""
    written = feature.get("properties")
    plain = {
        re.sub(r"[^a-z0-9]", "", key.lower()): value[-1] if isinstance(value, list) else value
        for key, value in (written.items() if isinstance(written, dict) else ())
        if value not in (None, "", [])
    }
    return {
        ours: plain[next(key for key in keys if key in plain)]
        for ours, keys in _KEYS.items()
        if plain.keys() & set(keys)
    }


def _storm(own: dict[str, Any], sketch: Sketch) -> Storm:
    text = str(own.get("text", "")).upper()
    if text and not re.search("CONV|TS", str(own.get("hazard", "CONV")).upper()):
        raise InputError("a hazard that is not convective")
    if (end_s := _time_s(own, "end")) is None:
        raise InputError("no end time")
    heading, serial = _HEADING.search(text), _SERIAL.search(text)
    issued_s = _time_s(own, "known") or (heading and _issue_s(heading, end_s))
    known_s = issued_s or _time_s(own, "received")
    start_s = _time_s(own, "start") or issued_s or (end_s - SIGMET_S if text else None)
    if start_s is None:
        raise InputError("no start time")
    if not 0 < end_s - start_s <= limits.MAX_SPAN_DAYS * DAY_S:
        raise InputError(f"an end that is not within {limits.MAX_SPAN_DAYS} days after its start")
    floor_ft, ceiling_ft = (_number(own, key, 100_000) for key in ("floor_ft", "ceiling_ft"))
    if 0 < (floor_ft or 0) < 1000 or 0 < (ceiling_ft or 0) < max(1000, floor_ft or 0):
        raise InputError("levels that are not in feet from low to high")
    known_s = known_s or start_s
    name = str(own.get("name", f"WX{sketch.number}"))
    return Storm(
        spelling.identifier(serial[1] if serial else name),
        sketch,
        known_s,
        start_s,
        end_s,
        floor_ft or None,
        ceiling_ft or None,
        _number(own, "rate", 100_000),
        _number(own, "cut", 1),
        heading[1] if heading and serial else None,
    )


def _time_s(own: dict[str, Any], key: str) -> float | None:
    if key not in own:
        return None
    with suppress(InputError):
        if isinstance(found := spelling.moment(str(own[key])), datetime):
            return float(round(unix_time(found)))
    raise InputError(f"a {key} time that is no date with a time of day")


def _number(own: dict[str, Any], key: str, most: float) -> float | None:
    if key not in own:
        return None
    with suppress(TypeError, ValueError, OverflowError):
        if 0 <= float(own[key]) <= most:
            return float(own[key])
    raise InputError(f"a {key} that is no number from 0 to {most:,}")


def _issue_s(heading: re.Match[str], end_s: float) -> float | None:
    """The heading has the day of the month, which is that of the end or the one before."""
    day, hour, minute = map(int, heading.groups()[1:])
    end = datetime.fromtimestamp(end_s, UTC).replace(hour=hour, minute=minute, second=0)
    return next((on.timestamp() for on in (end, end - timedelta(1)) if on.day == day), None)


def _swept(area: Any, own: dict[str, Any], seconds: float) -> Any:
    """The area, and what its edges pass over. A SIGMET says where the storm comes from."""
    try:
        from_deg, speed_kt = _number(own, "from_deg", 360), _number(own, "speed_kt", FASTEST_KT)
    except InputError:  # such as "VRB"
        return area
    if from_deg is None or not speed_kt:
        return area
    km, swept = speed_kt * KM_PER_NM * seconds / HOUR_S, [area]
    for ring in shapely.get_rings(shapely.get_parts(area)):
        lon, lat = (first := shapely.get_coordinates(ring)).T
        to_lat, to_lon = travel(lat, lon, from_deg + 180, np.full(len(lat), km))
        last = np.column_stack([lon + (to_lon - lon + 180) % 360 - 180, to_lat])
        corners = np.stack([first[:-1], first[1:], last[1:], last[:-1]], axis=1)
        swept += [*shapely.convex_hull(shapely.multipoints(corners))]
    return shapely.union_all([part for part in swept if part.area], grid_size=1e-3).simplify(0.005)


def _named_apart(storms: Sequence[Storm]) -> list[Storm]:
    """Serial numbers start again each day."""
    seen, named = Counter[str](), []
    for storm in storms:
        seen[storm.name.casefold()] += 1
        nth = seen[storm.name.casefold()]
        named.append(storm._replace(name=f"{storm.name}#{nth}") if nth > 1 else storm)
    return named


def _lifted(storms: Sequence[Storm]) -> list[Storm]:
    issues_s: dict[str | None, list[float]] = {}
    for storm in storms:
        issues_s.setdefault(storm.bulletin, []).append(storm.known_s)

    def lifted_s(storm: Storm) -> float | None:
        own = issues_s[storm.bulletin] if storm.bulletin else []
        at = bisect_right(own, storm.known_s)
        return own[at] if at < len(own) and own[at] < storm.end_s else None

    return [storm._replace(lifted_s=lifted_s(storm)) for storm in storms]


def _note_gaps(storms: Sequence[Storm], path: Path, findings: Findings) -> None:
    issues_s = sorted({storm.known_s for storm in storms if storm.bulletin})
    if gaps := [(a, b) for a, b in pairwise(issues_s) if b - a > MISSED_S]:
        between = some(f"{iso(one)} and {iso(other)}" for one, other in gaps)
        findings.note(f"{path}: hourly bulletins are missing between {between}")
    start_s, end_s = np.array(sorted((storm.start_s, storm.end_s) for storm in storms)).T
    until_s = np.maximum.accumulate(end_s)
    if clear := [(a, b) for a, b in zip(until_s, start_s[1:], strict=False) if b - a >= HOUR_S]:
        spans = some(f"{iso(one)} to {iso(other)}" for one, other in clear)
        findings.note(f"{path}: it has no weather from {spans}, so the sky is taken to be clear")


def note_overlaps(storms: Sequence[Storm], path: Path, findings: Findings) -> None:
    areas = np.array([storm.area for storm in storms])
    start_s, end_s = np.array([(s.start_s, s.lifted_s or s.end_s) for s in storms]).T
    one, other = shapely.STRtree(areas).query(areas, "intersects")
    at_once = (one < other) & (start_s[one] < end_s[other]) & (start_s[other] < end_s[one])
    one, other = one[at_once], other[at_once]
    pairs = np.flatnonzero(~shapely.touches(areas[one], areas[other]))
    if len(pairs):
        first = f"{storms[one[pairs[0]]].name} and {storms[other[pairs[0]]].name}"
        findings.note(
            f"{path}: there is an overlap in {counted(len(pairs), 'pair')} of areas, such as "
            f"{first}; a flight counts in each that it enters"
        )
