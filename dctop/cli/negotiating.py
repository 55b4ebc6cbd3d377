"""The commands that hold one negotiation or auction."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

import typer

import dctop
from dctop import keywords
from dctop.cli import activity, flags, terminal
from dctop.cli.app import app, command
from dctop.cli.flags import Json, RunDir, Source
from dctop.keywords import Keyword

if TYPE_CHECKING:
    from dctop.runs.result import Result

UNSETTLED = 3
_METHODS = {
    "negotiated": "Negotiated",
    "voting": "Voting",
    "faa-ctop": "FAA's rule",
    "faa-substituted": "FAA, substituted",
    "negotiated-substituted": "Negotiated, substituted",
    "before-swaps": "Before swaps",
    "faa-weighted": "FAA, weighted",
    "optimum": "Optimum",
    "filed": "As filed",
}
_LEGEND = (
    "C-CTOP is a central search, which may miss the optimum. F-CTOP serves flights in order.",
    "Voting and CCS pick from the first proposals, by majority and by least system cost.",
)
_PROGRAM_LEGEND = (
    "The optimum has the fewest minutes for the airlines, whatever the workload. The mean delay is "
    "over the flights that are captured or delayed. Over rate counts entries beyond an FCA's rate."
)


@command(
    app,
    keywords.RUN,
    keywords.SCENARIO,
    examples=["run", "run demo --kappa 30 --reserves ZAU=5,ZID=12,ZTL=8 --out runs/first"],
)
def run(scenario: Source = "demo", json: Json = False, **options: Any) -> int:
    """Negotiate a scenario."""
    ready = terminal.loaded(scenario, options, json, warn=False)
    return _negotiate(dctop.run, ready, json, options)


@command(app, keywords.ROLL, keywords.SCENARIO, examples=["roll storm --every 30 --out runs/day"])
def roll(scenario: Source = "storm", json: Json = False, **options: Any) -> int:
    """Negotiate a program through its day, as the forecasts change."""
    ready = terminal.loaded(scenario, options, json, warn=False)
    return _negotiate(dctop.roll, ready, json, options)


@command(app, keywords.RUN, keywords.SCENARIO, examples=["compare demo --policy adaptive"])
def compare(scenario: Source = "demo", json: Json = False, **options: Any) -> int:
    """Set a negotiation beside the baselines.

    They are C-CTOP, F-CTOP, Voting, CCS and the flights as filed. A program adds the FAA's
    rule, with and without substitutions, and the plan of least minutes.
    """
    from dctop.reports.words import airline_text, program_text, verdict
    from dctop.reports.words.amendment_text import recovered_sentence, true_table
    from dctop.reports.words.text import TextTable, baseline_name, figure

    ready = terminal.loaded(scenario, options, json)
    with activity.watching_rounds(json) as watch:
        outcomes = dctop.compare(ready, watch=watch, **options)
    result = outcomes["negotiated"]
    assert isinstance(result, dctop.Result)
    if json:
        plain = {name: outcome.to_dict() for name, outcome in outcomes.items()}
        terminal.say_json(plain | {"recovered": result.recovered} if "told" in plain else plain)
    else:
        for closed in result.steps:
            terminal.say_closed(closed)
        framed = {name: outcomes.pop(name) for name in ("blind", "told") if name in outcomes}
        centres = ready.centres if len(ready.centres) <= 6 else ()
        headings = ["Method", "System cost", "Worst centre", "Gini", "RTC (min)", *centres]
        rows = [
            [
                _METHODS.get(name, name.upper()),
                *map(figure, (o.system_cost, max(o.costs.values()), o.gini, o.rtc_min)),
                *(figure(o.costs[centre]) for centre in centres),
            ]
            for name, o in outcomes.items()
        ]
        terminal.say("", verdict.ending(result))
        if result.applies:
            terminal.say(f"Against {baseline_name(result).noun}:", *verdict.gain_sentences(result))
        terminal.say(*verdict.details(result), *verdict.regret_sentences(result), "")
        terminal.say_table(TextTable(headings, rows, labels=1))
        if result.program:
            named = {_METHODS.get(name, name.upper()): o for name, o in outcomes.items()}
            terminal.say("")
            terminal.say_table(program_text.plans_table(named))
            if airlines := airline_text.table(result):
                terminal.say("")
                terminal.say_table(airlines)
            terminal.say("", *program_text.worst_off_sentences(result))
            terminal.say(*program_text.substitution_sentences(result))
        terminal.say("", *_LEGEND[: 1 + ("voting" in outcomes)])
        if result.program:
            terminal.say(_PROGRAM_LEGEND)
        if framed:
            terminal.say("", "The costs above are public ones, which leave out the concerns.")
            terminal.say(recovered_sentence(outcomes | framed), "")
            terminal.say_table(true_table(outcomes | framed))
    return 0 if result.settled else UNSETTLED


@command(app, keywords.RESUME, examples=["resume runs/first --reserves ZAU=5,ZID=12,ZTL=8"])
def resume(run_dir: RunDir, json: Json = False, **options: Any) -> int:
    """Finish an interrupted run or roll."""
    return _negotiate(dctop.resume, run_dir, json, options, run_dir)


@command(app, keywords.only(keywords.RESUME, "mechanism", "policy"), examples=["replay runs/first"])
def replay(run_dir: RunDir, json: Json = False, **options: Any) -> int:
    """Check a run against the rules, from its public files."""
    result = dctop.replay(run_dir, **options)
    if not json:
        terminal.say("Every message follows the rules.", "")
    return _conclude(result, json, None)


@command(
    app,
    {
        "departure_error_min": Keyword(
            float,
            "MIN",
            "The standard deviation of the departure errors. [default: the scenario's, or 10]",
            "--departure-error",
        ),
        "draws": Keyword(int, "N", "How often to fly. [default: 4 to 20, fewer for many flights]"),
        "seed": Keyword(int, "N", "The seed of the departure errors. [default: 0]"),
    },
    keywords.reworded(
        keywords.only(keywords.SCENARIO, "background", "sectors", "columns", "navdata"),
        sectors="A map of sectors, in which overload is counted.",
    ),
    keywords.only(keywords.RUN, "departure_errors"),
    keywords.STORED,
    examples=["fly runs/first --departure-error 5 --draws 50", "fly runs/first --background day"],
)
def fly(run_dir: RunDir, json: Json = False, **options: Any) -> None:
    """Fly a run's plan with departures off, as real ones are."""
    from dctop.reports.words import flown_text, sky_text

    with activity.status("Flying", json):
        flown = dctop.fly(run_dir, **options)
    if json:
        return terminal.say_json(flown.to_dict())
    flown = flown.fair
    said = *flown_text.change_sentences(flown), flown_text.method_sentence(flown)
    terminal.say(*dict.fromkeys([*said, *flown_text.warnings(flown)]))
    terminal.say(*([] if flown.background else [sky_text.EMPTY_SKY]))
    tables = flown_text.measures_table, flown_text.centres_table, flown_text.sectors_table
    for table in (make(flown) for make in tables if flown.centres):
        if table.rows:
            terminal.say("")
            terminal.say_table(table)
    return None


