"""The commands that build, check, cost or show something, and negotiate nothing."""

import sys
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

import typer

import dctop
from ctop_data.errors import InputError, counted
from dctop import keywords
from dctop.cli import activity, terminal
from dctop.cli.app import app, command, scenario_app
from dctop.cli.flags import Json, RunDir
from dctop.keywords import SCENARIO, Keyword, group, only, reworded, without

if TYPE_CHECKING:
    from ctop_data.scenario import Scenario

_FILES = only(SCENARIO, "navdata", "boundaries", "columns", "tracks", "background", "sectors")
Source = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A scenario file or folder, or a built-in name.")
]


@command(app, SCENARIO, examples=["evaluate scenario.toml bundles.csv"])
def evaluate(
    scenario: Source,
    bundles: Annotated[
        str,
        typer.Argument(metavar="BUNDLES.csv", help="A column per flight, and a row per bundle."),
    ],
    json: Json = False,
    **options: Any,
) -> None:
    """Give each centre's cost of each bundle."""
    from dctop.reports.words.text import TextTable, figure

    ready = dctop.load_scenario(scenario, **options)
    costs = dctop.evaluate(ready, bundles)
    if json:
        return terminal.say_json({"costs": costs})
    rows = [
        [str(number), *map(figure, (*row.values(), sum(row.values())))]
        for number, row in enumerate(costs, 1)
    ]
    return terminal.say_table(TextTable(["Bundle", *ready.centres, "System"], rows, labels=0))


@command(
    app,
    {
        "method": Keyword(str, "faa|optimum|search", "How to share out the slots. [default: faa]"),
        "time_limit_s": Keyword(
            float, "SECONDS", "The time limit of the method optimum. [default: 60]", "--time-limit"
        ),
        "substitute": Keyword(
            bool, "", "Each airline then shares out its own slots anew.", "--substitute"
        ),
        "seed": Keyword(int, "N", "The seed of the method search. [default: 0]"),
        "out": Keyword(
            str, "DIR", "Write each flight's assignment and entries, and the demand, here."
        ),
        "overwrite": Keyword(
            bool, "", "Replace an earlier assignment in that folder.", "--overwrite"
        ),
    },
    _FILES,
    examples=["assign storm --method optimum --out plans/optimum"],
)
def assign(scenario: Source = "storm", json: Json = False, **options: Any) -> None:
    """Meet a program's rates with no negotiation."""
    from dctop.reports.words import program_text

    ready = terminal.loaded(scenario, options, json)
    with activity.status("Assigning", json):
        found = dctop.assign(ready, **options)
    if json:
        return terminal.say_json(found.to_dict())
    captured = program_text.captured_sentence(found.program, len(found.bundle))
    terminal.say(captured, program_text.allocation_sentence(found))
    plans = program_text.plans_table({found.method: found})
    fcas = program_text.fcas_table(found.program)
    for table in filter(None, (plans, fcas, program_text.airlines_table(found.program))):
        terminal.say("")
        terminal.say_table(table)
    return terminal.say("", f"Wrote the plan to {options['out']}") if "out" in options else None


@command(app, only(SCENARIO, "navdata", "boundaries"), examples=['route "KABE LRP EMI KCLT"'])
def route(
    words: Annotated[list[str], typer.Argument(metavar="ROUTE", help="An FAA route string.")],
    json: Json = False,
    **options: Any,
) -> None:
    """Show how a route string is read."""
    from dctop.reports.words.text import TextTable

    found = dctop.read_route(" ".join(words), **options)
    if json:
        return terminal.say_json(asdict(found))
    rows = [[point.name, f"{point.lat:.4f}", f"{point.lon:.4f}"] for point in found.points]
    terminal.say_table(TextTable(["Point", "Latitude", "Longitude"], rows, labels=1))
    through = ", ".join(found.artccs) or "no known centre"
    return terminal.say("", f"{found.length_nm:,.0f} NM, through {through}")


@command(
    app,
    {
        "foregone": Keyword(
            bool, "", "Leave out the turns that nobody had to send.", " /--no-foregone"
        )
    },
    keywords.STORED,
    examples=["transcript runs/first | less"],
)
def transcript(run_dir: RunDir, json: Json = False, **options: Any) -> None:
    """Show what each party said, a line for each message or turn."""
    import msgspec

    from dctop.reports.words.text import TextTable

    table = dctop.read_transcript(run_dir, **options)
    rows = table.astype(object).where(table.notna(), None)
    if json:
        return terminal.say_json(msgspec.to_builtins(rows.to_dict("records")))
    rows["message"] = rows.message.where(~table.foregone, "foregone")
    rows = rows.drop(columns=["foregone", "fields"])
    cells = [["" if cell is None else str(cell) for cell in row] for row in rows.to_numpy()]
    return terminal.say_table(TextTable([*rows.columns.str.capitalize()], cells, len(rows.columns)))


