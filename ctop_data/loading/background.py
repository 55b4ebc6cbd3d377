"""Put background flights into a scenario's sky: a schedule's, an option table's or the day's."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress, groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ctop_data import builtin, limits
from ctop_data.airspace.geometry import KM_PER_NM, distance_km
from ctop_data.airspace.volumes import OUTSIDE
from ctop_data.arrays import Flags, Floats
from ctop_data.errors import Findings, InputError, counted, quoted, some
from ctop_data.files.flights.option_table import is_option_table, read_options
from ctop_data.files.flights.schedule_table import read_schedule
from ctop_data.files.tables.columns import Headings
from ctop_data.files.tables.reader import TableSource, place_of
from ctop_data.flights.background import Background
from ctop_data.flights.courses import along_routes
from ctop_data.flights.generation import OptionMaker
from ctop_data.flights.legs import NO_LEG, says_anything, table_of
from ctop_data.flights.options import DEFAULT_SPEED_KT, Option, legs_of, to_arrays
from ctop_data.flights.schedule import Flight, named_apart
from ctop_data.loading.geography import Geography
from ctop_data.loading.paths import expand_routes
from ctop_data.program.entries import SAME_AIRPORT_KM
from ctop_data.program.fca import Fca
from ctop_data.scenario import Scenario
from ctop_data.times import DAY_S, iso

DAY = "day"
MARGIN_S = 3600.0  # either side of the negotiated flights, for their departure errors
HELD_S = 4 * 3600.0  # under a program, after the last FCA ends or the last flight is due
LONGEST_DETOUR = 2.0  # of a route that is yet to be made, over the direct line


class Listed(NamedTuple):
    """Flights for the background: a schedule's, which have no routes yet, or a table's."""

    file: Path | str | None  # None for the built-in day
    scheduled: Sequence[Flight] = ()
    routed: Sequence[Option] = ()


def read_background(
    source: TableSource | str, findings: Findings, own: Headings | None = None
) -> Listed:
    """Read a schedule, or each flight's first option in an option table. `DAY` is built in."""
    if isinstance(source, str):
        return Listed(None, builtin.day())
    file = place_of(source)
    if not is_option_table(source, own):
        return Listed(file, read_schedule(source, findings, own=own, takes_day=False))
    options = read_options(source, None, findings, own, most_flights=limits.MAX_BACKGROUND)
    valid = [option for option in options if not option.expired]
    firsts = [next(own) for _, own in groupby(valid, lambda option: option.flight)]
    if len(firsts) < len(valid):
        findings.note(f"{file}: as background, each flight flies its first option")
    return Listed(file, routed=firsts)


def with_background(
    scenario: Scenario, listed: Listed, geography: Geography, fcas: Sequence[Fca] | None
) -> Scenario:
    """The scenario among those of the listed flights that are in the air in its time.

    `fcas` are those of its program, if it is to have one.
    """
    findings = geography.findings
    findings.raise_first()
    _check_mapped(scenario, geography, listed.file)
    span_s = _hours_s(scenario, fcas)
    if listed.file is None:
        listed = listed._replace(scheduled=_laid_over(listed.scheduled, span_s, findings))
    _refuse_negotiated(listed, scenario)
    options = listed.routed or _routes_for(listed.scheduled, span_s, scenario.flights, geography)
    background = _flown(options, scenario, geography, listed.file)
    is_timely = background.flies_within(span_s)
    if listed.scheduled:
        is_twin = _is_negotiated(background, scenario)
        is_timely &= ~is_twin
        if listed.file and is_twin.any():
            twins = some(compress(background.flights, is_twin))
            count = counted(int(is_twin.sum()), "flight")
            findings.note(f"{listed.file}: left out {count} that the scenario negotiates: {twins}")
        untimely = len(listed.scheduled) - int((is_timely | is_twin).sum())
    else:
        untimely = int((~is_timely).sum())
    if not is_timely.any():
        problem = f"no other flight is in the air from {iso(span_s[0])} to {iso(span_s[1])}"
        raise InputError(problem, "give a background of the scenario's own day", listed.file)
    if listed.file and untimely:
        findings.note(f"{listed.file}: left out {counted(untimely, 'flight')} at other times")
    background = background.take(np.flatnonzero(is_timely))
    area = background.motion.area
    if not ((area != OUTSIDE) & (area < len(scenario.centres))).any():
        findings.note(f"no background flight crosses {some(scenario.centres)}")
    legs = _legs(scenario, [*compress(options, is_timely)])
    return replace(scenario, background=background, legs=legs, notes=tuple(findings.notes))


def _legs(scenario: Scenario, background: Sequence[Option]) -> Floats | None:
    count = len(scenario.flights)
    own = table_of([(NO_LEG, "", "", "")] * count) if scenario.legs is None else scenario.legs
    legs = np.vstack([own[:count], legs_of(background)])
    return legs if says_anything(legs) else None


def others_in_the_air(
    flights: Sequence[Flight], scenario: Scenario, geography: Geography, fcas: Sequence[Fca] | None
) -> list[Option]:
    """Route those of these flights that belong in a scenario's background."""
    options = _routes_for(flights, span_s := _hours_s(scenario, fcas), scenario.flights, geography)
    return [*compress(options, _flown(options, scenario, geography, None).flies_within(span_s))]


