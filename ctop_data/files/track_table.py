"""The track table, for users with a trajectory predictor of their own."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ctop_data import limits
from ctop_data.airspace.boundaries import OUTSIDE
from ctop_data.airspace.geometry import Floats, looks_swapped
from ctop_data.errors import Findings, InputError, quoted, suggestion
from ctop_data.files import option_table as option_table
from ctop_data.files import spelling
from ctop_data.files.option_table import instant
from ctop_data.files.table import Row, Schema, read_table
from ctop_data.flights.options import Option, Options, Paths
from ctop_data.flights.tracks import Tracks, Traffic
from ctop_data.flights.trajectories import Trajectories
from ctop_data.times import DAY_S

_SCHEMA = Schema(
    required={
        "flight": option_table.FLIGHT_NAMES,
        "option": option_table.OPTION_NAMES,
        "artcc": ["centre", "center", "sector", "fir"],
        "time": ["timeutc", "timestamp"],
        "lat": ["latitude", "latdeg"],
        "lon": ["longitude", "long", "lng", "londeg"],
        "heading_deg": ["heading", "hdg", "track", "trackdeg"],
    },
    optional={"altitude_ft": ["altitude", "alt"], "speed_kt": option_table.SPEED_NAMES},
)
OPTION, CENTRE, TIME, LAT, LON, HEADING, ALTITUDE, SPEED, LINE = range(9)


@dataclass(frozen=True)
class TrackTable:
    file: Path
    centres: list[str]  # every one that a row names
    samples: Floats  # the columns above, by option and then by time

    def paths(self, options: Sequence[Option]) -> Paths:
        starts = np.searchsorted(self.samples[:, OPTION], np.arange(1, len(options)))
        lines = np.split(self.samples[:, [LAT, LON]], starts)
        return Paths.of([option.route for option in options], lines)

    def trajectories(self, centres: tuple[str, ...], options: Options) -> Trajectories:
        """From every row, in whichever centre."""
        areas = (*centres, *(name for name in self.centres if name and name not in centres))
        index = np.array([areas.index(name) if name else OUTSIDE for name in self.centres])
        option, centre = self.samples[:, [OPTION, CENTRE]].astype(np.int64).T
        time_s = self.samples[:, TIME] - options.departure_s[option]
        traffic = Traffic(*self.samples[:, LAT:LINE].T)
        return Trajectories.of_rows(
            areas, len(options.flight), option, time_s, traffic, index[centre]
        )

    def tracks(self, centres: Sequence[str], step_min: float, findings: Findings) -> Tracks:
        """Steps count from the earliest row. Of an option's rows, the nearest serves a step."""
        samples, step_s = self.samples, 60 * step_min
        start_s = float(samples[:, TIME].min())
        step = np.floor((samples[:, TIME] - start_s) / step_s + 0.5).astype(np.int64)
        off_s = samples[:, TIME] - start_s - step * step_s
        slot = samples[:, OPTION] * (step.max() + 1) + step
        order = np.lexsort((off_s, abs(off_s), slot))
        _, first, which = np.unique(slot[order], return_index=True, return_inverse=True)
        serves = np.empty(len(samples), np.bool_)
        serves[order] = off_s[order] == off_s[order][first][which]
        if not serves.all():
            findings.note(
                f"{self.file}: {np.count_nonzero(~serves):,} rows fall between the "
                f"{step_min:g}-minute steps and are not used; a smaller step_min would use them"
            )
        index = np.array([centres.index(name) if name in centres else -1 for name in self.centres])
        centre = index[samples[:, CENTRE].astype(np.int64)]
        kept = np.flatnonzero(serves & (centre >= 0))
        traffic = Traffic(*samples[kept, LAT:LINE].T.copy())
        option = samples[kept, OPTION].astype(np.int64)
        return Tracks(option, centre[kept], step[kept], traffic, start_s)


def read_tracks(path: Path, options: Sequence[Option], findings: Findings) -> TrackTable:
    """Sample rows count options as they stand once the expired ones are left out."""
    valid = [option for option in options if not option.expired]
    index = {(option.flight.casefold(), option.number): at for at, option in enumerate(valid)}
    expired = {(option.flight.casefold(), option.number) for option in options if option.expired}
    centres: dict[str, int] = {}
    times: dict[str, float] = {}
    rows = []
    for row in read_table(path, _SCHEMA, findings):
        with findings.collecting():
            key = spelling.identifier(row.text("flight")).casefold(), row.option("option")
            if key in expired:
                continue
            if key not in index:
                raise _unlisted(row, key, options)
            if (text := row.text("time")) not in times:
                times[text] = instant(row, "time")
            centre = centres.setdefault(spelling.identifier(row.get("artcc")), len(centres))
            option = valid[index[key]]
            rows.append((index[key], centre, times[text], *_state(row, option), row.line))
    samples = np.array(rows, np.float64).reshape(-1, LINE + 1)
    samples = samples[np.lexsort((samples[:, CENTRE], samples[:, TIME], samples[:, OPTION]))]
    for twin in np.flatnonzero((np.diff(samples[:, :LAT], axis=0) == 0).all(axis=1)):
        problem = f"row {samples[twin, LINE]:.0f} has the same option, centre and time"
        findings.fault(InputError(problem, "delete one", path, int(samples[twin + 1, LINE])))
    if not rows:
        findings.raise_first()
        raise InputError("no row belongs to a valid option", "add their tracks", path)
    if np.ptp(samples[:, TIME]) > (limits.MAX_SPAN_DAYS + 1) * DAY_S:
        problem = f"its times span more than the limit of {limits.MAX_SPAN_DAYS} days"
        last = int(samples[samples[:, TIME].argmax(), LINE])
        raise InputError(problem, "check the dates", path, last)
    flown = set(samples[:, OPTION].tolist())
    if bare := [f"{o.flight} option {o.number}" for at, o in enumerate(valid) if at not in flown]:
        findings.note(f"{path}: {len(bare)} options have no track and cost nothing, as {bare[0]}")
    return TrackTable(path, list(centres), samples)


def place(row: Row) -> tuple[float, float]:
    """The row's latitude and longitude."""
    lat, lon = row.number("lat"), row.number("lon")
    if looks_swapped(lat, lon):
        problem = f"latitude {lat:g} and longitude {lon:g} seem to be swapped"
        raise row.error(problem, "swap the two columns", "lat")
    if abs(lat) > 90 or not -180 <= lon <= 360:
        raise row.error(f"{lat:g}, {lon:g} is not on the globe", "give decimal degrees", "lat")
    return lat, lon - 360 if lon > 180 else lon


def _state(row: Row, option: Option) -> tuple[float, ...]:
    altitude, speed = option.altitude_ft, option.speed_kt
    if row.has("altitude_ft"):  # a bare number here is feet, since tracks start on the ground
        level = row.get("altitude_ft")[0] in "fF"
        altitude = (
            row.read("altitude_ft", spelling.altitude_ft) if level else row.number("altitude_ft")
        )
    if row.has("speed_kt"):
        speed = row.number("speed_kt", 0, 1500)
    return *place(row), row.number("heading_deg", -360, 360), altitude, speed


def _unlisted(row: Row, key: tuple[str, int], options: Sequence[Option]) -> InputError:
    flight, names = row.get("flight"), {option.flight for option in options}
    if key[0] in map(str.casefold, names):
        problem = f"{quoted(flight)} has no option {key[1]}"
        return row.error(problem, "add it to the option table, or delete its track", "option")
    mend = suggestion(flight.upper(), names, "add it there, or delete its track")
    return row.error(f"the option table has no flight {quoted(flight)}", mend, "flight")
