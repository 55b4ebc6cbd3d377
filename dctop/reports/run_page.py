"""A run's report. It holds no secret that a user gave, and leaves out even the seed."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from ctop_data.errors import counted
from ctop_data.scenario import Scenario
from dctop.privacy.overheard import Overheard
from dctop.reports.figures.canvas import WIDTH, Canvas
from dctop.reports.figures.drawing import image_address, picture, save, styled
from dctop.reports.figures.map_chart import map_chart
from dctop.reports.figures.overview import FEW_FCAS, FEW_FLIGHTS, Overview, full_shade, shade
from dctop.reports.figures.program_charts import demand_charts
from dctop.reports.figures.roll_charts import roll_charts
from dctop.reports.figures.run_charts import round_charts, time_charts
from dctop.reports.html import write_page
from dctop.reports.judgement import Judgement
from dctop.reports.run_data import page_data, svg_line
from dctop.reports.sector_data import sector_data
from dctop.reports.story import rounds
from dctop.reports.summary import AIRLINES, Measured, RunSummary, trusted_flown
from dctop.reports.words import (
    airline_text,
    amendment_text,
    flown_text,
    glossary,
    leak_text,
    program_text,
    roll_text,
    sky_text,
    text,
    verdict,
)
from dctop.rolls.result import Roll
from dctop.runs.result import Finished, Result


def write_run_report(
    folder: Path, finished: Finished[Result], judge: Callable[[], Judgement]
) -> None:
    """Write the page and the map. A second thread flies the plans while this judges and draws."""
    scenario, result, accounts = finished.scenario, finished.result, finished.accounts
    overview = Overview(Canvas.of(scenario), summary := RunSummary(result, scenario))
    with ThreadPoolExecutor(1) as beside:
        hot_spots = beside.submit(lambda: overview.hot_spots)
        over = beside.map if scenario.cost.metric == "encounters" else map  # the others keep state
        by_step = over(scenario.model.cost_by_step, summary.plans)
        sectors = beside.submit(sector_data, overview)
        judgement, told = judge(), rounds.rounds_of(overview, accounts)
        with styled():
            by_round = [*map(picture, round_charts(result))] if result.history else []
            program, roll = _program(scenario, result), _roll(result)
            hot_spots.result()
            save(map_chart(overview), folder)
            before = text.baseline_name(result).heading
            filed, chosen = by_step
            over_time = [*map(picture, time_charts(scenario, filed, chosen, before))]
    write_page(
        folder,
        "run.html",
        title=scenario.name,
        facts=_facts(summary),
        introduction=_introduction(summary),
        ending=verdict.ending(result),
        findings=verdict.findings(summary, judgement),
        headlines=verdict.headlines(summary),
        map=_map(overview),
        gains=_gains(summary) | {"over_time": over_time},
        payments=_payments(summary),
        story={
            "phases": rounds.phases_of(accounts),
            "amended": amendment_text.adopted_sentences(result),
            "table": rounds.rounds_table(accounts),
            "routes": _routes_won(overview),
            "charts": by_round,
        },
        roll=roll,
        flights=[verdict.flights_sentence(summary), *program_text.worst_off_sentences(result)],
        program=program,
        leaks=_leaks(result, judgement.heard),
        centre_names=glossary.named(sorted(glossary.CENTRE_NAMES.keys() & scenario.boundaries)),
        terms=glossary.terms(),
        data=page_data(overview) | {"sectors": sectors.result(), "rounds": told},
    )


def _facts(summary: RunSummary) -> list[str]:
    result, phases = summary.result, [now.phase for now in summary.result.summary]
    rules = text.rules_facts(
        result.settings.get("mechanism", ""), phases, result.settings["policy"]
    )
    return [*rules, f"{summary.scenario.cost.metric} metric", f"κ = {result.settings['kappa']:g}"]


def _introduction(summary: RunSummary) -> str:
    scenario, baseline = summary.scenario, text.baseline_name(summary.result)
    alias = "" if baseline.heading in baseline.noun else f" (“{baseline.heading}” in the tables)"
    what = "routes and delays" if scenario.program else "routes"
    return (
        f"In this simulation, {counted(len(scenario.centres), 'air-traffic control centre')} "
        f"negotiated the {what} of {counted(len(scenario.flights), 'flight')}: "
        f"{glossary.named(scenario.centres)}. Changes are measured against the baseline, which is "
        f"{baseline.noun}{alias}."
    )


def _map(overview: Overview) -> dict[str, Any]:
    canvas, summary, full = overview.canvas, overview.summary, full_shade(overview.canvas)
    return {
        "box": f"0 0 {WIDTH} {canvas.height}",
        "title": overview.changes_title,
        "areas": [
            {
                **area._asdict(),
                "outline": "".join(f"{svg_line(ring)}Z" for ring in area.rings),
                "shade": shade(change := summary.centres.get(area.name), canvas),
                "change": "" if change is None else text.percent(change),
            }
            for area in sorted(canvas.areas, key=lambda area: area.negotiates)
        ],
        "scale": [(f"{end:+.0%}", shade(end, canvas)) for end in (-full, 0, full)],
        "hot_spots": {title: image_address(image) for title, image in overview.hot_spots.items()},
        "rerouted": len(summary.flights.route),
        "draws_rerouted": len(summary.flights.route) <= FEW_FLIGHTS,
        "many_fcas": len(overview.fcas) > FEW_FCAS,
    }


def _gains(summary: RunSummary) -> dict[str, Any]:
    """Return who gained and who lost, as flown and as planned."""
    result, flown, trusted = summary.result, summary.flown, trusted_flown(summary.result)
    parts = summary.cost_parts | {"System cost": summary.system_cost}
    rows = [[name, *flown_text.cells(own)] for name, own in parts.items()]
    minutes = Measured("Airlines' minutes", "", summary.minutes)
    return {
        "method": [flown_text.method_sentence(flown)] if flown and flown.centres else [],
        "sky": {*sky_text.sky_sentences(summary.scenario)} - {sky_text.EMPTY_SKY},
        "warnings": flown_text.warnings(flown) if flown else [],
        "measures": flown_text.measures_table(flown, minutes) if flown and flown.centres else None,
        "flown": flown_text.centres_table(trusted) if flown and trusted else None,
        "sectors": flown_text.sector_count_sentence(flown) if flown and flown.overload else None,
        "planned": [verdict.planned_sentence(result), *verdict.worse_as_planned(result)],
        "parts": flown_text.changes_table(["Part"], text.baseline_name(result).heading, rows),
        "centres": text.centres_table(result),
    }


def _payments(summary: RunSummary) -> dict[str, Any]:
    columns = {rounds.phase_title(name): own for name, own in summary.paid_by_phase.items()}
    columns |= {"In all": summary.paid} if len(columns) > 1 else {}
    paid_min = summary.swaps.paid_min
    rows = [[n, *(text.payment(own.get(n, 0)) for own in columns.values())] for n in summary.paid]
    return {
        "table": text.TextTable(["Party", *columns], rows, labels=1) if columns else None,
        "airlines": airline_text.table(summary.result),
        "minute_cost": paid_min and text.figure(summary.paid[AIRLINES] / paid_min),
        "is_weighted": bool(summary.result.airline_costs),
    }


def _program(scenario: Scenario, result: Result) -> dict[str, Any] | None:
    if not (scenario.program and result.program and result.faa):
        return None
    measures = result.program
    return {
        "captured": program_text.captured_sentence(measures, len(scenario.flights)),
        "kept": program_text.kept_sentences(result),
        "plans": program_text.compared_table(result),
        "fcas": program_text.fcas_table(measures, result.flown),
        "demand": [*map(picture, demand_charts(measures, scenario.program.period_min))],
    }


def _routes_won(overview: Overview) -> dict[str, str]:
    """Draw the routes of the amendments that each centre has had adopted."""
    canvas, scenario = overview.canvas, overview.canvas.scenario
    options, place = scenario.options, {name: at for at, name in enumerate(scenario.flights)}
    paths: dict[str, dict[int, None]] = {name: {} for name in scenario.centres}
    for amendment in amendment_text.adopted(overview.result):
        for name, (number, _) in amendment.flights.items():
            own = slice(*options.flight_start[place[name] : place[name] + 2])
            (path,) = options.path[own][options.number[own] == number]
            paths[amendment.proposer][path] = None
    lines = {name: (svg_line(canvas.paths[path]) for path in own) for name, own in paths.items()}
    return {name: "".join(own) for name, own in lines.items() if paths[name]}


def _roll(result: Result) -> dict[str, Any] | None:
    if not isinstance(result, Roll):
        return None
    return {
        "revisions": roll_text.revisions_table(result),
        "charts": [*map(picture, roll_charts(result))],
    }


def _leaks(result: Result, heard: Overheard | None) -> dict[str, Any]:
    return {
        "told": leak_text.told_sentences(result),
        "heard": leak_text.sentences(result, heard) if heard else [],
        "table": leak_text.table(result, heard).trimmed() if heard else None,
    }
