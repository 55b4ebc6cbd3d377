"""An airline's table of what delays cost it. No message repeats a cell, since any may be secret."""

import re
from pathlib import Path

import numpy as np

from ctop_data import limits
from ctop_data.errors import Findings, InputError, some
from ctop_data.files import spelling
from ctop_data.files.flights.option_table import FLIGHT_NAMES
from ctop_data.files.tables.columns import IN_MINUTES, Schema
from ctop_data.files.tables.reader import read_table
from ctop_data.files.tables.table import Row
from ctop_data.program.delay_costs import DelayCosts, Fleets

MOST, MOST_STEPS = 1e6, 20  # of any figure, and for one flight
_SCHEMA = Schema(
    required={"flight": FLIGHT_NAMES},
    optional={
        "weight": ["costperminute", "costpermin"],
        "delay_min": [re.compile(f"(?:delay|after|at|threshold){IN_MINUTES}")],
        "cost": ["stepcost", "penalty"],
    },
    max_rows=limits.MAX_OPTIONS,
    units={"delay_min": spelling.MINUTES},
)


def read_delay_costs(path: Path, airline: str, fleets: Fleets, findings: Findings) -> DelayCosts:
    """Read rows of `flight, weight`, of `flight, delay_min, cost`, or of all four."""
    plain, places = fleets.plain[airline], {n.casefold(): at for at, n in enumerate(fleets.flights)}
    weights, steps = dict[int, float](), dict[int, list[tuple[float, float]]]()
    own, idle = {*plain.legs.tolist()}, []
    for row in read_table(path, _SCHEMA, findings):
        flight = places.get(spelling.identifier(row.get("flight")).casefold())
        if flight is None or (flight not in own and flight < fleets.negotiated):
            fix = "name one of its own, as the option table or the background does"
            raise row.error(f"{airline} has no such flight in the scenario", fix, "flight")
        idle += [] if flight in own else [row.line]
        if row.has("delay_min") != row.has("cost") or not (row.has("weight") or row.has("cost")):
            raise row.error("the row needs a weight, or a delay_min with its cost", "fill them in")
        weight = _number(row, "weight") if row.has("weight") else None
        if weight is not None and weights.setdefault(flight, weight) != weight:
            raise row.error("an earlier row has another weight for it", "keep one", "weight")
        if row.has("cost"):
            steps.setdefault(flight, []).append((_number(row, "delay_min"), _number(row, "cost")))
            if len(steps[flight]) > MOST_STEPS:
                raise row.error(f"the flight has over {MOST_STEPS} steps", "join some of them")
    findings.raise_first()
    if idle:
        findings.note(f"{path}: no plan can delay the flight of row {some(idle)}")
    by_flight = np.ones(len(fleets.flights))
    by_flight[[*weights]] = [*weights.values()]
    return plain.weighted(by_flight, steps)


def _number(row: Row, column: str) -> float:
    try:
        return (row.minutes if column == "delay_min" else row.number)(column, 0, MOST)
    except InputError:
        raise row.error("the cell holds no number from 0 to a million", "fix it", column) from None
