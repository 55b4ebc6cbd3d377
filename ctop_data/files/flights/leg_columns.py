"""The columns on a flight's aircraft and its record, which a schedule and an option table share."""

import math
import re

from ctop_data.errors import Findings, InputError
from ctop_data.files.tables.columns import IN_MINUTES, Name
from ctop_data.files.tables.table import Row
from ctop_data.files.unused import Likeness
from ctop_data.flights.legs import Leg

COLUMNS: dict[str, list[Name]] = {
    "tail": ["tailnum", "tailnumber", "tailno", "registration", "acregistration", "icao24"],
    "block_min": [re.compile(f"(?:(?:crs|sched|scheduled)elapsed|block)(?:time)?{IN_MINUTES}")],
    "dep_delay": ["depdelaynew", "depdelayminutes"],
}
ALIKE = {
    "dep_delay": Likeness("dep(?:arture)? delay", "day|group"),
    "tail": Likeness("tail|regist"),
}


def leg_of(row: Row, findings: Findings) -> Leg:
    """Read those cells. One that holds no fit number counts as blank, with a note."""

    def minutes(column: str, low: float, high: float) -> float:
        try:
            return row.minutes(column, low, high) if row.has(column) else math.nan
        except InputError:
            findings.note(
                f"{row.table.file}: a cell of {row.table.headings[column]} counts as blank unless "
                f"it is from {low:g} to {high:g} minutes"
            )
            return math.nan

    tail = row.get("tail").upper() if row.has("tail") else ""
    if tail.startswith("UNKN") or not tail.strip("N0"):  # as BTS has written a missing one
        tail = ""
    return Leg(tail, minutes("block_min", 1, 1440), minutes("dep_delay", -1440, 10_000))
