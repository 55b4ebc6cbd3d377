"""The option table (TOS): one row for each trajectory option of each flight."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, time
from pathlib import Path

from ctop_data import limits
from ctop_data.airspace.notation import Cruise, cruises
from ctop_data.errors import Findings, InputError, counted, quoted, some
from ctop_data.files import spelling
from ctop_data.files.columns import Headings, Schema
from ctop_data.files.cruise import ALIKE, ALTITUDE_NAMES, SPEED_NAMES, cruising_ft, cruising_kt
from ctop_data.files.sheets import to_csv
from ctop_data.files.table import Row, TableSource, read_table
from ctop_data.flights.options import (
    DEFAULT_ALTITUDE_FT,
    DEFAULT_SPEED_KT,
    Option,
    check_span,
)
from ctop_data.times import DAY_S, iso, unix_time

ODD_SHIFT_H = 6
DEFAULTS = {
    "rtc_min": "an RTC of 0 is assumed",
    "altitude_ft": f"{DEFAULT_ALTITUDE_FT:,.0f} ft is assumed",
    "speed_kt": f"{DEFAULT_SPEED_KT:g} kt is assumed",
}

FLIGHT_NAMES = ["flightid", "acid", "callsign"]
OPTION_NAMES = ["optionnumber", "optionid", "rank"]
ORIGIN_NAMES = ["orig", "adep", "from", "originairport"]
DESTINATION_NAMES = ["dest", "ades", "to", "destinationairport"]
SCHEDULED = re.compile(
    "(?:crs|sched|scheduled|planned|filed)(?:dep|departure|offblock|out)(?:time)?(?:utc|local)?"
    "|std|sobt"
)

_SCHEMA = Schema(
    required={
        "flight": FLIGHT_NAMES,
        "option": OPTION_NAMES,
        "departure": ["departureutc", SCHEDULED, "departuretime", "deptime", "etd", "ertd"],
    },
    optional={
        "rtc_min": ["rtc", "rtcminutes", "relativetrajectorycost"],
        "origin": ORIGIN_NAMES,
        "destination": DESTINATION_NAMES,
        "route": ["routestring"],
        "altitude_ft": ALTITUDE_NAMES,
        "speed_kt": SPEED_NAMES,
        "tvst": ["validfrom"],
        "tvet": ["validuntil"],
        "rmnt": ["rmntmin", "noticemin"],
    },
    max_rows=limits.MAX_OPTIONS,
    alike={**ALIKE, "rtc_min": "rtc|cost|penalty", "departure": "dep|offblock|takeoff"},
)


def read_options(
    source: TableSource,
    decision_s: float | None,
    findings: Findings,
    own: Headings | None = None,
    has_tracks: bool = False,
) -> list[Option]:
    """Every sound row, by flight in order of appearance and then by number."""
    table = read_table(source, _SCHEMA, findings, own)
    path = table.file
    if len({row.get("flight").casefold() for row in table}) > limits.MAX_FLIGHTS:
        problem = f"it has more than the limit of {limits.MAX_FLIGHTS:,} flights"
        raise InputError(problem, "split it by day or region", path)
    flights: dict[str, dict[int, Option]] = {}
    for row in table:
        with findings.collecting():
            option = _within_validity(_option(row, findings), row, decision_s, findings)
            _file(option, flights.setdefault(option.flight.casefold(), {}), row)
    for options in flights.values():
        if all(option.expired for option in options.values()):
            first = next(iter(options.values()))
            problem = f"no option of {quoted(first.flight)} can depart by its TVET"
            findings.fault(InputError(problem, "give one a later TVET, or none", path, first.row))
    found = [options[number] for options in flights.values() for number in sorted(options)]
    if expired := [option.row for option in found if option.expired]:
        findings.note(f"{path}: left out row {some(expired)}, which cannot depart by its TVET")
    if held := [option.row for option in found if option.delay_s and not option.expired]:
        findings.note(f"{path}: TVST or RMNT delays row {some(held)}; the wait adds to the RTC")
    check_span(found, path)
    for column in ["rtc_min"] if has_tracks else DEFAULTS:
        rows = [option.row or 0 for option in found if column in option.assumed]
        table.note_default(column, rows, DEFAULTS[column], findings)
    by_flight = [[options[n] for n in sorted(options)] for options in flights.values()]
    _note_oddities(by_flight, path, findings)
    _note_dear_firsts(by_flight, path, findings)
    return found


def _note_oddities(flights: list[list[Option]], path: Path | str, findings: Findings) -> None:
    """All are allowed, but most often they are slips."""
    odd: dict[str, list[int | None]] = {}
    for filed, *others in flights:
        if filed.number != 1:
            odd.setdefault("begins a flight that has no option 1", []).append(filed.row)
        for option in others:
            # KORD and ORD are one airport.
            ends = zip(
                (option.origin, option.destination), (filed.origin, filed.destination), strict=True
            )
            if any(one and other and one[-3:] != other[-3:] for one, other in ends):
                odd.setdefault("has other airports than its flight's first option", []).append(
                    option.row
                )
            if abs(option.departure_s - filed.departure_s) > ODD_SHIFT_H * 3600:
                odd.setdefault(
                    f"leaves over {ODD_SHIFT_H} hours from its flight's first option", []
                ).append(option.row)
    for oddity, rows in odd.items():
        findings.note(f"{path}: row {some(rows)} {oddity}")


def _note_dear_firsts(flights: list[list[Option]], path: Path | str, findings: Findings) -> None:
    """Gains are counted from the first options, so one that nobody would fly flatters them."""
    dear = []
    for options in flights:
        if valid := [option for option in options if not option.expired]:
            filed, best = valid[0], min(valid, key=lambda option: option.rtc_min)
            if best.rtc_min < filed.rtc_min:
                dear.append((filed, best))
    if dear:
        filed, best = dear[0]
        cost = f"costs {filed.rtc_min:g} minutes"
        if filed.delay_s:
            cost = f"waits {filed.delay_s / 60:g} minutes for its TVST or RMNT"
        more = f"; so do {counted(len(dear) - 1, 'more flight')}" if dear[1:] else ""
        findings.note(
            f"{path}: {filed.flight}'s option {filed.number}, taken as filed, {cost}, while "
            f"option {best.number} costs {best.rtc_min:g}{more}"
        )


def options_csv(options: Sequence[Option]) -> bytes:
    header = "flight option departure rtc_min origin destination route altitude_ft speed_kt"
    rows = [
        (o.flight, o.number, iso(o.departure_s), *o[3:7], int(o.altitude_ft), o.speed_kt)
        for o in options
    ]
    return to_csv([header.split(), *rows])


def instant(row: Row, column: str, near_s: float | None = None) -> float:
    """Unix time, with UTC where no zone is given. A bare time of day is the one `near_s`."""
    found = row.moment(column)
    if isinstance(found, datetime):
        return unix_time(found)
    if isinstance(found, time) and near_s is not None:
        that_day = datetime.combine(datetime.fromtimestamp(near_s, UTC).date(), found)
        return near_s + (unix_time(that_day) - near_s + DAY_S / 2) % DAY_S - DAY_S / 2
    lacking = "date" if isinstance(found, time) else "time of day"
    raise row.error(f"{quoted(row.get(column))} has no {lacking}", spelling.ISO_MEND, column)


def _option(row: Row, findings: Findings) -> Option:
    """A column wins over the route's own speed and level, and those over the defaults."""
    route = " ".join(row.get("route").upper().split())
    asked, *later = cruises(route) or [Cruise()]
    altitude_ft, speed_kt = asked.altitude_ft, asked.speed_kt
    if row.has("altitude_ft"):
        altitude_ft = cruising_ft(row)
    if row.has("speed_kt"):
        speed_kt = cruising_kt(row, altitude_ft or DEFAULT_ALTITUDE_FT)
    if not (1000 <= (altitude_ft or 1000) <= 60_000 and 50 <= (speed_kt or 50) <= 1500):
        problem = f"it asks for {speed_kt:g} kt at {altitude_ft:,.0f} ft"
        raise row.error(problem, "give 50 to 1500 kt, and 1000 to 60000 ft", "route")
    if any(
        group not in ((speed_kt, altitude_ft), (speed_kt, 0), Cruise()) for group in (asked, *later)
    ):
        findings.note(
            f"{row.table.file}: an option keeps one speed and level, from its columns or else the "
            "first in its route; the route's others are ignored"
        )
    stated = {"altitude_ft": altitude_ft, "speed_kt": speed_kt, "rtc_min": row.has("rtc_min")}
    return Option(
        flight=spelling.identifier(row.text("flight")),
        number=row.option("option"),
        departure_s=instant(row, "departure"),
        rtc_min=row.number("rtc_min", -1e6, 1e6) if row.has("rtc_min") else 0.0,
        origin=row.get("origin").upper(),
        destination=row.get("destination").upper(),
        route=route,
        altitude_ft=altitude_ft or DEFAULT_ALTITUDE_FT,
        speed_kt=speed_kt or DEFAULT_SPEED_KT,
        row=row.line,
        assumed=tuple(column for column, value in stated.items() if not value),
    )


