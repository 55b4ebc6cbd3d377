"""Print for people. Users' text is never markup."""

import json
import os
import shutil
import sys
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Any

import dctop
from ctop_data.errors import counted, printable, some
from dctop import keywords
from dctop.cli import activity

if TYPE_CHECKING:
    from ctop_data.scenario import Scenario
    from dctop.reports.words.text import TextTable
    from dctop.runs.result import Result
    from dctop.runs.summaries import Step


def say(*lines: str) -> None:
    for line in lines:
        print(printable(line))


def say_json(content: Any) -> None:
    print(json.dumps(content))


def say_table(table: "TextTable") -> None:
    from rich.cells import cell_len

    table = table.trimmed()
    rows = [[printable(cell) for cell in row] for row in (table.headings, *table.rows)]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        cells = [
            cell + gap if at < table.labels else gap + cell
            for at, (cell, gap) in enumerate(zip(row, gaps, strict=True))
        ]
        print("  ".join(cells).rstrip())


def say_scenario(scenario: "Scenario", warn: bool = True) -> None:
    from dctop.reports.words.sky_text import EMPTY_SKY, sky_sentences

    flights, options = len(scenario.flights), len(scenario.options.flight)
    facts = [counted(flights, "flight"), counted(options, "option")]
    if scenario.program:
        facts.append(counted(len(scenario.program.fcas), "FCA"))
    if scenario.forecasts and (news := len(scenario.forecasts.news_s)):
        facts[-1] += f" after {counted(news, 'forecast')}"
    if scenario.centres:
        facts.append(f"{scenario.cost.metric} metric; centres {some(scenario.centres, 8)}")
    sky = (line for line in sky_sentences(scenario) if warn or line != EMPTY_SKY)
    say(scenario.name, ", ".join(facts), *sky)


def loaded(source: str, options: dict[str, Any], json: bool, warn: bool = True) -> "Scenario":
    """Load the scenario and say what it is. Its own flags are taken out of `options`.

    Without `warn`, it leaves an empty sky for a verdict to name.
    """
    own = {name: options.pop(name) for name in keywords.SCENARIO if name in options}
    with activity.status("Preparing the scenario", json):
        scenario = dctop.load_scenario(source, **own)
    if not json:
        say_scenario(scenario, warn)
        say("")
    return scenario


def say_result(result: "Result", out: str | None) -> None:
    """Print the verdict. With no report to hold them, the details come before it."""
    from dctop.reports.display import findings_of
    from dctop.reports.words import roll_text, verdict

    if not out:
        _say_details(result)
    say(verdict.ending(result), "")
    for topic, said in findings_of(result):
        print(f"\033[1m{topic}\033[0m" if _is_styled() else topic)
        say(*_indented(said))
    if result.history and not result.applies:
        say("Run it again with a higher limit, a lower --kappa or larger reserves.")
    if result.cannot_pay:
        why = "" if result.own_phases else ", and had hidden the shortfall"
        say("", f"{some(result.cannot_pay, 20)} cannot pay{why}.")
    if isinstance(result, dctop.Roll) and result.applies:
        say("", roll_text.reserves_sentence(result))
    if out:
        say("", f"The report is {Path(out, 'report.html')}")


def _say_details(result: "Result") -> None:
    from dctop.reports.display import findings_of
    from dctop.reports.words import airline_text, program_text, text, verdict

    for closed in result.steps:
        say_closed(closed)
    say("")
    if not result.applies:
        return
    say_table(text.centres_table(result))
    if result.faa:
        say("")
        say_table(program_text.compared_table(result))
    if (result.swaps or result.airline_costs) and (airlines := airline_text.table(result)):
        say("")
        say_table(airlines)
    warned = " ".join(finding.said for finding in findings_of(result))
    if said := [line for line in verdict.details(result) if line not in warned]:
        say("", *said)
    if result.settings.get("private_costs"):
        say("These costs leave out the centres' concerns; dctop compare has the true ones.")
    say("")


def _is_styled() -> bool:
    return sys.stdout.isatty() and os.environ.get("TERM") != "dumb" and "NO_COLOR" not in os.environ


def _indented(text: str) -> list[str]:
    """A paragraph, wrapped for a terminal. A log gets it as one line."""
    width = min(shutil.get_terminal_size().columns, 100) if sys.stdout.isatty() else sys.maxsize
    return textwrap.wrap(text, width, initial_indent="  ", subsequent_indent="  ")


def say_closed(closed: "Step") -> None:
    from dctop.reports.words import amendment_text, roll_text, text
    from dctop.runs.summaries import PhaseRoundSummary, RevisionSummary, RoundSummary

    if isinstance(closed, RoundSummary):
        say(text.round_sentence(closed))
    elif isinstance(closed, PhaseRoundSummary):
        say(text.phase_round_sentence(closed))
    elif isinstance(closed, RevisionSummary):
        say(roll_text.revision_sentence(closed))
    else:
        say(amendment_text.round_sentence(closed))