def _hours_s(scenario: Scenario, fcas: Sequence[Fca] | None) -> tuple[float, float]:
    """The time in which a background flight may meet a negotiated one."""
    motion, departure_s = scenario.trajectories, scenario.options.departure_s
    first_s, last_s = (departure_s + ends[motion.course] for ends in motion.span_s)
    start_s, end_s = float(first_s.min()) - MARGIN_S, float(last_s.max())
    if fcas is None:
        return start_s, end_s + MARGIN_S
    return start_s, max([end_s, *(fca.end_s for fca in fcas)]) + HELD_S


def _routes_for(
    flights: Sequence[Flight],
    span_s: tuple[float, float],
    taken: Sequence[str],
    geography: Geography,
) -> list[Option]:
    """Give the shortest route, and a name that is not taken, to each that may fly in that time."""
    if not flights:
        return []
    columns = [(*f.origin[1:3], *f.destination[1:3], f.departure_s, f.speed_kt) for f in flights]
    *ends, departure_s, speed_kt = np.array(columns).T
    km_per_s = np.where(speed_kt > 0, speed_kt, DEFAULT_SPEED_KT) * KM_PER_NM / 3600
    landed_s = departure_s + LONGEST_DETOUR * distance_km(*ends) / km_per_s
    near = [*compress(flights, (departure_s <= span_s[1]) & (landed_s >= span_s[0]))]
    if len(near) > limits.MAX_BACKGROUND:
        problem = f"the background has more than the limit of {limits.MAX_BACKGROUND:,} flights"
        raise InputError(problem, "keep those that come near the centres")
    return OptionMaker(geography.navdata, 1).options(named_apart(near, taken), geography.findings)


def _flown(
    options: Sequence[Option], scenario: Scenario, geography: Geography, file: Path | str | None
) -> Background:
    """Fly one option for each flight, through the scenario's areas and any others."""
    if not options:
        return Background((), np.zeros(0), scenario.trajectories.take(np.zeros(0, np.int64)))
    paths, path_of = expand_routes(options, geography, file)
    geography.findings.raise_first()
    flights, arrays = to_arrays(options, path_of)
    motion = along_routes(arrays, paths, geography.airspace, scenario.centres)
    areas = tuple(dict.fromkeys((*scenario.trajectories.areas, *motion.areas)))
    area = np.array([*map(areas.index, motion.areas), OUTSIDE])[motion.area]
    return Background(flights, arrays.departure_s, replace(motion, areas=areas, area=area))


def _check_mapped(scenario: Scenario, geography: Geography, file: Path | str | None) -> None:
    if not scenario.trajectories.first[-1]:
        fix = "list the other flights as exempt, with their entries"
        raise InputError("a scenario with no routes can have no background", fix, file)
    if unmapped := [name for name in scenario.centres if name not in geography.airspace.areas]:
        problem = f"a background flight cannot be placed in {some(unmapped)}, which has no boundary"
        raise InputError(problem, "give the centres' --boundaries", file)


def _laid_over(
    day: Sequence[Flight], span_s: tuple[float, float], findings: Findings
) -> list[Flight]:
    """The built-in day, on the dates of a scenario that is not within it."""
    first_s, last_s = day[0].departure_s, day[-1].departure_s
    if first_s <= span_s[0] + MARGIN_S <= last_s:
        return list(day)
    findings.note("the background is the traffic of 29 June 2001, moved to this scenario's date")
    days = range(
        math.ceil((span_s[0] - last_s) / DAY_S) - 1, int((span_s[1] - first_s) // DAY_S) + 1
    )
    return [f._replace(departure_s=f.departure_s + on * DAY_S) for on in days for f in day]


def _refuse_negotiated(listed: Listed, scenario: Scenario) -> None:
    names = {name.casefold() for name in scenario.flights}
    for option in listed.routed:
        if option.flight.casefold() in names:
            problem = f"the background flight {quoted(option.flight)} is also negotiated"
            fix = "take it out of one of the two tables, or rename it if it is another leg"
            raise InputError(problem, fix, listed.file, option.row)


def _is_negotiated(background: Background, scenario: Scenario) -> Flags:
    """Find a schedule's flight for each negotiated one, if it has any.

    It has the same name and is in the air at the same time, or else leaves in the same minute
    between the same airports. Of several such, the first is taken.
    """
    filed = scenario.options.flight_start[:-1]
    own = Background(
        scenario.flights, scenario.options.departure_s[filed], scenario.trajectories.take(filed)
    )
    (begin_s, end_s), ends = background.in_the_air_s, background.motion.ends()
    by_name: dict[str, list[int]] = {}
    by_minute: dict[int, list[int]] = {}
    for at, name in enumerate(background.flights):
        by_name.setdefault(re.sub(r"-\d+$", "", name.casefold()), []).append(at)  # as it was listed
        by_minute.setdefault(round(background.departure_s[at] / 60), []).append(at)
    found = np.zeros(len(background.flights), np.bool_)
    each = zip(own.flights, own.departure_s, *own.in_the_air_s, own.motion.ends(), strict=True)
    for name, departure_s, from_s, until_s, airports in each:
        named = by_name.get(
            re.sub(r"(?<=\d)-\d\d?$", "", name.casefold()), []
        )  # less a leg's number
        twins = [at for at in named if begin_s[at] < until_s and from_s < end_s[at]]
        leaving = by_minute.get(round(departure_s / 60), [])
        twins += compress(leaving, _same_airports(ends[leaving], airports))
        found[[at for at in twins if not found[at]][:1]] = True
    return found


def _same_airports(ends: Floats, own: Floats) -> Flags:
    apart_km = [distance_km(*ends[:, at : at + 2].T, *own[at : at + 2]) for at in (0, 2)]
    return np.asarray(np.maximum(*apart_km) < SAME_AIRPORT_KM)
