"""The commands that hold many negotiations."""

from collections.abc import Callable
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

import typer

import dctop
from dctop.cli import flags, terminal
from dctop.cli.app import app, command
from dctop.cli.flags import Json, Source, flag

if TYPE_CHECKING:
    from dctop.studies.summary import StudyResult

Out = Annotated[str, typer.Option(metavar="DIR", help="The folder to write, or to continue.")]


@command(
    app,
    flags.STUDY,
    {"fly": flags.switch("--fly", "Give each agreement the flown check.")},
    flags.MECHANISM,
    flags.SCENARIO,
    examples=["sweep demo --trials 1000 --out runs/sweep"],
)
def sweep(
    scenario: Source = "demo", out: Out = "runs/sweep", json: Json = False, **options: Any
) -> None:
    """Run the paper's Monte Carlo study.

    The same command continues a sweep that was stopped, or extends it to more trials.
    """
    conducted(
        dctop.sweep,
        ["flown", "program", "methods", "improvement", "bounds"],
        scenario,
        json,
        out=out,
        **options,
    )


@command(
    app,
    flags.STUDY,
    flags.MECHANISM,
    {
        "trials": flag(
            int, "N", "How many draws, each under every policy and strategy. [default: 30]"
        ),
        "policies": flag(object, "A,B,..", "[default: all that are built in]", parse=flags.names),
        "policy": flag(str, "NAME", "Study this policy alone."),
        "strategies": flag(
            object, "A,B,..", "Names, or module:Name. [default: all built in]", parse=flags.names
        ),
        "training": flag(int, "N", "Draws to search for the best lie on; 0 for none. [default: 6]"),
        "max_rounds": flag(int, "N", "[default: 40]"),
        "max_turns": flag(int, "N", "The turn limit of an auction. [default: 20000]"),
    },
    flags.SCENARIO,
    examples=["incentives demo --policies paper,guarded --trials 12 --out runs/incentives"],
)
def incentives(
    scenario: Source = "demo", out: Out = "runs/incentives", json: Json = False, **options: Any
) -> None:
    """Measure who gains by lying, under each policy.

    The same command continues a study that was stopped, or extends it to more trials.
    """
    conducted(dctop.incentives, ["gains", "lies", "policies"], scenario, json, out=out, **options)


@command(
    app,
    {
        "rounds": flag(int, "N", "The round budget. [default: 10, unless there is a gap]"),
        "gap": flag(float, "X", "The most system cost above C-CTOP's."),
        "trials": flag(int, "N", "The pilot's trials at each κ. [default: 20]"),
    },
    flags.MECHANISM,
    flags.SCENARIO,
    flags.RUNTIME,
    {"runtime": flag(str, "ray|inline", "[default: inline, unless there is an address]")},
    examples=["advise demo --rounds 5", "advise demo --gap 2"],
)
def advise(scenario: Source = "demo", json: Json = False, **options: Any) -> None:
    """Choose κ for a round budget or a target gap."""
    from dctop.reports.text import records_table

    ready = terminal.loaded(scenario, options, json)
    with terminal.watching_trials(json) as watch:
        advice = dctop.advise(ready, watch=watch, **options)
    if json:
        return terminal.say_json(advice.to_dict())
    terminal.say_table(records_table([*map(asdict, advice.pilot)]))
    unmet = "" if advice.met else ", though it misses the aim"
    return terminal.say("", f"Choose κ = {advice.kappa:g}{unmet}.", "", *advice.why)


def conducted(
    study: Callable[..., "StudyResult"], shown: list[str], scenario: str, json: bool, **options: Any
) -> "StudyResult":
    """Run a study, and print those of the `shown` tables that it has."""
    from dctop.reports.text import CAPTIONS, records_table

    ready = terminal.loaded(scenario, options, json)
    with terminal.watching_trials(json) as watch:
        result = study(ready, watch=watch, **options)
    if json:
        terminal.say_json(result.to_dict())
        return result
    for name in filter(result.tables.__contains__, shown):
        terminal.say(CAPTIONS[name])
        terminal.say_table(records_table(result.records(name)))
        terminal.say("")
    terminal.say(
        "Brackets hold 95% confidence intervals.",
        f"The rows, figures and tables are in {result.folder}; open report.html there.",
    )
    return result
