"""What the scripts of a run's page work on, as plain values. Times are minutes of Unix time."""

from typing import Any

import numpy as np

from ctop_data.arrays import Floats
from ctop_data.program.fca import Fca
from ctop_data.program.forecasts import known_s
from dctop.reports.figures.overview import Overview, line_width
from dctop.reports.words import roll_text, text
from dctop.rolls.result import Roll


def page_data(overview: Overview) -> dict[str, Any]:
    result, canvas = overview.result, overview.canvas
    return {
        "centres": canvas.scenario.centres,
        "reference": text.baseline_name(result).heading,
        "paths": [*map(svg_line, canvas.paths)],
        "routes": canvas.scenario.paths.route,
        "lineWidth": round(line_width(len(overview.summary.flights.route)), 2),
        "options": _options(overview),
        "flights": _flights(overview),
        "fcas": _fcas(overview),
        "revisions": [
            {
                "time": np.datetime64(now.time[:16]).astype(int).item(),
                "summary": roll_text.revision_sentence(now),
            }
            for now in (result.revisions if isinstance(result, Roll) else ())
        ],
    }


def svg_line(points: Floats) -> str:
    return "M" + " ".join(map(str, points.astype(int).ravel().tolist())) if len(points) else ""


def _options(overview: Overview) -> dict[str, list[float]]:
    options = overview.canvas.scenario.options
    return {
        "number": options.number.tolist(),
        "path": options.path.tolist(),
        "rtc": options.rtc_min.round(1).tolist(),
        "level": (options.altitude_ft / 100).round().astype(int).tolist(),
    }


def _flights(overview: Overview) -> dict[str, Any]:
    """Each flight's facts. `start` gives its run of options, with its `before` and `after`."""
    scenario = overview.canvas.scenario
    options, motion = scenario.options, scenario.trajectories
    (baseline, plan), changes = overview.summary.plans, overview.summary.flights
    after, departure_s = options.chosen(plan), scenario.departures_s(plan)
    airborne_s = np.nan_to_num(
        [ends[motion.course[after]] for ends in motion.span_s], posinf=0, neginf=0
    )
    return {
        "name": scenario.flights,
        "start": options.flight_start.tolist(),
        "before": options.chosen(baseline).tolist(),
        "after": after.tolist(),
        "delayBefore": scenario.delays_min(baseline).tolist(),
        "delay": scenario.delays_min(plan).tolist(),
        "changed": {kind: own.tolist() for kind, own in changes._asdict().items()},
        "departure": (departure_s // 60).astype(int).tolist(),
        "airborne": (airborne_s.T / 60).round(1).tolist(),
    }


def _fcas(overview: Overview) -> list[dict[str, Any]]:
    """The FCAs that came true, with their demand by period, and then the forecasts of them."""
    scenario, measures = overview.canvas.scenario, overview.result.program
    if not (scenario.program and measures):
        return []

    def shown(fca: Fca, from_s: float, until_s: float) -> dict[str, Any]:
        outline = "".join(map(svg_line, overview.canvas.outline(fca)))
        is_area = bool(fca.geometry and "Line" not in fca.geometry["type"])
        minutes = from_s / 60, until_s / 60
        return {"name": fca.name, "outline": outline, "isArea": is_area, "minutes": minutes}

    fcas = [
        shown(fca, fca.start_s, fca.end_s)
        | {
            "period": scenario.program.period_min,
            "demand": [(p.capacity, p.filed, p.planned) for p in measures.demand[fca.name]],
        }
        for fca in scenario.program.fcas
    ]
    every = scenario.forecasts.every.fcas if scenario.forecasts else ()
    for fca in (fca for fca in every if fca.known_s is not None):
        later = (known_s(f) for f in every if f.name == fca.name and known_s(f) > known_s(fca))
        if (until_s := min(later, default=fca.start_s)) > known_s(fca):
            fcas.append(shown(fca, known_s(fca), until_s))
    return fcas
