"""A schedule: a BTS on-time export, or any table with origin, destination and departure."""

import re
from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from pathlib import Path
from zoneinfo import ZoneInfo

from ctop_data.airspace.navdata import Airport, world_airports
from ctop_data.errors import Findings, quoted, some, suggestion
from ctop_data.files import spelling
from ctop_data.files.option_table import DESTINATION_NAMES, FLIGHT_NAMES, ORIGIN_NAMES
from ctop_data.files.table import Row, Schema, read_table
from ctop_data.flights.schedule import Flight
from ctop_data.times import iso

MAX_ROWS = 2_000_000

_SCHEMA = Schema(
    required={
        "origin": ORIGIN_NAMES,
        "destination": DESTINATION_NAMES,
        "departure": [
            *("departureutc", "departurelocal", "crsdeptime", "scheduleddeparture"),
            *("departuretime", "deptime", "std", "etd"),
        ],
    },
    optional={
        "date": ["fldate", "flightdate", "departuredate"],
        "year": [],
        "month": [],
        "day_of_month": ["day"],
        "flight": FLIGHT_NAMES,
        "carrier": ["opuniquecarrier", "opcarrier", "reportingairline", "uniquecarrier", "airline"],
        "flight_number": ["opcarrierflnum", "flightnumberreportingairline", "flightnum", "flnum"],
        "cancelled": ["canceled"],
        "dep_delay": ["depdelaynew", "depdelayminutes"],
    },
    max_rows=MAX_ROWS,
)


def read_schedule(
    path: Path, findings: Findings, *, utc: bool = False, day: date | None = None
) -> list[Flight]:
    """The flights in order of departure. A time with no zone is local at the origin, unless
    `utc` is set or the column's heading says UTC. `day` dates a table that has only clock times."""
    table = read_table(path, _SCHEMA, findings)
    utc = utc or "utc" in table.headings["departure"].lower()
    flights, cancelled, circular = [], [], []
    for row in table:
        with findings.collecting():
            if row.get("cancelled").lower().startswith(("1", "true", "y")):
                cancelled.append(row.line)
                continue
            origin, destination = _airport(row, "origin"), _airport(row, "destination")
            if origin == destination:
                circular.append(row.line)
                continue
            departure = _departure(row, day)
            if departure.tzinfo is None:
                departure = _in_zone(departure, None if utc else origin, row, findings)
            name = _name(row, departure)
            flights.append(Flight(name, origin.point, destination.point, departure.timestamp()))
    if cancelled:
        findings.note(f"{path}: left out the cancelled flights in row {some(cancelled)}")
    if circular:
        findings.note(f"{path}: left out row {some(circular)}, which ends where it starts")
    return sorted(flights, key=lambda flight: (flight.departure_s, flight))


def _airport(row: Row, column: str) -> Airport:
    code = row.text(column).upper()
    if code not in world_airports():
        alike = (name for name in world_airports() if name[:2] == code[:2])
        mend = suggestion(code, alike, "give its IATA, ICAO or FAA code")
        raise row.error(f"{quoted(code)} is no known airport", mend, column)
    return world_airports()[code][0]


def _name(row: Row, departure: datetime) -> str:
    number = re.sub(r"^(\d+)[.,]0+$", r"\1", row.get("flight") or row.get("flight_number"))
    if not number:
        return f"{row.get('origin')}-{row.get('destination')}-{departure:%H%M}".upper()
    return spelling.identifier(row.get("carrier") + number if number[0].isdigit() else number)


def _departure(row: Row, day: date | None) -> datetime:
    text = row.text("departure")
    if len(text) > 7 and not isinstance(found := row.moment("departure"), time):
        if isinstance(found, datetime):
            return found
        raise row.error(f"{quoted(text)} has no time of day", spelling.ISO_MEND, "departure")
    of_day, days_on = row.read("departure", spelling.clock)
    departure = datetime.combine(_date(row, day) + timedelta(days_on), of_day)
    actual = row.table.headings["departure"].replace("_", "").lower() == "deptime"
    if actual and row.has("dep_delay"):  # BTS dates a flight by its schedule, however late it is
        scheduled = departure - timedelta(minutes=row.number("dep_delay", -1440, 10_000))
        departure += _date(row, day) - scheduled.date()
    return departure


def _date(row: Row, day: date | None) -> date:
    if row.has("date"):
        with row.blaming("date"):
            found = _read_date(row.get("date"), _date_order(row))
        if isinstance(found, time):
            raise row.error("this is a time, not a date", "write it like 2026-03-01", "date")
        return found.date() if isinstance(found, datetime) else found
    if all(map(row.has, parts := ("year", "month", "day_of_month"))):
        with row.blaming("day_of_month"):
            found = _read_date("-".join(map(row.get, parts)), None)
        assert isinstance(found, date)
        return found
    if day is None:
        raise row.error(
            "the departure has no date", "add a date column, or give --date", "departure"
        )
    return day


_read_date = lru_cache(maxsize=4096)(spelling.moment)


def _date_order(row: Row) -> spelling.DateOrder | None:
    if order := row.table.date_order("date"):
        return order
    first = row.get("date").partition("/")[0]
    if first.isdigit() and row.get("month").isdigit():
        return "month-first" if int(first) == int(row.get("month")) else "day-first"
    return "month-first" if row.table.headings["date"].upper() == "FL_DATE" else None  # BTS


def _in_zone(departure: datetime, origin: Airport | None, row: Row, findings: Findings) -> datetime:
    if origin is None:
        return departure.replace(tzinfo=UTC)
    findings.note(f"{row.table.file}: times with no zone are read as local at the origin")
    local = departure.replace(tzinfo=ZoneInfo(origin.time_zone))
    if local.utcoffset() != local.replace(fold=1).utcoffset():
        findings.note(
            f"{row.table.file}, row {row.line}: the clocks change around {departure}; "
            f"it is read as {iso(local.timestamp())}"
        )
    return local
