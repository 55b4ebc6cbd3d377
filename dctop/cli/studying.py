"""The commands that hold many negotiations."""

from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import dctop
from dctop import keywords
from dctop.cli import activity, terminal
from dctop.cli.app import app, command
from dctop.cli.flags import Json, Source

if TYPE_CHECKING:
    from dctop.studies.summary import StudyResult

Out = Annotated[str, typer.Option(metavar="DIR", help="The folder to write, or to continue.")]


@command(
    app,
    keywords.EXPERIMENT,
    examples=["experiment rivals --quick", "experiment mine.toml --out runs/mine"],
)
def experiment(
    design: Annotated[
        str, typer.Argument(metavar="FILE", help="A TOML file that lists settings, or rivals.")
    ],
    out: Annotated[
        str | None,
        typer.Option(
            metavar="DIR", help="The folder to write, or to continue. [default: runs/FILE]"
        ),
    ] = None,
    json: Json = False,
    **options: Any,
) -> int:
    """Run every combination of some settings on common draws, and compare them.

    The same command continues an experiment that was stopped, or extends it to more seeds. The
    exit status is 1 if any run has failed.
    """
    out = out or str(Path("runs", Path(design).stem + "-quick" * options.get("quick", False)))
    with activity.watching_trials(json) as watch:
        result = dctop.experiment(design, out=out, watch=watch, **options)
    shown = ["summary"] if "summary" in result.tables else ["means", "effects"]
    _say_study(result, [*shown, "failures"], json, is_split=True)
    return int("failures" in result.tables)


@command(
    app,
    keywords.SWEEP,
    keywords.SCENARIO,
    examples=["sweep demo --trials 1000 --out runs/sweep"],
)
def sweep(
    scenario: Source = "demo", out: Out = "runs/sweep", json: Json = False, **options: Any
) -> None:
    """Run the paper's Monte Carlo study.

    The same command continues a sweep that was stopped, or extends it to more trials.
    """
    shown = ["flown", "program", "concerns", "methods", "improvement", "bounds"]
    run_study(dctop.sweep, shown, scenario, json, out=out, **options)


@command(
    app,
    keywords.INCENTIVES,
    keywords.SCENARIO,
    examples=["incentives demo --policies paper,guarded --trials 12 --out runs/incentives"],
)
def incentives(
    scenario: Source = "demo", out: Out = "runs/incentives", json: Json = False, **options: Any
) -> None:
    """Measure who gains by lying, under each policy.

    The same command continues a study that was stopped, or extends it to more trials.
    """
    run_study(dctop.incentives, ["gains", "lies", "policies"], scenario, json, out=out, **options)


@command(
    app,
    keywords.ADVICE,
    keywords.SCENARIO,
    examples=["advise demo --rounds 5", "advise demo --gap 2"],
)
def advise(scenario: Source = "demo", json: Json = False, **options: Any) -> None:
    """Choose κ for a round budget or a target gap."""
    from dctop.reports.words.text import records_table

    ready = terminal.loaded(scenario, options, json)
    with activity.watching_trials(json) as watch:
        advice = dctop.advise(ready, watch=watch, **options)
    if json:
        return terminal.say_json(advice.to_dict())
    terminal.say_table(records_table([*map(asdict, advice.pilot)]))
    unmet = "" if advice.met else ", though it misses the aim"
    return terminal.say("", f"Choose κ = {advice.kappa:g}{unmet}.", "", *advice.why)


def run_study(
    study: Callable[..., "StudyResult"], shown: list[str], scenario: str, json: bool, **options: Any
) -> "StudyResult":
    """Run a study, and print those of the `shown` tables that it has."""
    ready = terminal.loaded(scenario, options, json)
    with activity.watching_trials(json) as watch:
        result = study(ready, watch=watch, **options)
    _say_study(result, shown, json)
    return result


def _say_study(result: "StudyResult", shown: list[str], json: bool, is_split: bool = False) -> None:
    from dctop.reports.words.text import CAPTIONS, records_table
    from dctop.studies.intervals import METHODS

    if json:
        return terminal.say_json(result.to_dict())
    for name in filter(result.tables.__contains__, shown):
        terminal.say(CAPTIONS[name])
        table = records_table(result.records(name))
        for part in table.split() if is_split else [table]:
            terminal.say_table(part)
            terminal.say("")
    return terminal.say(
        METHODS,
        f"The rows, figures and tables are in {result.folder}; open report.html there.",
    )