@command(app, keywords.AUCTION, examples=["auction costs.csv --valuations 0.8,1.2"])
def auction(
    costs: Annotated[
        str,
        typer.Argument(metavar="COSTS.csv", help="A column of agents, then one for each option."),
    ],
    valuations: Annotated[
        object,
        typer.Option(
            metavar="B,B,..",
            parser=flags.numbers,
            help="What a trading unit is worth to each agent.",
        ),
    ],
    json: Json = False,
    **options: Any,
) -> int:
    """Run one trading auction on a table of costs."""
    from ctop_data.errors import counted
    from dctop.reports.words.text import payments_sentence

    assert isinstance(valuations, list)
    ended = dctop.auction(costs, valuations, **options)
    turns = counted(ended.turns, "turn")
    if json:
        terminal.say_json(asdict(ended))
    elif ended.outcome is None:
        terminal.say(f"Unsettled after {turns}, at the limit.")
    else:
        terminal.say(f"The outcome is {ended.outcome}, after {turns} ({ended.ending}).")
        terminal.say(payments_sentence(ended.expenditures))
    return UNSETTLED if ended.outcome is None else 0


def _negotiate(job: Any, source: object, json: bool, options: dict[str, Any], out: str = "") -> int:
    with activity.watching_rounds(json) as watch:
        result = job(source, watch=watch, **options)
    return _conclude(result, json, options.get("out", out))


def _conclude(result: "Result", json: bool, out: str | None) -> int:
    if json:
        terminal.say_json(result.to_dict())
    else:
        terminal.say_result(result, out)
    return 0 if result.settled else UNSETTLED