@command(app, keywords.STORED, examples=["report runs/first"])
def report(
    folder: Annotated[
        str, typer.Argument(metavar="DIR", help="The folder of a run, a roll or a study.")
    ],
    json: Json = False,
    **options: Any,
) -> None:
    """Write DIR/report.html, which works offline."""
    page = str(dctop.report(folder, **options))
    return terminal.say_json({"report": page}) if json else terminal.say(f"Wrote {page}")


@command(
    scenario_app,
    {
        "schedule": Keyword(
            str, "FILE", "A table of flights, such as a BTS export. [default: the built-in day]"
        ),
        "start": Keyword(str, "TIME", "The earliest departure, in UTC unless it has a zone."),
        "end": Keyword(str, "TIME", "Take only flights that leave before this time."),
        "date": Keyword(
            str, "DATE", "The day to take from the schedule, or the date of times that have none."
        ),
        "utc": Keyword(bool, "", "The schedule's times are UTC, not local at the origin.", "--utc"),
        "flights": Keyword(int, "N", "Take only the first N flights."),
        "crossing": Keyword(int, "N", "A flight must enter N of the centres. [default: 1]"),
        "bound_for": Keyword(
            list, "A,B,..", "A flight must land in these centres or at these airports."
        ),
        "options": Keyword(
            int, "Q", "The number of options for each flight. [default: 5]", "--options,-q"
        ),
        "levels": Keyword(int, "N", "Spread the options over N cruising levels. [default: 1]"),
        "coded_routes": Keyword(str, "FILE", "Take options from the FAA's coded departure routes."),
        "program": Keyword(
            str, "FILE", "A TOML file with a [program]; adds routes around its FCAs."
        ),
        "weather": Keyword(
            str, "FILE", "SIGMETs, a TFM forecast or timed polygons, to become FCAs."
        ),
        "cut": Keyword(
            float, "SHARE", "The share of the filed traffic that a storm keeps out. [default: 0.3]"
        ),
        "overwrite": Keyword(bool, "", "Replace a scenario in that folder.", "--overwrite"),
    },
    reworded(
        without(SCENARIO, "tracks"),
        background="Flights that nobody moves. [default: the schedule's others]",
    )
    | group(
        "The sky",
        no_background=Keyword(bool, "", "Leave the sky otherwise empty.", "--no-background"),
    ),
    examples=[
        "scenario build --artccs ZNY,ZDC,ZOB --start 14:00 --flights 40 --out east",
        "scenario build --schedule bts.csv --navdata nasr.zip --coded-routes CDR.csv --out mine",
    ],
)
def build(
    out: Annotated[str, typer.Option(metavar="DIR", help="The folder to write.")],
    json: Json = False,
    **given: Any,
) -> None:
    """Make a scenario folder from a schedule."""
    if given.pop("no_background", False) and given.setdefault("background", False):
        raise InputError("--background and --no-background are both given", "give one of them")
    with activity.status("Building the scenario", json):
        scenario = dctop.build_scenario(out, **given)
    if json:
        return terminal.say_json({"folder": out, **_summary(scenario)})
    terminal.say_scenario(scenario)
    return terminal.say(f"Wrote scenario.toml and its tables to {out}")


@command(scenario_app, _FILES, examples=["scenario check east"])
def check(scenario: Source, json: Json = False, **options: Any) -> int:
    """Sum up a scenario, or list all of its faults."""
    from dctop.notes import tell

    found = dctop.check_scenario(scenario, **options)
    faults = [str(fault) for fault in found.faults]
    if json:
        summary = _summary(found.scenario) if found.scenario else {}
        terminal.say_json({**summary, "faults": faults, "notes": found.notes})
        return 2 if faults else 0
    tell(found.notes)
    if found.scenario is None:
        print(*faults, f"{counted(len(faults), 'fault')} found.", sep="\n", file=sys.stderr)
        return 2
    terminal.say_scenario(found.scenario)
    terminal.say("No faults found.")
    return 0


def _summary(scenario: "Scenario") -> dict[str, Any]:
    return {
        "name": scenario.name,
        "artccs": scenario.centres,
        "flights": len(scenario.flights),
        "options": len(scenario.options.flight),
        "background": len(scenario.background.flights) if scenario.background else 0,
        "sectors": len(scenario.sectors.names) if scenario.sectors else 0,
        "metric": scenario.cost.metric,
        "fcas": [fca.name for fca in scenario.program.fcas] if scenario.program else [],
    }
