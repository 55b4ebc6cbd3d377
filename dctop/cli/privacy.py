"""The commands that measure what negotiations leak."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import dctop
from dctop import keywords
from dctop.cli import activity, terminal
from dctop.cli.app import command, privacy_app
from dctop.cli.flags import Json, RunDir, Source
from dctop.cli.studying import Out, run_study
from dctop.keywords import Keyword

if TYPE_CHECKING:
    from dctop.privacy.audits import Estimate


@command(
    privacy_app,
    {
        "prior": Keyword(
            tuple, "LOW,HIGH", "The range in which reserves are assumed to lie. [default: 1,20]"
        ),
        "coalition": Keyword(dict, "ZAU=5,..", "Centres that pool what they know."),
        "until": Keyword(int, "ROUND", "Read only up to this round, or in a roll this revision."),
        "out": Keyword(
            str, "DIR", "Where to write the map of suspected concerns. [default: the run's folder]"
        ),
    },
    keywords.STORED,
    examples=["privacy audit runs/first", "privacy audit runs/first --until 2"],
)
def audit(run_dir: RunDir, json: Json = False, **options: Any) -> None:
    """Show what an observer now knows of each reserve, and suspects of each centre's concerns."""
    from dctop.reports.words.amendment_text import suspicions_table

    out = options.pop("out", run_dir if os.access(run_dir, os.W_OK) else None)
    with activity.status("Auditing", json):
        found = dctop.audit(run_dir, out=out, **options)
    if json:
        return terminal.say_json(found.to_dict())
    if found.until is not None:
        terminal.say(f"This reads only up to round or revision {found.until}.", "")
    _say_estimates("An observer of the bus knows:", found.observer)
    if found.coalition:
        _say_estimates("The coalition knows:", found.coalition)
    terminal.say(
        "These estimates assume that the centres were honest.",
        "The last three columns assume a uniform prior from {:g} to {:g}.".format(*found.prior),
    )
    if found.reserves_from_seed:
        terminal.say("These reserves were drawn from the seed: whoever has run.json knows them.")
    suspected = {
        "One who sees only the plan": found.plan_concerns,
        "An observer": found.concerns,
        "The coalition": found.coalition_concerns,
    }
    for who, own in suspected.items():
        if own is not None:
            table = suspicions_table(own)
            terminal.say("", f"{who} suspects {'these concerns:' if table.rows else 'no concern.'}")
            if table.rows:
                terminal.say_table(table)
    if found.concerns is not None:
        where = f"is {Path(out, 'audit.png')}" if out else "needs a folder to write to, as --out"
        terminal.say(f"These are guesses. A map of the observer's guesses {where}.")
    return None


@command(
    privacy_app,
    keywords.PRIVACY_STUDY,
    keywords.SCENARIO,
    examples=["privacy study demo --defences none,budget=1 --out runs/privacy"],
)
def study(
    scenario: Source = "demo", out: Out = "runs/privacy", json: Json = False, **options: Any
) -> None:
    """Measure leakage and cost under each defence.

    The defences take turns over the trials. The same command continues a study.
    """
    run_study(dctop.privacy_study, ["defences", "estimators"], scenario, json, out=out, **options)


@command(
    privacy_app,
    keywords.PRIVACY_TEST,
    keywords.SCENARIO,
    examples=["privacy test demo --defences none,budget=1 --out runs/test"],
)
def test(
    scenario: Source = "demo", out: Out = "runs/privacy-test", json: Json = False, **options: Any
) -> int:
    """Try to tell two reserves apart, for a lower bound on each defence's ε.

    The exit status is 1 if a privacy budget is shown to be broken.
    """
    result = run_study(dctop.privacy_test, ["epsilon"], scenario, json, out=out, **options)
    return int((result.tables["epsilon"].verdict == "BROKEN").any())


@command(
    privacy_app,
    keywords.CONCERN_STUDY,
    keywords.SCENARIO,
    examples=["privacy concerns demo --defences none,decoys=1 --trials 10 --out runs/concerns"],
)
def concerns(
    scenario: Source = "demo", out: Out = "runs/concerns", json: Json = False, **options: Any
) -> None:
    """Measure what amendments give away of concerns, and what hiding them costs.

    The same command continues a study.
    """
    shown = ["trade", "learnt", "guessed"]
    run_study(dctop.concern_study, shown, scenario, json, out=out, **options)


def _say_estimates(title: str, estimates: dict[str, "Estimate"]) -> None:
    from dctop.reports.words.text import TextTable, figure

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
