"""The time in which a new scenario's flights depart, from what a user writes."""

import datetime as dt
import math

from ctop_data.errors import InputError, quoted
from ctop_data.files import spelling
from ctop_data.times import DAY_S, unix_time

When = str | dt.datetime | dt.date | dt.time


def window_s(
    start: When | None, end: When | None, day: dt.date | None, first_s: float
) -> tuple[float, float]:
    """The times between which flights must depart.

    A bare start time is on `day`, or the first departure's. A bare end follows the start.
    """
    day = day or dt.datetime.fromtimestamp(first_s, dt.UTC).date()
    start_s, end_s = -math.inf, math.inf
    if start is not None:
        start_s = _unix_time(_moment("start", start), day)
        day = dt.datetime.fromtimestamp(start_s, dt.UTC).date()
    if end is not None:
        end_s = _unix_time(found := _moment("end", end), day)
        after_s = first_s if start is None else start_s
        if isinstance(found, dt.time) and end_s <= after_s:
            end_s += DAY_S
    if end_s <= start_s:
        raise InputError("the time window ends before it starts", "give a later --end")
    return start_s, end_s


def _unix_time(found: spelling.Moment, day: dt.date) -> float:
    if isinstance(found, dt.time):
        found = dt.datetime.combine(day, found)
    elif not isinstance(found, dt.datetime):
        found = dt.datetime.combine(found, dt.time())
    return unix_time(found)


def day_of(date: When) -> dt.date:
    found = _moment("date", date)
    if isinstance(found, dt.time):
        raise InputError(f"date: {quoted(str(date))} is no date", "write it like 2026-03-01")
    return found.date() if isinstance(found, dt.datetime) else found


def _moment(name: str, given: When) -> spelling.Moment:
    try:
        return spelling.moment(given) if isinstance(given, str) else given
    except InputError as error:
        raise InputError(f"{name}: {error.problem}", error.mend) from None
