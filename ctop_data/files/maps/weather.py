"""The storms in a file of weather: when each is known and lifted, and the area that it sweeps.

A feature that is no storm is left out with a note, and so is one that is at fault. Only a file in
which all are at fault is refused.
"""

import json
import re
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ctop_data.airspace.boundaries import Airspace
from ctop_data.airspace.geometry import KM_PER_NM, travel
from ctop_data.airspace.strips import widened
from ctop_data.errors import Findings, InputError, counted, quoted, some
from ctop_data.files.maps.features import LeftOut, area_of, is_swapped, line_of, read_features
from ctop_data.files.maps.sigmet_text import Motion
from ctop_data.files.maps.weather_report import Lifting, ReportReader, Storm
from ctop_data.program.fca import HOUR_S
from ctop_data.times import iso

_NO_POLYGON = "no polygon", "give it a Polygon or MultiPolygon"
MISSED_S = 1.5 * HOUR_S  # between two hourly bulletins, if one is missing


def read_weather(path: Path, findings: Findings) -> list[Storm]:
    """The storms in the order in which they become known, with their areas still to be `drawn`."""
    reader, left_out = ReportReader(), LeftOut(path, findings)
    storms: list[Storm] = []
    liftings: list[Lifting] = []
    features = read_features(path, findings)
    for feature in features:
        try:
            report = reader.read(feature)
        except InputError as error:
            is_empty = error.mend and not feature.geometry
            why = _NO_POLYGON if is_empty else (error.problem, error.mend)
            left_out.add(feature.number, *why)
            continue
        if isinstance(report, Lifting):
            liftings.append(report)
            what = "word of no storms" if report.is_bulletin else "a cancellation"
            left_out.add(feature.number, f"{what}, which lifts what came before")
        elif not feature.geometry:
            left_out.add(feature.number, *_NO_POLYGON)
        else:
            storms.append(report)
    if features and len(left_out.faults) == len(features):
        number, problem, fix = left_out.faults[0]
        if problem.startswith("no ") and (other := reader.advice_on(problem.split()[1])):
            fix += f", or rename {quoted(other)}"
        raise _nothing_usable(number, problem, fix, path)
    reader.tell(path, findings)
    storms.sort(key=_in_order)
    _note_gaps(storms, liftings, path, findings)
    found = _each_once(_lifted(storms, liftings), left_out)
    left_out.tell()
    issues = {(_version_of(storm), storm.known_s) for storm in found}
    if old := [
        s.area.number for s in found if _version_of(s) and (_version_of(s), s.lifted_s) in issues
    ]:
        findings.note(f"{path}: feature {some(sorted(old))} applies only until its correction")
    if not features:
        findings.note(f"{path}: it reports no weather, as a download does when none is in force")
    return _named_apart(found)


def drawn(storms: Sequence[Storm], path: Path, findings: Findings) -> Iterator[Storm]:
    """Give each storm its area, one at a time, so that a caller who has too many can stop."""
    left_out, repaired, narrow = LeftOut(path, findings), [], []
    for storm in storms:
        feature = storm.area
        try:
            shape = _shape_of(storm)
        except InputError as error:
            left_out.add(feature.number, error.problem, error.mend)
            continue
        if storm.width_nm and (wider := widened(shape, storm.width_nm)):
            narrow.append(feature.number)
            shape = wider
        if shape.geom_type != "LineString":
            if not shape.is_valid:
                repaired.append(feature.number)
            if not (shape := Airspace.of([("", shape)], "", Findings()).areas[""]).area:
                left_out.add(
                    feature.number, "a polygon of no size", "give it three corners or more"
                )
                continue
            shape = _swept(shape, storm.motion, storm.end_s - storm.start_s)
        yield storm._replace(area=shape)
    if storms and len(left_out.faults) == len(storms):
        raise _nothing_usable(*left_out.faults[0], path)
    left_out.tell()
    if repaired:
        findings.note(f"{path}: repaired the polygon of feature {some(repaired)}")
    if narrow:
        findings.note(f"{path}: drew feature {some(narrow)} as wide as its text says")


def _in_order(storm: Storm) -> tuple[Any, ...]:
    """A key that sorts storms by when they are known and by name, and leaves no tie to the file."""
    name = [part.zfill(9) if part.isdigit() else part for part in re.split(r"(\d+)", storm.name)]
    return storm.known_s, name, storm.start_s, storm.end_s, _substance(storm), storm.label


def _substance(storm: Storm) -> str:
    """All that a storm is, but for its names and its times."""
    facts = storm.floor_ft, storm.ceiling_ft, storm.rate, storm.cut, storm.guessed_cut, storm.motion
    return json.dumps([storm.area.geometry, *facts, storm.width_nm], sort_keys=True)


