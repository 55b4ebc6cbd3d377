"""Flags that several commands share, under the names of the API's arguments."""

from collections.abc import Callable
from typing import Annotated, Any

import typer


def flag(
    kind: Any,
    value: str,
    text: str,
    name: str | None = None,
    parse: Callable[[str], Any] | None = None,
) -> Any:
    names = [name] if name else []
    option = typer.Option(*names, metavar=value, help=text, parser=parse, show_default=False)
    return Annotated[kind | None, option]


def switch(name: str, text: str) -> Any:
    return Annotated[bool | None, typer.Option(name, help=text, show_default=False)]


def names(text: str) -> list[str]:
    return [part.strip() for part in text.split(",") if part.strip()]


def numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise typer.BadParameter("give numbers with commas between them, as 0.8,1.2") from None


def pairs(text: str) -> dict[str, str]:
    """No error repeats a value, which may be a reserve."""
    found: dict[str, str] = {}
    for part in names(text) or [""]:
        name, equals, value = map(str.strip, part.partition("="))
        if not (name and equals):
            raise typer.BadParameter("write it as NAME=VALUE,NAME=VALUE, with . for decimals")
        if name in found:
            raise typer.BadParameter(f"{name} is given twice")
        found[name] = value
    return found


Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Source = Annotated[
    str,
    typer.Argument(
        metavar="SCENARIO",
        help="A scenario file or folder, an option table, or demo, national, day or storm.",
    ),
]
RunDir = Annotated[str, typer.Argument(metavar="RUN_DIR", help="The --out folder of a run.")]

GEOGRAPHY = {
    "navdata": flag(str, "PATH", "The FAA's NASR CSV subscription, as a zip or a folder."),
    "boundaries": flag(
        str, "FILE", "The parties' boundaries, as GeoJSON, KML, a shapefile, NASR or CSV."
    ),
}
COLUMNS = {
    "columns": flag(
        object, "OURS=YOURS,..", "A table's own headings, as departure=firstseen.", parse=pairs
    )
}
TRACKS = {"tracks": flag(str, "FILE", "The options' tracks, in place of their routes.")}
CENTRES_AND_COST = {
    "artccs": flag(object, "A,B,..", "The centres that negotiate.", parse=names),
    "metric": flag(str, "NAME", "encounters, eigen, covariance, local or overload."),
    "capacity": flag(float, "N", "Aircraft per centre and time step, for overload."),
    "rtc_weight": flag(float, "X", "The cost of one minute of the airlines' RTC."),
}
SCENARIO = {**GEOGRAPHY, **COLUMNS, **TRACKS, **CENTRES_AND_COST}
KAPPA = {"kappa": flag(float, "X", "The tax κ. [default: 10, or 1 for adaptive; see dctop advise]")}
RESERVES = {
    "reserves": flag(
        object,
        "ZAU=5,..",
        "Each centre's reserve: a number, file:PATH or env:NAME. [default: drawn from the seed]",
        parse=pairs,
    )
}
RESERVE_RANGE = {
    "reserve_range": flag(
        object, "LOW,HIGH", "The public range of all reserves. [default: 1,20]", parse=numbers
    )
}
AUCTION = {
    "unit": flag(float, "X", "The first trading unit. [default: 1]"),
    "gamma": flag(float, "X", "What a cycle multiplies the unit by. [default: 0.9]"),
    "epsilon": flag(float, "X", "The tolerance of indifference. [default: 10]"),
    "max_turns": flag(int, "N", "The turn limit of an auction. [default: 1000000]"),
}
DEFENCES = {
    "reports": flag(str, "exact|binary", "Defence: binary says only short or covered."),
    "distortion": flag(float, "D", "Defence: valuations are off by a secret factor of up to D."),
    "common_reserve": flag(float, "R", "Defence: all centres bid as if their reserve were R."),
    "privacy_budget": flag(float, "X", "Defence: no reserve leaks more than ε = X, with a proof."),
}
STRATEGIES = {
    "strategies": flag(
        object,
        "ZAU=bluff,..",
        "honest, bluff, understate, overstate, selfish, hide, stall, silent or module:Name.",
        parse=pairs,
    )
}
OWN_POLICY = {"policy": flag(str, "module:Name", "The run's policy, if it was your own.")}
OWN_SEARCH = {"search": flag(str, "module:Name", "The run's search, if it was your own.")}
MECHANISM = {
    "seed": flag(int, "N", "One seed gives one result. [default: 0]"),
    "search": flag(str, "NAME", "strong, paper or module:Name. [default: strong]"),
    "policy": flag(
        str, "NAME", "paper, shared, adaptive, guarded or module:Name. [default: paper]"
    ),
    **STRATEGIES,
    "max_rounds": flag(int, "N", "[default: 1000; adaptive stops at 40 if it has an agreement]"),
    "target_gap": flag(float, "X", "adaptive stops at this much system cost above C-CTOP's."),
    "bid": flag(str, "effective|own", "The cost that centres bid on. [default: effective]"),
    **AUCTION,
    "unit": flag(float, "X", "The first trading unit. [default: 1, less for many centres]"),
    "epsilon": flag(
        float, "X", "The tolerance of indifference. [default: 10, more for large costs]"
    ),
    **DEFENCES,
}
RUNTIME = {
    "runtime": flag(str, "ray|inline", "Ray processes, or all in this one. [default: ray]"),
    "address": flag(str, "HOST:PORT", "Use this Ray cluster, or with auto the one of this node."),
}
ACTORS = {
    **RUNTIME,
    "placement": flag(object, "ZAU=zau,..", "Pin centres to Ray resources.", parse=pairs),
    "timeout_s": flag(float, "SECONDS", "How long all may be silent. [default: 600]", "--timeout"),
}
OUTPUT = {
    "out": flag(str, "DIR", "Write the result, transcript, exports and report here."),
    "overwrite": switch("--overwrite", "Replace an earlier run in that folder."),
}
ROLL = {
    "every_min": flag(float, "MIN", "Revise at least this often. [default: 60]", "--every"),
    "threshold": flag(float, "SHARE", "And when rates or demand move by more. [default: 0.1]"),
    "notice_min": flag(
        float, "MIN", "Freeze flights this near departure. [default: 45]", "--notice"
    ),
    "change_min": flag(float, "MIN", "What changing a flight costs. [default: 3]", "--change-cost"),
    "hedge_min": flag(float, "MIN", "What skirting a forecast costs. [default: 30]", "--hedge"),
    "income": flag(float, "X", "Trading units an hour for each centre. [default: 0]"),
}
NO_FLY = {
    "fly": Annotated[
        bool | None,
        typer.Option(" /--no-fly", help="Leave out the flown check.", show_default=False),
    ]
}
STUDY = {
    "trials": flag(int, "N", "How many negotiations. [default: 1000]"),
    "kappa_range": flag(object, "LOW,HIGH", "κ is log-uniform. [default: 0.1,100]", parse=numbers),
    "reserve_range": flag(
        object, "LOW,HIGH", "Reserves are uniform. [default: 1,20]", parse=numbers
    ),
    **RUNTIME,
    "workers": flag(int, "N", "Of a local Ray. [default: one for each core]"),
}
