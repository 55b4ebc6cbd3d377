"""Print for people. Users' text is never markup."""

import json
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any

import dctop
from ctop_data.errors import counted, printable, some
from dctop import keywords

if TYPE_CHECKING:
    from ctop_data.scenario import Scenario
    from dctop.reports.text import TextTable
    from dctop.runs.progress import Progress
    from dctop.runs.result import Result
    from dctop.runs.summaries import Step

LOG_EVERY_S = 20
_DOING = {"search": "searching", "auction": "bidding", "poll": "bidding"}
_DOING |= {"offers": "searching for amendments", "bidding": "bidding on amendments"}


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


def say_scenario(scenario: "Scenario") -> None:
    from dctop.reports.sky_text import sky_sentences

    flights, options = len(scenario.flights), len(scenario.options.flight)
    facts = [counted(flights, "flight"), counted(options, "option")]
    if scenario.program:
        facts.append(counted(len(scenario.program.fcas), "FCA"))
    if scenario.forecasts and (news := len(scenario.forecasts.news_s)):
        facts[-1] += f" after {counted(news, 'forecast')}"
    if scenario.centres:
        facts.append(f"{scenario.cost.metric} metric; centres {some(scenario.centres, 8)}")
    say(scenario.name, ", ".join(facts), *sky_sentences(scenario))


def loaded(source: str, options: dict[str, Any], json: bool) -> "Scenario":
    """Load the scenario and say what it is. Its own flags are taken out of `options`."""
    own = {name: options.pop(name) for name in keywords.SCENARIO if name in options}
    with status("Preparing the scenario", json):
        scenario = dctop.load_scenario(source, **own)
    if not json:
        say_scenario(scenario)
        say("")
    return scenario


def say_result(result: "Result") -> None:
    from dctop.reports import amendment_text, program_text, roll_text, text, verdict

    say("", verdict.outcome_sentence(result), *verdict.flown_lines(result), "")
    if not result.applies:
        say("Run it again with a higher limit, a lower --kappa or larger reserves.")
        return
    say_table(text.centres_table(result))
    say("", *text.exclusion_sentences(result), text.payments_sentence(result.expenditures))
    say(*amendment_text.sentences(result))
    if result.cannot_pay:
        say(f"{some(result.cannot_pay, 20)} cannot pay, and had hidden the shortfall.")
    if isinstance(result, dctop.Roll):
        say(roll_text.reserves_sentence(result), *roll_text.overrun_sentences(result))
    if result.faa:
        say("")
        say_table(program_text.compared_table(result))
        say("")
    say(text.airlines_sentence(result), *program_text.fairness_sentences(result))
    say(*verdict.regret_sentences(result))


def say_closed(closed: "Step") -> None:
    from dctop.reports import amendment_text, roll_text, text
    from dctop.runs.summaries import RevisionSummary, RoundSummary

    if isinstance(closed, RoundSummary):
        say(text.round_sentence(closed))
    elif isinstance(closed, RevisionSummary):
        say(roll_text.revision_sentence(closed))
    else:
        say(amendment_text.round_sentence(closed))


@contextmanager
def status(first: str, quiet: bool) -> Iterator[Callable[[str], None]]:
    """A line that says what is being done, and for how long, which the function given changes.

    A terminal has it beside a spinner. A log gets it now and then, while one step takes long.
    """
    if quiet:
        yield lambda _: None
        return
    step, done = (first, time.monotonic()), threading.Event()

    def update(line: str) -> None:
        nonlocal step
        step = step if line == step[0] else (line, time.monotonic())

    def shown() -> str:
        seconds = time.monotonic() - step[1]
        return printable(f"{step[0]} ({seconds:.0f} s)" if seconds >= 2 else step[0])

    def log() -> None:
        while not done.wait(LOG_EVERY_S):
            if time.monotonic() - step[1] >= LOG_EVERY_S:
                print(f"... {shown()}", file=sys.stderr)

    with ExitStack() as stack:
        if sys.stdout.isatty():
            from rich.live import Live
            from rich.spinner import Spinner
            from rich.text import Text

            spinner = Spinner("dots")

            def drawn() -> Spinner:
                spinner.update(text=Text(shown()))
                return spinner

            stack.enter_context(Live(get_renderable=drawn, transient=True, refresh_per_second=10))
        else:
            threading.Thread(target=log, daemon=True).start()
            stack.callback(done.set)
        yield update


@contextmanager
def watching_rounds(quiet: bool) -> Iterator[Callable[["Progress"], None]]:
    with status("Starting; the very first run also compiles its kernels", quiet) as update:

        def watch(progress: "Progress") -> None:
            if progress.closed and not quiet:
                say_closed(progress.closed)
            if progress.stage in _DOING:
                update(f"Round {progress.round}: {some(progress.awaited)} {_DOING[progress.stage]}")
            elif progress.stage == "over":
                update("Finishing")

        yield watch


@contextmanager
def watching_trials(quiet: bool) -> Iterator[Callable[[int, int], None]]:
    if quiet or not sys.stdout.isatty():
        yield lambda *_: None
        return
    from rich import progress

    columns = progress.SpinnerColumn(), progress.BarColumn(), progress.MofNCompleteColumn()
    left = progress.TimeRemainingColumn()
    with progress.Progress(*columns, "trials,", left, "left", transient=True) as bar:
        task = bar.add_task("", total=None)

        def watch(done: int, total: int) -> None:
            if bar.tasks[0].total is None:  # trials done earlier say nothing of the speed
                bar.reset(task, total=total, completed=done)
            bar.update(task, completed=done)

        yield watch
