"""The option table (TOS): one row for each trajectory option of each flight."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ctop_data import limits
from ctop_data.airspace.notation import Cruise, cruises
from ctop_data.errors import Findings, InputError, counted, quoted, some
from ctop_data.files import spelling
from ctop_data.files.flights import cruise, leg_columns, validity
from ctop_data.files.flights.cruise import (
    ALIKE,
    ALTITUDE_NAMES,
    SPEED_NAMES,
    cruising_ft,
    cruising_kt,
)
from ctop_data.files.flights.validity import instant
from ctop_data.files.tables.columns import IN_MINUTES, IN_UTC, Headings, Schema
from ctop_data.files.tables.reader import TableSource, columns_in, read_table
from ctop_data.files.tables.sheets import to_csv
from ctop_data.files.tables.table import Row, Table
from ctop_data.files.unused import Likeness, note_unused
from ctop_data.flights.options import (
    ALWAYS,
    DEFAULT_ALTITUDE_FT,
    DEFAULT_SPEED_KT,
    Option,
    check_span,
    has_route,
)
from ctop_data.times import iso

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


def _is_time(text: str) -> object:
    """Raises InputError unless the text is some time, whichever way round its date is."""
    return (
        spelling.clock(text)
        if text.isdigit() and len(text) < 5
        else spelling.moment(text, "day-first")
    )


DEPARTURE = Likeness(
    "dep|off|take ?off|leav|time$|when", "arr|delay|del\\b|air|taxi|elapsed|blk|group", _is_time
)
_SCHEMA = Schema(
    required={
        "flight": FLIGHT_NAMES,
        "option": OPTION_NAMES,
        "departure": [
            "departureutc",
            SCHEDULED,
            "departuretime",
            "deptime",
            "etd",
            "ertd",
            re.compile(f"(?:departure|dep|etd|ertd){IN_UTC}"),
        ],
    },
    optional={
        "rtc_min": ["rtc", re.compile(f"(?:rtc|relativetrajectorycost){IN_MINUTES}")],
        "origin": ORIGIN_NAMES,
        "destination": DESTINATION_NAMES,
        "route": ["routestring"],
        "altitude_ft": ALTITUDE_NAMES,
        "speed_kt": SPEED_NAMES,
        "tvst": ["validfrom", re.compile(f"(?:tvst|validfrom|earliest(?:dep|departure)){IN_UTC}")],
        "tvet": ["validuntil", re.compile(f"(?:tvet|validuntil|latest(?:dep|departure)){IN_UTC}")],
        "rmnt": [re.compile(f"(?:rmnt|notice){IN_MINUTES}")],
        **leg_columns.COLUMNS,
    },
    max_rows=limits.MAX_OPTIONS,
    alike={
        **ALIKE,
        **leg_columns.ALIKE,
        "rtc_min": Likeness("rtc|cost|penalty", "hour|hr|sec", spelling.minutes),
        "departure": DEPARTURE,
        "tvst": Likeness("tvst|earliest|not before|valid (?:from|start)", "arr|local", _is_time),
        "tvet": Likeness("tvet|latest|not after|valid (?:to|until|end)", "arr|local", _is_time),
        "rmnt": Likeness("rmnt|notice|notif", "hour|hr|sec", spelling.minutes),
        "exempt": Likeness("exempt"),
    },
    elsewhere=dict.fromkeys(
        ("exempt", "airline", "carrier", "known", "weight"),
        "only a scenario with a program reads it",
    ),
    times=("departure", "tvst", "tvet"),
    units={**cruise.UNITS, "rtc_min": spelling.MINUTES, "rmnt": spelling.MINUTES},
)
_WITH_PROGRAM = replace(
    _SCHEMA,
    optional={
        **_SCHEMA.optional,
        "exempt": [re.compile("(?:is|ctl)?exempt(?:ed|ion)?(?:flag|yn|yesno|tf|01)?")],
        "airline": ["carrier", "operator", re.compile("(?:airline|carrier|operator)(?:code|icao)")],
        "known": [re.compile(f"known(?:from)?{IN_UTC}")],
        "weight": [],
    },
    elsewhere={},
    times=(*_SCHEMA.times, "known"),
)


def read_options(
    source: TableSource,
    decision_s: float | None,
    findings: Findings,
    own: Headings | None = None,
    has_tracks: bool = False,
    has_program: bool = False,
    most_flights: int | None = None,
) -> list[Option]:
    """Read every sound row, by flight in order of appearance and then by number.

    That order numbers the flights, and so breaks the ties of the FAA's rule and of a search.
    """
    table = read_table(source, _WITH_PROGRAM if has_program else _SCHEMA, findings, own)
    path = table.file
    timed = validity.with_delay_bounds if has_program else validity.with_wait_as_rtc
    most_flights = most_flights or limits.MAX_FLIGHTS
    if len({row.get("flight").casefold() for row in table}) > most_flights:
        problem = f"it has more than the limit of {most_flights:,} flights"
        raise InputError(problem, "split it by day or region", path)
    flights: dict[str, dict[int, Option]] = {}
    has_weights = has_program and _has_weights(table, findings)
    for row in table:
        with findings.collecting():
            option = timed(_option(row, findings), row, decision_s, findings)
            if has_weights and row.has("weight"):
                option = option._replace(weight=_weight(row))
            _add_to_its_flight(option, flights.setdefault(option.flight.casefold(), {}), row)
    by_flight = [[options[n] for n in sorted(options)] for options in flights.values()]
    if has_program:
        by_flight = [validity.with_exemption(options, decision_s) for options in by_flight]
    for options in by_flight:
        if all(option.expired for option in options):
            first = options[0]
            problem = f"no option of {quoted(first.flight)} can depart by its TVET"
            findings.fault(InputError(problem, "give one a later TVET, or none", path, first.row))
    found = [option for options in by_flight for option in options]
    if expired := [option.row for option in found if option.expired]:
        findings.note(f"{path}: left out row {some(expired)}, which cannot depart by its TVET")
    if held := [option.row for option in found if option.delay_s and not option.expired]:
        findings.note(f"{path}: TVST or RMNT delays row {some(held)}; the wait adds to the RTC")
    check_span(found, path)
    for column in DEFAULTS if any(map(has_route, found)) and not has_tracks else ["rtc_min"]:
        rows = [option.row or 0 for option in found if column in option.assumed]
        table.note_default(column, rows, DEFAULTS[column], findings)
    _note_oddities(by_flight, path, findings)
    if not has_program:
        _note_costly_firsts(by_flight, path, findings)
    return found


def is_option_table(source: TableSource, own: Headings | None) -> bool:
    """Whether a table has a column of options, which a schedule has not."""
    return "option" in columns_in(source, _SCHEMA, own.of(_SCHEMA) if own else {})


def _note_oddities(flights: list[list[Option]], path: Path | str, findings: Findings) -> None:
    """Note rows that are allowed, but most often are slips."""
    odd: dict[str, list[int | None]] = defaultdict(list)
    first = "its flight's first option"
    for filed, *others in flights:
        if filed.number != 1:
            odd["begins a flight that has no option 1"].append(filed.row)
        for option in others:
            ends = (option.origin, filed.origin), (option.destination, filed.destination)
            if any(a and b and a[-3:] != b[-3:] for a, b in ends):  # KORD and ORD are one airport
                odd[f"has other airports than {first}"].append(option.row)
            if option.airline and option.airline != filed.airline:
                odd[f"has another airline than {first}, which counts"].append(option.row)
            if option.leg.tail not in ("", filed.leg.tail):
                odd[f"has another tail than {first}, which counts"].append(option.row)
            if option.weight not in (None, filed.weight):
                odd[f"has another weight than {first}, which counts"].append(option.row)
            if abs(option.departure_s - filed.departure_s) > ODD_SHIFT_H * 3600:
                odd[f"leaves over {ODD_SHIFT_H} hours from {first}"].append(option.row)
    for oddity, rows in odd.items():
        findings.note(f"{path}: row {some(rows)} {oddity}")


def _note_costly_firsts(flights: list[list[Option]], path: Path | str, findings: Findings) -> None:
    """Note a first option that is costlier than another, which would flatter the gains."""
    costly = []
    for options in flights:
        if valid := [option for option in options if not option.expired]:
            filed, best = valid[0], min(valid, key=lambda option: option.rtc_min)
            if best.rtc_min < filed.rtc_min:
                costly.append((filed, best))
    if costly:
        filed, best = costly[0]
        cost = f"costs {filed.rtc_min:g} minutes"
        if filed.delay_s:
            cost = f"waits {filed.delay_s / 60:g} minutes for its TVST or RMNT"
        more = f"; so do {counted(len(costly) - 1, 'more flight')}" if len(costly) > 1 else ""
        findings.note(
            f"{path}: {filed.flight}'s option {filed.number}, taken as filed, {cost}, while "
            f"option {best.number} costs {best.rtc_min:g}{more}"
        )


def options_csv(options: Sequence[Option]) -> bytes:
    header = "flight option departure rtc_min origin destination route altitude_ft speed_kt"
    rows = [
        [o.flight, o.number, iso(o.departure_s), *o[3:7], int(o.altitude_ft), o.speed_kt]
        for o in options
    ]
    further: dict[str, Sequence[object]] = {
        "known": [iso(o.known_s) if o.known_s > ALWAYS else "" for o in options],
        "tail": [o.leg.tail for o in options],
        "block_min": [_blank_or(o.leg.block_min) for o in options],
        "dep_delay": [_blank_or(o.leg.recorded_min) for o in options],
    }
    for column, cells in further.items():
        if any(cell != "" for cell in cells):
            header += f" {column}"
            rows = [[*row, cell] for row, cell in zip(rows, cells, strict=True)]
    return to_csv([header.split(), *rows])


def _blank_or(minutes: float) -> object:
    return "" if math.isnan(minutes) else int(minutes) if minutes.is_integer() else minutes


def _option(row: Row, findings: Findings) -> Option:
    """Read one row. A column wins over the route's own speed and level, and those over defaults."""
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
        rtc_min=row.minutes("rtc_min", -1e6, 1e6) if row.has("rtc_min") else 0.0,
        origin=row.get("origin").upper(),
        destination=row.get("destination").upper(),
        route=route,
        altitude_ft=altitude_ft or DEFAULT_ALTITUDE_FT,
        speed_kt=speed_kt or DEFAULT_SPEED_KT,
        row=row.line,
        assumed=tuple(column for column, value in stated.items() if not value),
        leg=leg_columns.leg_of(row, findings),
    )


def _has_weights(table: Table, findings: Findings) -> bool:
    """Whether it has a column of weights. One with only words, such as Heavy, is not."""
    cells = [row.get("weight") for row in table if row.has("weight")]
    if cells and not any(map(str.isdigit, "".join(cells))):
        note_unused(table.file, "columns", ["weight"], findings, {"weight": "it holds no numbers"})
        return False
    return bool(cells)


def _weight(row: Row) -> float:
    try:
        return row.number("weight", 0, 1e6)
    except InputError:  # whose message would repeat the airline's secret
        raise row.error(
            "the weight is no number from 0 to a million", "correct it", "weight"
        ) from None


def _add_to_its_flight(option: Option, others: dict[int, Option], row: Row) -> None:
    if twin := others.get(option.number):
        problem = f"{quoted(option.flight)} has option {option.number} in row {twin.row} too"
        raise row.error(problem, "renumber or delete one of them", "option")
    if len(others) == limits.MAX_OPTIONS_PER_FLIGHT:
        problem = f"{quoted(option.flight)} has more than the limit of {len(others)} options"
        raise row.error(problem, "keep its best ones")
    first = next(iter(others.values()), option)
    others[option.number] = option._replace(flight=first.flight)