def _each_once(storms: Sequence[Storm], left_out: LeftOut) -> list[Storm]:
    """Keep the first of the reports of one storm, for as long as the last of them stands."""
    kept: list[Storm] = []
    places: dict[object, int] = {}
    for storm in storms:
        # A US bulletin starts when it is sent, so one that is sent again starts later.
        marks: list[object] = [(storm.start_s, storm.known_s, storm.series)]
        marks += [(storm.start_s, storm.label)]
        marks += [storm.label] if storm.name and storm.start_s == storm.known_s else []
        keys = [(_substance(storm), storm.end_s, mark) for mark in marks]
        at = next((places[key] for key in keys if key in places), None)
        if at is None or (kept[at].lifted_s or storm.known_s) < storm.known_s:
            places |= dict.fromkeys(keys, len(kept))
            kept.append(storm)
        else:
            last = max(kept[at], storm, key=lambda each: each.lifted_s or each.end_s)
            kept[at] = kept[at]._replace(lifted_s=last.lifted_s)
            left_out.add(storm.area.number, "the same place and times as another")
    return kept


def _nothing_usable(number: int, problem: str, fix: str, path: Path) -> InputError:
    return InputError(f"no feature can be used: number {number} has {problem}", fix, path)


def _shape_of(storm: Storm) -> Any:
    """A storm's polygon, or its line or point if it says how wide or how well covered that is."""
    shape = area_of(geometry := storm.area.geometry)
    if shape is None and (storm.guessed_cut or storm.width_nm):
        shape = line_of(geometry, or_point=bool(storm.width_nm))
    if shape is None:
        raise InputError(*_NO_POLYGON)
    if is_swapped(shape):
        raise InputError("latitude and longitude swapped, it seems", "put the longitude first")
    return shape


def _swept(area: Any, motion: Motion, seconds: float) -> Any:
    """A moving area, with all that its edges pass over."""
    toward_deg, speed_kt = motion
    if not speed_kt:
        return area
    km, swept = speed_kt * KM_PER_NM * seconds / HOUR_S, [area]
    for ring in shapely.get_rings(shapely.get_parts(area)):
        lon, lat = (first := shapely.get_coordinates(ring)).T
        to_lat, to_lon = travel(lat, lon, toward_deg, np.full(len(lat), km))
        last = np.column_stack([lon + (to_lon - lon + 180) % 360 - 180, to_lat])
        corners = np.stack([first[:-1], first[1:], last[1:], last[:-1]], axis=1)
        swept += [*shapely.convex_hull(shapely.multipoints(corners))]
    return shapely.union_all([part for part in swept if part.area], grid_size=1e-3).simplify(0.005)


def _named_apart(storms: Sequence[Storm]) -> list[Storm]:
    """Number the nameless, and add #2 and so on to names that recur, as they do from day to day."""
    seen, named = Counter[str](), []
    for number, storm in enumerate(storms, 1):
        storm = storm._replace(name=storm.name or f"WX{number}")
        seen[storm.name.casefold()] += 1
        nth = seen[storm.name.casefold()]
        named.append(storm._replace(name=f"{storm.name}#{nth}") if nth > 1 else storm)
    return named


def _lifted(storms: Sequence[Storm], liftings: Sequence[Lifting]) -> list[Storm]:
    """Mark when each storm is lifted: by its series' next issue, a correction or a cancellation."""
    news_s: dict[str | None, list[float]] = defaultdict(list)  # by series or label
    for storm in storms:
        news_s[storm.series].append(storm.known_s)
        news_s[_version_of(storm)].append(storm.known_s)
    for lifting in liftings:
        for name in lifting.lifts:
            news_s[name].append(lifting.time_s)
    news_s[None] = []
    for times_s in news_s.values():
        times_s.sort()

    def lifted_s(storm: Storm) -> float | None:
        own = news_s[storm.series], news_s[storm.label], news_s[_version_of(storm)]
        later_s = [s for times in own for s in times[bisect_right(times, storm.known_s) :][:1]]
        return min((time_s for time_s in later_s if time_s < storm.end_s), default=None)

    return [storm._replace(lifted_s=lifted_s(storm)) for storm in storms]


def _version_of(storm: Storm) -> str | None:
    """What a SIGMET has in common with its corrections: its issuer, its number and its hours."""
    has_issuer = storm.name and not storm.label.startswith(" ")
    return f"{storm.label} {storm.start_s} {storm.end_s}" if has_issuer else None


def _note_gaps(
    storms: Sequence[Storm], liftings: Sequence[Lifting], path: Path, findings: Findings
) -> None:
    hourly = [storm.known_s for storm in storms if str(storm.series).startswith("region")]
    issues_s = sorted({*hourly, *(each.time_s for each in liftings if each.is_bulletin)})
    if gaps := [(a, b) for a, b in pairwise(issues_s) if b - a > MISSED_S]:
        between = some(f"{iso(one)} and {iso(other)}" for one, other in gaps)
        findings.note(f"{path}: hourly bulletins are missing between {between}")
    if not storms:
        return
    start_s, end_s = np.array(sorted((storm.start_s, storm.end_s) for storm in storms)).T
    until_s = np.maximum.accumulate(end_s)
    if clear := [(a, b) for a, b in zip(until_s, start_s[1:], strict=False) if b - a >= HOUR_S]:
        spans = some(f"{iso(one)} to {iso(other)}" for one, other in clear)
        findings.note(f"{path}: it has no weather from {spans}, so the sky is taken to be clear")


def note_overlaps(storms: Sequence[Storm], path: Path, findings: Findings) -> None:
    if not storms:
        return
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
