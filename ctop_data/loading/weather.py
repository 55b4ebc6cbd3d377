"""From a file of weather to the FCAs that it makes for some flights."""

from collections.abc import Sequence
from datetime import UTC, datetime
from itertools import islice
from pathlib import Path

import numpy as np
import shapely

from ctop_data import limits
from ctop_data.airspace.network import arcs
from ctop_data.airspace.routes import length_km
from ctop_data.errors import Findings, InputError, counted, some
from ctop_data.files.maps.weather import drawn, note_overlaps, read_weather
from ctop_data.files.maps.weather_report import Storm
from ctop_data.files.program_keys import FcaKeys
from ctop_data.flights.generation import KM_PER_MIN
from ctop_data.flights.schedule import Flight
from ctop_data.program.detours import LATE_S
from ctop_data.times import DAY_S, iso

USUAL_CUT = 0.3  # a SIGMET is far larger than its cells, so most traffic still gets through
NEAR_DEG = 1.5  # of a flight's direct line; further off, its routes seldom go
_OUTWARD = -1, -1, 1, 1  # for the west, south, east and north of a box


def weather_fcas(
    path: Path, flights: Sequence[Flight], cut: float | None, findings: Findings
) -> tuple[FcaKeys, ...]:
    """An FCA for each storm near a flight. `cut` is for those that state no cut and no rate."""
    ends = np.array([(*f.origin[2:0:-1], *f.destination[2:0:-1]) for f in flights])
    from_s = np.array([flight.departure_s for flight in flights])
    flying_s = np.array([60 * length_km([f.origin, f.destination]) / KM_PER_MIN for f in flights])
    until_s, lines = from_s + flying_s + LATE_S, arcs(ends[:, :2], ends[:, 2:])
    storms = _laid_over(read_weather(path, findings), from_s.min(), until_s.max(), path, findings)

    tree, first_s, last_s = shapely.STRtree(lines), from_s.min(), until_s.max()

    def matters(storm: Storm) -> bool:
        near = tree.query(shapely.box(*np.add(storm.area.bounds, NEAR_DEG * np.array(_OUTWARD))))
        near = near[(from_s[near] < storm.end_s) & (until_s[near] > storm.start_s)]
        shapely.prepare(storm.area)
        parts = (lines[near[at : at + 256]] for at in range(0, len(near), 256))
        return any(shapely.dwithin(storm.area, part, NEAR_DEG).any() for part in parts)

    timely = [storm for storm in storms if first_s < storm.end_s and storm.start_s < last_s]
    kept = [*islice(filter(matters, drawn(timely, path, findings)), limits.MAX_FCAS + 1)]
    if len(kept) > limits.MAX_FCAS:
        problem = f"more areas come near a flight than the limit of {limits.MAX_FCAS:,} FCAs"
        raise InputError(problem, "take fewer centres or hours", path)
    note_overlaps(kept, path, findings)
    if not kept:
        spans = [f"the flights leave from {iso(first_s)} to {iso(from_s.max())}"]
        if storms:
            begin_s, end_s = min(s.start_s for s in storms), max(s.end_s for s in storms)
            spans.append(f"the storms last from {iso(begin_s)} to {iso(end_s)}")
        findings.note(
            f"{path}: no storm comes near a flight while it is in the air, so none becomes an FCA; "
            f"{', and '.join(spans)}"
        )
    elif len(kept) < len(storms):
        findings.note(f"{path}: {len(kept):,} of {counted(len(storms), 'area')} come near a flight")
    unstated = [storm for storm in kept if storm.cut is None and storm.rate is None]
    if unstated and cut is None:
        guesses = some(sorted({storm.guessed_cut or USUAL_CUT for storm in unstated}))
        findings.note(
            f"{path}: no cut or rate is stated for {counted(len(unstated), 'area')}, so a cut of "
            f"{guesses} is our guess; --cut sets another"
        )
    return tuple(_keys(storm, cut) for storm in kept)


def _laid_over(
    storms: list[Storm], from_s: float, until_s: float, path: Path, findings: Findings
) -> list[Storm]:
    """Move the weather of another day onto the flights, by whole days."""
    if not storms:
        return storms
    first_s, last_s = min(s.start_s for s in storms), max(s.end_s for s in storms)
    if first_s < until_s and from_s < last_s:
        return storms
    days = round((from_s + until_s - first_s - last_s) / 2 / DAY_S)
    if days:
        findings.note(
            f"{path}: the weather of {iso(first_s)[:10]} is laid over the flights of "
            f"{iso(first_s + days * DAY_S)[:10]}, at the same times of day in UTC"
        )
    return [storm.later(days * DAY_S) for storm in storms]


def _keys(storm: Storm, cut: float | None) -> FcaKeys:
    def moment(time_s: float) -> datetime:
        return datetime.fromtimestamp(time_s, UTC)

    cuts = storm.cut, cut, storm.guessed_cut, USUAL_CUT
    is_line = storm.area.geom_type == "LineString"
    return FcaKeys(
        name=storm.name,
        line=tuple(storm.area.coords) if is_line else None,
        area=None if is_line else dict(storm.area.__geo_interface__),
        start=moment(storm.start_s),
        end=moment(storm.end_s),
        known=moment(storm.known_s),
        lifted=moment(storm.lifted_s) if storm.lifted_s else None,
        rate=storm.rate,
        cut=None if storm.rate is not None else next(each for each in cuts if each is not None),
        floor_ft=storm.floor_ft,
        ceiling_ft=storm.ceiling_ft,
    )
