"""Replay, read, fly or report what a folder holds."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, get_args

from broadcast.mechanism import Mechanism
from ctop_data.cost.settings import MAX_DEPARTURE_ERROR_MIN, Metric
from ctop_data.errors import InputError
from dctop import checks, folders
from dctop.api.endings import ended_again
from dctop.checks import GivenTable
from dctop.notes import tell
from dctop.reports.display import displayable
from dctop.reports.judgement import Judgement
from dctop.rolls.conduct import day_of, stored, stored_revisions
from dctop.runs.flown import Flown, flown_check
from dctop.runs.folder import RunFolder
from dctop.runs.progress import Stopwatch
from dctop.runs.result import Result
from dctop.runs.transcript_rows import transcript_table
from dctop.scenarios.defaults import Errors
from dctop.scenarios.source import load_scenario
from regulator.policies import Policy

if TYPE_CHECKING:
    import pandas as pd


def replay(
    run_dir: str | Path,
    *,
    metric: Metric | None = None,
    policy: Policy | str | None = None,
    mechanism: Mechanism | str | None = None,
) -> Result:
    """Work out a run's result again from its public files.

    Raises InputError, which names the first message that breaks the rules. A mechanism or a policy
    of your own is among those, so it must be given again.
    """
    folder, stopwatch = RunFolder.open(Path(run_dir), metric), Stopwatch()
    own = folder.head.own_code({"policy": policy, "mechanism": mechanism})
    folder.head.check_given(own, "policy")
    return displayable(stored(folder, own).having(timings=stopwatch.timings()), Judgement)


def read_transcript(
    run_dir: str | Path,
    *,
    foregone: bool = True,
    metric: Metric | None = None,
    mechanism: Mechanism | str | None = None,
) -> "pd.DataFrame":
    """Read a run's transcript as a table, with a row for each public message and each turn.

    A run that is unfinished is read as far as it has come. Sealed messages are in no transcript.

    Args:
        run_dir: The `out` folder of a run or a roll.
        foregone: Whether to list the turns that everybody could tell in advance, and nobody sent.
        metric: The run's metric, if it was your own.
        mechanism: The run's mechanism, if it was your own.

    Returns:
        A DataFrame with the columns `message` (its number, or none for a foregone turn), `phase`,
        `round`, `turn`, `party`, `kind`, `foregone`, `says` (in words) and `fields` (the same as a
        dict, with the names of centres and flights). A roll has `revision` too.
    """
    folder = RunFolder.open(Path(run_dir), metric)
    own = folder.head.own_code({"mechanism": mechanism})
    if folder.head.roll:
        records = (now.record for now in stored_revisions(folder, day_of(folder), own))
        return transcript_table(folder.scenario, records, foregone)
    return transcript_table(folder.scenario, [folder.record(own, finished=False)], foregone)


def fly(
    run_dir: str | Path,
    *,
    departure_error_min: float | None = None,
    draws: int | None = None,
    seed: int = 0,
    metric: Metric | None = None,
    background: GivenTable | None = None,
    sectors: str | Path | None = None,
    columns: Mapping[str, str] | None = None,
    navdata: str | Path | None = None,
    mechanism: Mechanism | str | None = None,
    departure_errors: Errors | None = None,
) -> Flown:
    """Fly a run's filed and agreed bundles, with each departure off by a normal error.

    The error's standard deviation defaults to the scenario's, and the draws to 4 to 20, by size.
    `background` and `sectors` take the place of the scenario's, as in `load_scenario`, and
    `columns` and `navdata` help to read that background. The two bundles stay as they were.
    `departure_errors="recorded"` draws the errors from the delays of the scenario's own day.
    """
    if departure_error_min is not None:
        departure_error_min = checks.number(
            "the departure error", departure_error_min, 0, MAX_DEPARTURE_ERROR_MIN
        )
    draws = None if draws is None else checks.whole("draws", draws, low=2, high=10_000)
    seed = checks.whole("seed", seed, low=0, high=2**63 - 1)
    folder = RunFolder.open(Path(run_dir), metric)
    finished = stored(folder, folder.head.own_code({"mechanism": mechanism}), only_the_plan=True)
    sky = load_scenario(
        finished.scenario, background=background, sectors=sectors, columns=columns, navdata=navdata
    )
    usual = folder.head.departure_errors if departure_error_min is None else "normal"
    errors = checks.choice("departure_errors", departure_errors or usual, get_args(Errors))
    if (recorded := errors == "recorded") and departure_error_min is not None:
        raise InputError("recorded errors have their own spread", "leave out --departure-error")
    drawn = departure_error_min, draws, seed
    return flown_check(finished.scenario, finished.bundle, *drawn, sky, recorded)


def report(
    folder: str | Path, *, metric: Metric | None = None, mechanism: Mechanism | str | None = None
) -> Path:
    """Write report.html for a run, a roll or a study, and give its path."""
    from dctop.reports.study_page import report_study  # matplotlib takes a while to import

    folder = Path(folder)
    if (folder / folders.STUDY_FILE).exists():
        tell(["a study's report needs no --mechanism"] if mechanism else [])
        report_study(folder)
    elif (folder / folders.RUN_FILE).exists():
        opened = RunFolder.open(folder, metric)
        ended_again(stored(opened, opened.head.own_code({"mechanism": mechanism})), opened)
    else:
        raise InputError("it holds no run and no study", "give the --out folder of one", folder)
    return folder / folders.REPORT_FILE
