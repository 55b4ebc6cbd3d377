"""The commands that measure what negotiations leak."""

from typing import TYPE_CHECKING, Any

import dctop
from dctop.cli import flags, terminal
from dctop.cli.app import command, privacy_app
from dctop.cli.flags import Json, RunDir, Source, flag
from dctop.cli.studying import Out, conducted

if TYPE_CHECKING:
    from dctop.privacy.audits import Estimate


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
    conducted(dctop.privacy_study, ["defences", "estimators"], scenario, json, out=out, **options)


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
    result = conducted(dctop.privacy_test, ["epsilon"], scenario, json, out=out, **options)
    return int((result.tables["epsilon"].verdict == "BROKEN").any())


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
