"""A run's report. It holds no secret that a user gave, and leaves out even the seed."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from ctop_data.errors import counted
from ctop_data.scenario import Scenario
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
from dctop.reports.words import (
    airline_text,
    amendment_text,
    program_text,
    roll_text,
    sky_text,
    text,
    verdict,
)
from dctop.reports.words.findings import findings
from dctop.rolls.result import Roll
from dctop.runs.result import Finished, Result


def write_run_report(
    folder: Path, finished: Finished[Result], judge: Callable[[], Judgement]
) -> None:
    """Write the page and the map. A second thread flies the plans while this judges and draws."""
    scenario, agreed, result, record, _ = finished
    overview = Overview(Canvas.of(scenario), result, scenario.baseline, agreed)
    with ThreadPoolExecutor(1) as beside:
        hot_spots = beside.submit(lambda: overview.hot_spots)
        over = beside.map if scenario.cost.metric == "encounters" else map  # the others keep state
        by_step = over(scenario.model.cost_by_step, (scenario.baseline, agreed))
        sectors = beside.submit(sector_data, overview)
        judgement = judge()
        with styled():
            by_round = [*map(picture, round_charts(result))] if result.history else []
            program, roll = _program(scenario, result), _roll(result)
            hot_spots.result()
            save(map_chart(overview), folder)
            before = text.baseline_name(result).heading
            filed, chosen = by_step
            over_time = [*map(picture, time_charts(scenario, filed, chosen, before))]
    flown = result.flown.fair if result.flown and result.applies else None
    write_page(
        folder,
        "run.html",
        title=scenario.name,
        facts=[
            counted(len(scenario.flights), "flight"),
            counted(len(scenario.centres), "centre"),
            f"{scenario.cost.metric} metric",
            *text.rules_facts(
                result.settings.get("mechanism", ""),
                [now.phase for now in result.summary],
                result.settings["policy"],
            ),
            f"κ = {result.settings['kappa']:g}",
        ],
        planned=verdict.planned(result) if result.applies else None,
        ending=verdict.ending(result),
        findings=findings(result, judgement, scenario),
        headlines=verdict.headlines(result, judgement.true_change),
        map=_map(overview),
        flown_lines=verdict.flown_lines(result),
        flown=verdict.flown_table(flown) if flown and flown.centres and not flown.spiky else None,
        details=amendment_text.sentences(result),
        centres=text.centres_table(result),
        program=program,
        swaps=airline_text.swaps_table(result),
        roll=roll,
        amended=_amended(overview),
        phases=text.phase_rounds_table(result) if result.own_phases else None,
        by_round=by_round,
        over_time=over_time,
        sky=sky_text.sky_sentences(scenario),
        sectors=sky_text.sectors_table(flown) if flown else None,
        data=page_data(overview, record.rounds if record else []) | {"sectors": sectors.result()},
    )


def _map(overview: Overview) -> dict[str, Any]:
    canvas, changes, full = overview.canvas, overview.changes, full_shade(overview.canvas)
    return {
        "box": f"0 0 {WIDTH} {canvas.height}",
        "title": overview.changes_title,
        "areas": [
            {
                **area._asdict(),
                "outline": "".join(f"{svg_line(ring)}Z" for ring in area.rings),
                "shade": shade(change := changes.get(area.name), canvas),
                "change": "" if change is None else text.percent(change),
            }
            for area in sorted(canvas.areas, key=lambda area: area.negotiates)
        ],
        "scale": [(text.percent(end), shade(end, canvas)) for end in (-full, 0, full)],
        "hot_spots": {title: image_address(image) for title, image in overview.hot_spots.items()},
        "changed": len(overview.changed),
        "draws_changed": len(overview.changed) <= FEW_FLIGHTS,
        "many_fcas": len(overview.fcas) > FEW_FCAS,
    }


def _program(scenario: Scenario, result: Result) -> dict[str, Any] | None:
    if not (scenario.program and result.program and result.faa):
        return None
    measures = result.program
    return {
        "captured": program_text.captured_sentence(measures, len(scenario.flights)),
        "fairness": program_text.fairness_sentences(result),
        "plans": program_text.compared_table(result),
        "fcas": program_text.fcas_table(measures, result.flown),
        "airlines": program_text.airlines_table(measures, result),
        "demand": [*map(picture, demand_charts(measures, scenario.program.period_min))],
    }


def _amended(overview: Overview) -> dict[str, Any] | None:
    """The amendments: who got what for whose, and each proposer's flights on the map."""
    result, canvas, scenario = overview.result, overview.canvas, overview.canvas.scenario
    if not result.amendment_rounds:
        return None
    options, place = scenario.options, {name: at for at, name in enumerate(scenario.flights)}
    paths: dict[str, dict[int, None]] = {}
    for amendment in amendment_text.adopted(result):
        for name, (number, _) in amendment.flights.items():
            own = slice(*options.flight_start[place[name] : place[name] + 2])
            (path,) = options.path[own][options.number[own] == number]
            paths.setdefault(amendment.proposer, {})[path] = None
    return {
        "payments": amendment_text.payments_table(result),
        "costliest": amendment_text.costliest_table(result),
        "rounds": []
        if isinstance(result, Roll)
        else map(amendment_text.round_sentence, result.amendment_rounds),
        "routes": {
            name: "".join(svg_line(canvas.paths[path]) for path in paths[name])
            for name in scenario.centres
            if name in paths
        },
    }


def _roll(result: Result) -> dict[str, Any] | None:
    if not isinstance(result, Roll):
        return None
    return {
        "sentences": roll_text.overrun_sentences(result),
        "revisions": roll_text.revisions_table(result),
        "charts": [*map(picture, roll_charts(result))],
    }
