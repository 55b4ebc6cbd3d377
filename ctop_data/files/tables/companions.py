"""Columns that say how to read another: its time zone, its unit, or the date of its numbers."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import lru_cache, partial
from typing import NamedTuple

from ctop_data.errors import Findings, InputError, some
from ctop_data.files import qualifiers, spelling
from ctop_data.files.tables.columns import Schema, key_of
from ctop_data.files.tables.table import ZONE, Table

DATE = "the date beside"
_DATED = re.compile("date|day|yyyy|year|month")
_OF_ASPM = re.compile("(?:sch|act|fp|edct)(?:out|off|on|in)sec")


class _Epoch(NamedTuple):
    """What a number that stands for a time counts, and how much later that is than is usual."""

    name: str
    later: timedelta = timedelta(0)


_SINCE_1970, _SINCE_1980, *_OTHER_SECONDS = (
    _Epoch(f"a count since {day} UTC", date.fromisoformat(day) - date(1970, 1, 1))
    for day in ("1970-01-01", "1980-01-01", "1980-01-06", "2000-01-01")  # Unix, ASPM, GPS
)
_DAYS = [
    _Epoch("a spreadsheet's days since 1900"),
    _Epoch("a spreadsheet's days since 1904", timedelta(1462)),
]


def find_companions(
    schema: Schema,
    places: Mapping[str, int],
    headings: Sequence[str],
    values: Callable[[int], list[str]],
) -> dict[str, int]:
    """Find the places of a table's companions, by their headings and their first values."""
    others = sorted({*range(len(headings))} - {*places.values()}, key=headings.__getitem__)

    def first(pattern: str | re.Pattern[str], parse: Callable[[str], object]) -> int | None:
        named = (at for at in others if re.fullmatch(pattern, key_of(headings[at])))
        return next((at for at in named if any(map(parse, values(at)))), None)

    times = [places[column] for column in schema.times if column in places]
    found = {ZONE: first(qualifiers.ZONE_KEY, qualifiers.zone_of) if times else None}
    for column in filter(places.__contains__, schema.units):
        stems = "|".join(re.escape(key_of(name)[:3]) for name in (column, headings[places[column]]))
        is_unit = partial(qualifiers.unit_in, units=schema.units[column])
        found[_unit_of(column)] = first(f"(?:(?:{stems}).*)?{qualifiers.UNIT_WORD}", is_unit)
    if counts := [at for at in times if any(map(spelling.is_count, values(at)))]:
        dated = (at for at, name in enumerate(headings) if _DATED.search(name.lower()))
        spans = {at: _span(next(filter(None, values(at)), "")) for at in dated if at not in counts}
        lengths = {at: (span[1] - span[0], headings[at]) for at, span in spans.items() if span}
        found[DATE] = min(lengths, key=lengths.__getitem__, default=None)
    return {name: at for name, at in found.items() if at is not None}


def apply_companions(table: Table, schema: Schema, findings: Findings) -> None:
    """Put each unit beside its number, and settle from when a column of numbers counts."""
    for column in schema.units:
        if (unit := _unit_of(column)) in table.places:
            _add_units(table, table.places[column], table.places[unit])
    for column in filter(table.places.__contains__, schema.times):
        at = table.places[column]
        if count := next(
            (cells[at] for _, cells in table.lines if spelling.is_count(cells[at])), ""
        ):
            _date_counts(table, column, count, findings)
        if column == schema.times[0] and ZONE in table.places:
            if qualifiers.zone_in(table.headings[column]) in (None, "local"):
                findings.note(
                    f"{table.file}: the column {table.headings[ZONE]} gives the time zone"
                )
            else:
                findings.note(f"{table.file}: {table.headings[column]} keeps its heading's zone")


def _unit_of(column: str) -> str:
    return f"the unit of {column}"


def _add_units(table: Table, at: int, unit_at: int) -> None:
    for _, cells in table.lines:
        if cells[at][-1:].isdigit() and (unit := cells[unit_at]):
            cells[at] = f"FL{cells[at]}" if unit.upper() == "FL" else f"{cells[at]} {unit}"


def _date_counts(table: Table, column: str, example: str, findings: Findings) -> None:
    """Take the epoch under which most rows agree with their dates, and say which that is."""
    at, heading = table.places[column], table.headings[column]
    epochs = [_SINCE_1970, _SINCE_1980, *_OTHER_SECONDS]
    if _OF_ASPM.fullmatch(key_of(heading)):
        epochs.insert(0, _SINCE_1980)
    epochs = _DAYS if float(example.replace(",", ".")) < 1e5 else epochs
    rows = [row for row in table if spelling.is_count(row.cells[at])]
    dated = [(row, span) for row in rows if (span := _span(row.get(DATE)))]
    checks = [(row.line, _day_of(row.cells[at]), span) for row, span in dated]

    def misfits(epoch: _Epoch) -> list[int]:
        slack = timedelta(1)  # a date may be local
        return [n for n, day, (a, b) in checks if not a - slack <= day + epoch.later <= b + slack]

    epoch = min(epochs, key=lambda each: len(misfits(each)))
    said = f"{table.file}: each number in {heading} is read as {epoch.name}"
    if wrong := misfits(epoch):
        said += f", which in row {some(wrong)} is not on the date in {table.headings[DATE]}"
    elif checks:
        said += f", which agrees with {table.headings[DATE]}"
    findings.note(said)
    for row in rows if epoch.later else ():
        found = spelling.moment(row.cells[at])
        assert isinstance(found, date)
        row.cells[at] = (found + epoch.later).isoformat()


def _day_of(count: str) -> date:
    found = spelling.moment(count)
    assert isinstance(found, date)
    return found.date() if isinstance(found, datetime) else found


@lru_cache(maxsize=4096)
def _span(text: str) -> tuple[date, date] | None:
    """The first and the last day that a cell may mean, if it is a year, a month or a date."""
    if match := re.fullmatch(r"((?:19|20)\d\d)(?:[-/]?(0[1-9]|1[0-2]))?", text):
        first = date(int(match[1]), int(match[2] or 1), 1)
        return first, (first + timedelta(32 if match[2] else 367)).replace(day=1) - timedelta(1)
    days = []
    for order in ("month-first", "day-first") if len(text) > 5 else ():
        with suppress(InputError):
            if isinstance(found := spelling.moment(text, order), date):
                days.append(found.date() if isinstance(found, datetime) else found)
    return (min(days), max(days)) if days else None
