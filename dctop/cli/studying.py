"""The commands that hold many negotiations, or measure what one has leaked."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

import typer

import dctop
from dctop.cli import flags, terminal
from dctop.cli.app import app, command, privacy_app
from dctop.cli.flags import Json, RunDir, Source, flag

if TYPE_CHECKING:
    from dctop.privacy.audits import Estimate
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
    ready = terminal.loaded(scenario, options, json)
    with terminal.watching_trials(json) as watch:
        result = dctop.sweep(ready, out=out, watch=watch, **options)
    _conclude(result, ["flown", "program", "methods", "improvement", "bounds"], json)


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
    ready = terminal.loaded(scenario, options, json)
    with terminal.watching_trials(json) as watch:
        result = dctop.incentives(ready, out=out, watch=watch, **options)
    _conclude(result, ["gains", "lies", "policies"], json)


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


@command(
    privacy_app,
    {
        "prior": flag(object, "LOW,HIGH", "A uniform prior. [default: 1,20]", parse=flags.numbers),
        "coalition": flag(
            object, "ZAU=5,..", "Centres that pool what they know.", parse=flags.pairs
        ),
    },
    examples=["privacy audit runs/first"],
)
def audit(run_dir: RunDir, json: Json = False, **options: Any) -> None:
    """Show what an observer now knows of each reserve."""
    found = dctop.audit(run_dir, **options)
    if json:
        return terminal.say_json(found.to_dict())
    _say_estimates("An observer of the bus knows:", found.observer)
    if found.coalition:
        _say_estimates("The coalition knows:", found.coalition)
    terminal.say(
        "All this takes the centres to be honest.",
        "The last three columns take a uniform prior from {:g} to {:g}.".format(*found.prior),
    )
    if found.reserves_from_seed:
        terminal.say("These reserves were drawn from the seed: whoever has run.json knows them.")
    return None


_DEFENCES = {
    "defences": flag(
        object,
        "A,B,..",
        "Each is none, binary, coarse=4, distortion=2, common=10, budget=1 or module:Name, or "
        "several joined by +.",
        parse=flags.names,
    ),
    "estimators": flag(object, "module:Name,..", "Estimators of your own.", parse=flags.names),
}
_UNDEFENDED = {
    name: kind
    for name, kind in flags.MECHANISM.items()
    if name not in flags.DEFENCES | flags.STRATEGIES
}


@command(
    privacy_app,
    _DEFENCES,
    {"repeats": flag(int, "N", "Negotiations among the same centres in a trial. [default: 4]")},
    flags.STUDY,
    _UNDEFENDED,
    flags.SCENARIO,
    examples=["privacy study demo --defences none,budget=1 --out runs/privacy"],
)
def study(
    scenario: Source = "demo", out: Out = "runs/privacy", json: Json = False, **options: Any
) -> None:
    """Measure leakage and cost under each defence.

    The defences take turns over the trials. The same command continues a study.
    """
    ready = terminal.loaded(scenario, options, json)
    with terminal.watching_trials(json) as watch:
        result = dctop.privacy_study(ready, out=out, watch=watch, **options)
    _conclude(result, ["defences", "estimators"], json)


@command(
    privacy_app,
    _DEFENCES,
    {name: kind for name, kind in flags.STUDY.items() if name != "kappa_range"},
    flags.RESERVE_RANGE,
    _UNDEFENDED,
    {
        "centre": flag(str, "NAME", "Whose reserve is varied. [default: the first]"),
        "kappa": flag(float, "X", "[default: 10, less for large costs]"),
        "max_rounds": flag(int, "N", "[default: 2]"),
    },
    flags.SCENARIO,
    examples=["privacy test demo --defences none,budget=1 --out runs/test"],
)
def test(
    scenario: Source = "demo", out: Out = "runs/privacy-test", json: Json = False, **options: Any
) -> int:
    """Try to tell two reserves apart, for a lower bound on each defence's ε.

    The exit status is 1 if a privacy budget is shown to be broken.
    """
    ready = terminal.loaded(scenario, options, json)
    with terminal.watching_trials(json) as watch:
        result = dctop.privacy_test(ready, out=out, watch=watch, **options)
    _conclude(result, ["epsilon"], json)
    return int((result.tables["epsilon"].verdict == "BROKEN").any())


def _conclude(result: "StudyResult", shown: list[str], json: bool) -> None:
    from dctop.reports.text import CAPTIONS, records_table

    if json:
        return terminal.say_json(result.to_dict())
    for name in filter(result.tables.__contains__, shown):
        terminal.say(CAPTIONS[name])
        terminal.say_table(records_table(result.records(name)))
        terminal.say("")
    return terminal.say(
        "Brackets hold 95% confidence intervals.",
        f"The rows, figures and tables are in {result.folder}; open report.html there.",
    )


def _say_estimates(title: str, estimates: dict[str, "Estimate"]) -> None:
    from dctop.reports.text import TextTable, figure

    rows = [
        [
            name,
            figure(e.reserve_low),
            "any" if e.reserve_high is None else figure(e.reserve_high),
            "yes" if e.pinned else "no",
            figure(e.median),
            "–" if e.median is None else f"{figure(e.credible_low)} to {figure(e.credible_high)}",
            "–" if e.bits is None else f"{e.bits:.1f}",
        ]
        for name, e in estimates.items()
    ]
    headings = ["Centre", "At least", "At most", "To ±10%", "Median", "90% credible", "Bits"]
    terminal.say(title)
    terminal.say_table(TextTable(headings, rows, labels=1))
    terminal.say("")
