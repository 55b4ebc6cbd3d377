"""The option table (TOS): one row for each trajectory option of each flight."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, time
from pathlib import Path

from ctop_data import limits
from ctop_data.errors import Findings, InputError, quoted, some
from ctop_data.files import spelling
from ctop_data.files.sheets import to_csv
from ctop_data.files.table import Row, Schema, read_table
from ctop_data.flights.options import (
    DEFAULT_ALTITUDE_FT,
    DEFAULT_SPEED_KT,
    Option,
    check_span,
)
from ctop_data.times import DAY_S, iso, unix_time

ODD_SHIFT_H = 6

FLIGHT_NAMES = ["flightid", "acid", "callsign"]
OPTION_NAMES = ["optionnumber", "optionid", "rank"]
ORIGIN_NAMES = ["orig", "adep", "from", "originairport"]
DESTINATION_NAMES = ["dest", "ades", "to", "destinationairport"]
ALTITUDE_NAMES = ["altitude", "alt", "altft", "flightlevel", "fl"]
SPEED_NAMES = ["speed", "speedkts", "spd", "tas"]

_SCHEMA = Schema(
    required={
        "flight": FLIGHT_NAMES,
        "option": OPTION_NAMES,
        "departure": ["departureutc", "departuretime", "deptime", "etd", "ertd"],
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
)


def read_options(path: Path, decision_s: float | None, findings: Findings) -> list[Option]:
    """Every sound row, by flight in order of appearance and then by number."""
    table = read_table(path, _SCHEMA, findings)
    if len({row.get("flight").casefold() for row in table}) > limits.MAX_FLIGHTS:
        problem = f"it has more than the limit of {limits.MAX_FLIGHTS:,} flights"
        raise InputError(problem, "split it by day or region", path)
    if "rtc_min" not in table.headings:
        findings.note(f"{path}: has no column rtc_min, so every option's RTC is 0")
    flights: dict[str, dict[int, Option]] = {}
    for row in table:
        with findings.collecting():
            option = _within_validity(_option(row), row, decision_s, findings)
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
    _note_oddities(
        [[options[n] for n in sorted(options)] for options in flights.values()], path, findings
    )
    return found


def _note_oddities(flights: list[list[Option]], path: Path, findings: Findings) -> None:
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


def _option(row: Row) -> Option:
    return Option(
        flight=spelling.identifier(row.text("flight")),
        number=row.option("option"),
        departure_s=instant(row, "departure"),
        rtc_min=row.number("rtc_min", -1e6, 1e6) if row.has("rtc_min") else 0.0,
        origin=row.get("origin").upper(),
        destination=row.get("destination").upper(),
        route=" ".join(row.get("route").upper().split()),
        altitude_ft=(
            row.read("altitude_ft", spelling.altitude_ft)
            if row.has("altitude_ft")
            else DEFAULT_ALTITUDE_FT
        ),
        speed_kt=row.read("speed_kt", _speed_kt) if row.has("speed_kt") else DEFAULT_SPEED_KT,
        row=row.line,
    )


def _speed_kt(text: str) -> float:
    with suppress(InputError):
        speed = spelling.number(re.sub(r"(?i)^N(?=\d{4}$)|\s*(kts?|knots)$", "", text))
        if 50 <= speed <= 1500:
            return speed
    raise InputError(f"{quoted(text)} is no speed in knots", "give one from 50 to 1500")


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
