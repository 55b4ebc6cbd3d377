"""The overloaded sectors of all centres through the day, for the script of a run's page."""

from typing import Any

import numpy as np
import shapely

from ctop_data.arrays import Floats
from dctop.reports.figures.canvas import WIDTH
from dctop.reports.figures.overview import Overview
from dctop.reports.run_data import svg_line
from dctop.reports.summary import LEAST_OVERLOAD, overloaded, rise
from dctop.reports.words.flown_text import cells
from dctop.runs.flown import departure_errors_s, lateness_s, recorded_delays_min

STEP_MIN = 5
MOST_SECTORS = 1000


def sector_data(overview: Overview) -> dict[str, Any] | None:
    """Describe each sector that the flown check finds overloaded, with its counts before and after.

    A count is the mean over some minutes, and over the draws of that check.
    """
    from ctop_data.models.flown import STEP_S, sector_counts, time_flown

    scenario, flown = overview.canvas.scenario, overview.summary.flown
    if not (flown and (sectors := scenario.sectors) and (over := overloaded(flown))):
        return None
    plans, on_time_s = overview.summary.plans, np.zeros(len(scenario.flights))
    begin_s, end_s = time_flown(scenario, [(p, lateness_s(scenario, p, on_time_s)) for p in plans])
    first, steps = begin_s // STEP_S, int((end_s - begin_s) / STEP_S // STEP_MIN) + 1
    within_s = first * STEP_S, (first + steps * STEP_MIN) * STEP_S
    is_recorded = flown.departure_errors == "recorded"
    error_min = recorded_delays_min(scenario) if is_recorded else flown.departure_error_min
    errors_s = departure_errors_s(scenario, error_min, flown.draws, 0)

    def mean_counts(plan: bytes) -> Floats:
        total = np.zeros((len(sectors.names), steps * STEP_MIN))
        for error_s in errors_s:
            total += sector_counts(scenario, plan, lateness_s(scenario, plan, error_s), within_s)
        return np.asarray(total.reshape(-1, steps, STEP_MIN).mean(axis=2) / flown.draws).round(1)

    def rings(sector: int) -> list[Floats]:
        area = shapely.union_all(sectors.volumes.areas[sectors.volumes.owner == sector])
        return overview.canvas.rings(area.simplify(0.02))

    counts, seats = np.array([*map(mean_counts, plans)]), sectors.seats(scenario.centres)
    kept = {*sorted(over, key=lambda name: -abs(rise(over[name])))[:MOST_SECTORS]}
    shown = {name: (at := sectors.names.index(name), rings(at)) for name in over if name in kept}
    corners = [(0, 0), (WIDTH, overview.canvas.height)]
    points = np.vstack([corners, *(ring for _, own in shown.values() for ring in own)])
    return {
        "start": first,
        "step": STEP_MIN,
        "box": "{:.0f} {:.0f} {:.0f} {:.0f}".format(*points.min(axis=0), *np.ptp(points, axis=0)),
        "leastOverload": LEAST_OVERLOAD,
        "leftOut": len(over) - len(shown),
        "over": [
            {
                "name": name,
                "negotiates": bool(seats[at] >= 0),
                "overload": (over[name].filed, over[name].agreed),
                "cells": cells(over[name]),
                "capacity": float(sectors.capacity[at]),
                "outline": "".join(f"{svg_line(ring)}Z" for ring in own),
                "counts": counts[:, at].tolist(),
            }
            for name, (at, own) in shown.items()
        ],
    }
