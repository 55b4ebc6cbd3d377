"""A run's report. It is made from public facts alone, and leaves out even the seed."""

import base64
from pathlib import Path
from typing import Any

from ctop_data.airspace.geometry import Floats
from ctop_data.errors import counted
from ctop_data.scenario import Scenario
from dctop.reports import program_text, roll_text, text, verdict
from dctop.reports.drawing import picture, styled
from dctop.reports.html import write_page
from dctop.reports.maps import MOST_NAMED_FCAS, WIDTH, MapLayout, line_width, map_chart
from dctop.reports.program_charts import demand_charts
from dctop.reports.roll_charts import roll_charts
from dctop.reports.run_charts import round_charts, time_charts
from dctop.rolls.result import Roll
from dctop.runs import exports
from dctop.runs.result import Finished, Result
from dctop.runs.summaries import RoundSummary
from taco.market import Round


def write_run_report(folder: Path, finished: Finished) -> None:
    scenario, agreed, result, rounds = finished
    layout = MapLayout.of(scenario)
    with styled():
        label = "Agreed" if result.applies else "Flown (unsettled)"
        picture(map_chart(scenario, layout, agreed, label), folder)
        by_round = [picture(chart) for chart in round_charts(result)]
        over_time = [picture(chart) for chart in time_charts(scenario, agreed)]
        program, roll = _program(scenario, result), _roll(result)
    flown = result.flown if result.applies else None
    write_page(
        folder,
        "run.html",
        title=scenario.name,
        facts=[
            counted(len(scenario.flights), "flight"),
            counted(len(scenario.centres), "centre"),
            f"{scenario.cost.metric} metric",
            f"{result.settings['policy']} policy",
            f"κ = {result.settings['kappa']:g}",
        ],
        outcome=verdict.outcome_sentence(result),
        flown_lines=verdict.flown_lines(result),
        flown=verdict.flown_table(flown) if flown and flown.centres else None,
        details=[
            *text.exclusion_sentences(result),
            text.payments_sentence(result.expenditures),
            text.airlines_sentence(result),
        ],
        centres=text.centres_table(result),
        program=program,
        roll=roll,
        names_fcas=len(layout.fcas) <= MOST_NAMED_FCAS,
        width=WIDTH,
        layout=layout,
        outline=_line,
        waypoints="".join(f"{_line(point[None])}h0" for point in layout.waypoints),
        line_width=line_width(len(scenario.flights)),
        by_round=by_round,
        over_time=over_time,
        assignments=_assignments(scenario, agreed, result),
        data={
            "centres": scenario.centres,
            "paths": [_line(path) for path in layout.paths],
            "optionPath": scenario.options.path.tolist(),
            "flightStart": scenario.options.flight_start[:-1].tolist(),
            "agreedRound": result.agreed_round,
            "rounds": [
                _round(*pair, len(scenario.flights))
                for pair in zip(rounds, result.history, strict=False)
            ],
        },
    )


def _program(scenario: Scenario, result: Result) -> dict[str, Any] | None:
    if not (scenario.program and result.program and result.faa):
        return None
    measures = result.program
    return {
        "captured": program_text.captured_sentence(measures, len(scenario.flights)),
        "plans": program_text.compared_table(result),
        "fcas": program_text.fcas_table(measures, result.flown),
        "airlines": program_text.airlines_table(measures, result.faa.program),
        "demand": [*map(picture, demand_charts(measures, scenario.program.period_min))],
    }


def _roll(result: Result) -> dict[str, Any] | None:
    if not isinstance(result, Roll):
        return None
    return {
        "sentences": roll_text.overrun_sentences(result),
        "revisions": roll_text.revisions_table(result),
        "charts": [*map(picture, roll_charts(result))],
    }


def _line(points: Floats) -> str:
    """As SVG path data."""
    return "M" + " ".join(map(str, points.astype(int).ravel().tolist())) if len(points) else ""


def _round(now: Round, summary: RoundSummary, flights: int) -> dict[str, Any]:
    return {
        "pool": [base64.b64encode(bundle[:flights]).decode() for bundle in now.pool],
        "costs": [[*map(text.figure, (*costs, sum(costs)))] for costs in now.pool_costs],
        "proposals": [
            now.pool.index(now.proposals[at]) if at in now.proposals else None
            for at in range(len(now.coordination_factor))
        ],
        "outcome": now.outcome,
        "weights": [*map(text.figure, now.coordination_factor)],
        "paid": [*map(text.figure, now.expenditures())],
        "summary": text.round_sentence(summary),
    }


def _assignments(scenario: Scenario, agreed: bytes, result: Result) -> text.TextTable:
    filed = result.filed.bundle
    headings = ["Flight", "Filed", "Agreed", "RTC (min)", "Departure", "Route"]
    if scenario.program:
        headings[4:5] = "Delay (min)", "Departure", "Enters"
    rows = [
        [
            *(a.flight, str(filed[a.flight]), str(a.option), f"{a.rtc_min:g}"),
            *((str(a.delay_min), a.departure, a.entries) if scenario.program else (a.departure,)),
            a.route,
        ]
        for a in exports.assignments(scenario, agreed)
    ]
    return text.TextTable(headings, rows, labels=len(headings))
