"""When an option may depart: by its TVST, TVET and RMNT, and by whether its flight is exempt."""

import math
from datetime import UTC, datetime, time, tzinfo
from zoneinfo import ZoneInfo

from ctop_data.airspace.navdata import world_airports
from ctop_data.errors import Findings, quoted
from ctop_data.files import spelling
from ctop_data.files.tables.table import Row
from ctop_data.flights.options import ALWAYS, Option
from ctop_data.times import same_time_near, unix_time

EXEMPT_WITHIN_MIN = 45

_YES = "1", "1.0", "1,0", "true", "t", "yes", "y", "x", "exempt"
_NO = "0", "0.0", "0,0", "false", "f", "no", "n"


def instant(row: Row, column: str, near_s: float | None = None) -> float:
    """Unix time, with UTC where no zone is given. A bare time of day is the one `near_s`."""
    found = row.moment(column)
    if isinstance(found, datetime | time) and found.tzinfo is None:
        found = found.replace(tzinfo=_zone(row, column))
    if isinstance(found, datetime):
        return unix_time(found)
    if isinstance(found, time) and near_s is not None:
        that_day = datetime.combine(datetime.fromtimestamp(near_s, UTC).date(), found)
        return same_time_near(unix_time(that_day), near_s)
    lacking = "date" if isinstance(found, time) else "time of day"
    raise row.error(f"{quoted(row.get(column))} has no {lacking}", spelling.ISO_FIX, column)


def _zone(row: Row, column: str) -> tzinfo:
    if not isinstance(zone := row.zone(column) or UTC, str):
        return zone
    if airports := world_airports().get(row.get("origin").upper()):
        return ZoneInfo(airports[0].time_zone)
    fix = "give it in UTC, or add a column timezone with cells like America/Chicago"
    raise row.error("the time is local, and no origin tells its zone", fix, column)


def with_wait_as_rtc(
    option: Option, row: Row, decision_s: float | None, findings: Findings
) -> Option:
    """Hold an option until it may leave, and add that to its RTC. For when there is no program."""
    earliest_s, latest_s = _window_s(option, row, decision_s, findings)
    delay_s = earliest_s - option.departure_s
    return option._replace(
        departure_s=earliest_s,
        rtc_min=option.rtc_min + delay_s / 60,
        delay_s=delay_s,
        expired=earliest_s > latest_s,
    )


def with_delay_bounds(
    option: Option, row: Row, decision_s: float | None, findings: Findings
) -> Option:
    """Give an option its least and most delay, and what else a program reads from its row."""
    wait_s, slack_s = (
        time_s - option.departure_s for time_s in _window_s(option, row, decision_s, findings)
    )
    least_min, most_min = math.ceil(wait_s / 60), math.floor(min(slack_s / 60, option.most_min))
    if (mark := row.get("exempt").lower()) not in (*_YES, *_NO) and row.has("exempt"):
        raise row.error(f"{quoted(mark)} is neither yes nor no", "write yes, or nothing", "exempt")
    return option._replace(
        least_min=least_min,
        most_min=most_min,
        expired=least_min > most_min,
        exempt=mark in _YES,
        airline=spelling.identifier(row.get("airline")) if row.has("airline") else "",
        notice_min=row.minutes("rmnt", 0, 1440) if row.has("rmnt") else 0.0,
        known_s=instant(row, "known", option.departure_s) if row.has("known") else ALWAYS,
    )


def with_exemption(options: list[Option], decision_s: float | None) -> list[Option]:
    """Mark a flight's first option as always known, and as exempt if the flight is."""
    filed, others = options[0]._replace(known_s=ALWAYS), options[1:]
    imminent = decision_s is not None and filed.departure_s <= decision_s + 60 * EXEMPT_WITHIN_MIN
    if not (imminent or any(option.exempt for option in options)):
        return [filed, *others]
    return [filed._replace(exempt=True, expired=False, least_min=0, most_min=0), *others]


def _window_s(
    option: Option, row: Row, decision_s: float | None, findings: Findings
) -> tuple[float, float]:
    """When an option may depart, at the earliest and at the latest."""
    earliest_s = option.departure_s
    if row.has("tvst"):
        earliest_s = max(earliest_s, instant(row, "tvst", option.departure_s))
    if row.has("rmnt") and (notice_min := row.minutes("rmnt", 0, 1440)):
        if decision_s is None:
            findings.note(f"{row.table.file}: RMNT applies only with a decision_time, or in a roll")
        else:
            earliest_s = max(earliest_s, decision_s + 60 * notice_min)
    return earliest_s, instant(row, "tvet", option.departure_s) if row.has("tvet") else math.inf
