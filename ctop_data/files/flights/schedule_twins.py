"""Rows of a schedule that may be one aircraft: repeats, and code-shares.

A row is left out only where the table proves that. Two airlines often leave for the same airport in
the same minute, so rows that only look alike both fly, with a note.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from itertools import pairwise
from typing import NamedTuple

from ctop_data.errors import Findings, counted, some
from ctop_data.files.tables.table import Row
from ctop_data.flights.schedule import Flight

TURN_S = 30 * 60  # no flight leaves the same airport again sooner
_OWN_FLIGHT = re.compile("(?i)0(?:[.,]0)?|n|no|f|false|(?:is)?operat.*|unknown")


class Listing(NamedTuple):
    flight: Flight
    is_named: bool
    row: Row

    @property
    def leg(self) -> tuple[str, str, int]:
        """Its airports, and its minute of departure."""
        flight = self.flight
        return flight.origin.name, flight.destination.name, int(flight.departure_s // 60)

    @property
    def tail(self) -> str:
        return self.flight.leg.tail

    @property
    def is_codeshare(self) -> bool:
        return self.row.has("codeshare") and not _OWN_FLIGHT.fullmatch(self.row.get("codeshare"))

    @property
    def rank(self) -> tuple[bool, int, str, tuple[float, float], float, str]:
        """The least of several for one aircraft is kept. A partner's number is mostly higher."""
        flight, digits = self.flight, re.search(r"\d{1,9}", self.flight.name[2:])
        number, cruise = int(digits[0]) if digits else 0, (-flight.altitude_ft, -flight.speed_kt)
        return self.is_codeshare, number, flight.name, cruise, flight.departure_s, self.tail


def each_once(
    listed: list[Listing], left_out: dict[str, list[Row]], findings: Findings
) -> list[Flight]:
    """The flights, with each aircraft's leg once. The other rows are added to `left_out`."""
    kept: list[Listing] = []
    doubtful: list[int] = []
    for alike in _grouped(listed, lambda each: each.leg):
        flown: list[Listing] = []
        for each in sorted(alike, key=lambda each: each.rank) if alike[1:] else alike:
            if why := _why_the_same(each, flown):
                left_out.setdefault(why, []).append(each.row)
            else:
                flown.append(each)
        if flown[1:] and not all(each.tail for each in flown):
            doubtful += (each.row.line for each in flown)
        kept += flown
    for rows in left_out.values():
        rows.sort(key=lambda row: row.line)
    if doubtful:
        findings.note(
            f"{listed[0].row.table.file}: {counted(len(doubtful), 'flight')} look like code-shares "
            f"or repeats, with the airports and the minute of another: row {some(sorted(doubtful))}"
            "; all of them fly, unless a column tail or codeshare shows that they are one aircraft"
        )
    _note_early_returns(kept, findings)
    return [each.flight for each in kept]


def _why_the_same(each: Listing, flown: list[Listing]) -> str | None:
    if each.is_named and any(each.flight.name == other.flight.name for other in flown):
        return "as a repeat of another"
    is_same_aircraft = each.tail and any(each.tail == other.tail for other in flown)
    if is_same_aircraft or (each.is_codeshare and flown and not each.tail):
        return "as a code-share of another"
    return None


def _note_early_returns(kept: list[Listing], findings: Findings) -> None:
    """Note a flight that is listed again for a slightly different time, as after a revision."""
    named = (each for each in kept if each.is_named)
    again = [
        later.row
        for own in _grouped(named, lambda each: (each.flight.name, each.flight.origin.name))
        for first, later in pairwise(sorted(own, key=lambda each: each.flight.departure_s))
        if later.flight.departure_s - first.flight.departure_s < TURN_S
    ]
    if again:
        findings.note(
            f"{again[0].table.file}: row {some(sorted(row.line for row in again))} leaves within "
            f"{TURN_S // 60} minutes of another with its name and origin; both fly"
        )


def _grouped(listed: Iterable[Listing], key: Callable[[Listing], Hashable]) -> list[list[Listing]]:
    groups = defaultdict[Hashable, list[Listing]](list)
    for each in listed:
        groups[key(each)].append(each)
    return [*groups.values()]