def _within_validity(
    option: Option, row: Row, decision_s: float | None, findings: Findings
) -> Option:
    """Hold the option on the ground until its TVST and its notice (RMNT) allow it to leave."""
    earliest = option.departure_s
    if row.has("tvst"):
        earliest = max(earliest, instant(row, "tvst", option.departure_s))
    if row.has("rmnt") and (notice_min := row.number("rmnt", 0, 1440)):
        if decision_s is None:
            findings.note(f"{row.table.file}: RMNT binds only once the scenario has decision_time")
        else:
            earliest = max(earliest, decision_s + 60 * notice_min)
    delay_s = earliest - option.departure_s
    return option._replace(
        departure_s=earliest,
        rtc_min=option.rtc_min + delay_s / 60,
        delay_s=delay_s,
        expired=row.has("tvet") and earliest > instant(row, "tvet", option.departure_s),
    )


def _file(option: Option, others: dict[int, Option], row: Row) -> None:
    if twin := others.get(option.number):
        problem = f"{quoted(option.flight)} has option {option.number} in row {twin.row} too"
        raise row.error(problem, "renumber or delete one of them", "option")
    if len(others) == limits.MAX_OPTIONS_PER_FLIGHT:
        problem = f"{quoted(option.flight)} has more than the limit of {len(others)} options"
        raise row.error(problem, "keep its best ones")
    first = next(iter(others.values()), option)
    others[option.number] = option._replace(flight=first.flight)
