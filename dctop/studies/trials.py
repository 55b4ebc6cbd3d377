"""Run a study's trials in parallel batches, and stream their rows to a folder that can be resumed.

Invariants:
- A trial's rows follow from the study's head and the trial's number alone.
- trials.csv holds whole trials in order, and then at most one that a crash cut short.
"""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from pathlib import Path
from typing import IO, Any, TypeVar

from ctop_data.errors import InputError, printable
from ctop_data.files.tables.sheets import to_csv
from dctop import folders, provenance
from dctop.notes import resumable
from dctop.studies.folder import open_folder
from dctop.studies.head import TRIALS_FILE
from dctop.studies.study import Study
from deploy.runtime import Runtime
from deploy.tasks import in_order

CONTINUES = "the same command continues the study"

Job = TypeVar("Job")
Done = TypeVar("Done")
StudyWatcher = Callable[[int, int], None]  # the trials done, and the trials asked for


def conduct_study(
    study: Study[Any], trials: int, folder: Path, runtime: Runtime, watch: StudyWatcher | None
) -> None:
    """Bring the folder up to this many trials. Rows that it has already are kept."""
    open_folder(folder, study)
    file, watch = folder / TRIALS_FILE, watch or (lambda *_: None)
    with file.open("a+b") as stream, resumable(CONTINUES):
        folders.lock(stream, file)
        done = _keep_whole_trials(stream, study, file)
        watch(min(done, trials), trials)
        if done >= trials:
            return
        provenance.record(folder)
        size = study.trials_per_batch
        batches = (range(first, min(first + size, trials)) for first in range(done, trials, size))
        with worked(_batch, study, batches, runtime) as outcomes:
            for rows in outcomes:
                _append(stream, rows, file)
                done = min(done + size, trials)
                watch(done, trials)


def worked(
    work: Callable[[Any, Job], Done], study: Study[Any], jobs: Iterable[Job], runtime: Runtime
) -> AbstractContextManager[Iterator[Done]]:
    """Give `work(study, job)` for each job in order, from the runtime's workers."""
    models = {type(cell.model): cell.model for cell in study.cells.values()}
    return in_order(work, study, jobs, runtime, models.values(), study.own_code)


def cause_of(error: Exception) -> str:
    """An error on one line. Of a traceback from a user's code, that keeps only the last line."""
    first, *trace = str(error).strip().splitlines() or [type(error).__name__]
    return printable(": ".join([first, *trace[-1:]]))[:300]


def _batch(study: Study[Any], trials: range) -> bytes:
    return to_csv(row for trial in trials for row in study.rows(trial))


def _keep_whole_trials(stream: IO[bytes], study: Study[Any], file: Path) -> int:
    """Drop a last trial that is cut short, and count the rest."""
    header = to_csv([columns := study.columns_of(study.head)])
    fix = "restore it from a copy; a study continues only the file as dctop wrote it"
    stream.seek(0)
    if (first := stream.readline()) != header:
        if not header.startswith(first):
            raise InputError("its header has been changed", fix, file, 1)
        stream.truncate(0)
        _append(stream, header, file)
        return 0
    rows, size, whole_size = 0, len(header), len(header)
    for line in stream:
        if not line.endswith(b"\n"):
            break
        in_place = line.startswith(b"%d," % (rows // study.rows_per_trial))
        if not in_place or line.count(b",") < len(columns) - 1:
            raise InputError("the row has been changed or moved", fix, file, rows + 2)
        rows, size = rows + 1, size + len(line)
        whole_size = whole_size if rows % study.rows_per_trial else size
    stream.truncate(whole_size)
    return rows // study.rows_per_trial


def _append(stream: IO[bytes], data: bytes, file: Path) -> None:
    try:
        while data:  # past the stream's buffer, which would fail again on closing
            data = data[os.write(stream.fileno(), data) :]
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(file)) from None
