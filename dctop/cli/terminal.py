"""Print for people. Only a terminal gets live progress, and users' text is never markup."""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from ctop_data.errors import counted, printable, some

if TYPE_CHECKING:
    from ctop_data.scenario import Scenario
    from dctop.reports.text import TextTable
    from dctop.runs.negotiation import Progress
    from dctop.runs.result import Result

_DOING = {"search": "searching", "auction": "bidding", "poll": "bidding"}


def say(*lines: str) -> None:
    for line in lines:
        print(printable(line))


def say_json(content: Any) -> None:
    print(json.dumps(content))


def say_table(table: "TextTable") -> None:
    from rich.cells import cell_len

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
    flights, options = len(scenario.flights), len(scenario.options.flight)
    say(
        scenario.name,
        f"{counted(flights, 'flight')}, {counted(options, 'option')}, {scenario.cost.metric} "
        f"metric; centres {some(scenario.centres, 8)}",
    )


def say_result(result: "Result") -> None:
    from dctop.reports import text, verdict

    say("", verdict.outcome_sentence(result), *verdict.flown_lines(result), "")
    if not result.settled:
        say("Run it again with a higher limit, a lower --kappa or larger reserves.")
        return
    say_table(text.centres_table(result))
    say("", text.payments_sentence(result.expenditures), text.airlines_sentence(result))


@contextmanager
def status(first: str, quiet: bool) -> Iterator[Callable[[str], None]]:
    """A spinner with a line of text, which the function given changes."""
    if quiet or not sys.stdout.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.text import Text

    with Console(highlight=False, markup=False).status(Text(first)) as spinner:
        yield lambda line: spinner.update(Text(printable(line)))


@contextmanager
def watching_rounds(quiet: bool) -> Iterator[Callable[["Progress"], None]]:
    from dctop.reports.text import round_sentence

    with status("Starting; the very first run also compiles its kernels", quiet) as update:

        def watch(progress: "Progress") -> None:
            if progress.closed and not quiet:
                say(round_sentence(progress.closed))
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
