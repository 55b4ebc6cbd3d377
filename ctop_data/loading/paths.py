"""From options' route strings to their paths."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ctop_data.airspace.routes import expand, is_roundabout
from ctop_data.errors import InputError, some
from ctop_data.flights.options import ALWAYS, Option, Paths, has_route
from ctop_data.loading.geography import Geography


def expand_routes(
    options: Sequence[Option], geography: Geography, file: Path | str | None
) -> tuple[Paths, list[int]]:
    """Read each distinct route once: (the paths, each option's path)."""
    findings, navdata = geography.findings, geography.navdata
    index: dict[tuple[str, str, str, float], int] = {}
    routes, lines, path_of, roundabout = [], [], [0] * len(options), []
    # Options that are known later get paths of their own, after the others. So they change no
    # digit of what the earlier ones cost.
    for at, option in sorted(enumerate(options), key=lambda item: item[1].known_s):
        key = option.origin, option.route, option.destination, option.known_s
        try:
            if not has_route(option):
                mend = "give it a route, or name a track table in the scenario"
                raise InputError("the option has no route", mend)
            if key not in index:
                points = expand(option.route, navdata, findings, option.origin, option.destination)
                if option.row and option.known_s == ALWAYS and is_roundabout(points):
                    roundabout.append(option.row)
                index[key] = len(index)
                routes.append(option.route or f"{option.origin} {option.destination}")
                lines.append(np.array([(point.lat, point.lon) for point in points]))
            path_of[at] = index[key]
        except InputError as error:
            column = error.column or "route"
            findings.fault(InputError(error.problem, error.mend, file, option.row, column))
    if roundabout:
        findings.note(f"{file}: the route in row {some(roundabout)} is far longer than direct")
    return Paths.of(routes, lines), path_of
