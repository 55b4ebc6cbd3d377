"""Run a study's trials in parallel batches, and stream their rows to a folder that can be resumed.

Invariants:
- A trial's rows follow from the study's head and the trial's number alone.
- trials.csv holds whole trials in order, and then at most one that a crash cut short.
"""

import json
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import IO, Any, Protocol

import msgspec

from ctop_data.cost.model import CostModel
from ctop_data.cost.settings import MetricName
from ctop_data.errors import InputError, some
from ctop_data.files.sheets import to_csv
from dctop import folders
from dctop.notes import resumable
from dctop.runs.settings import Settings
from deploy.runtime import Runtime
from deploy.tasks import in_order

TRIALS_FILE = "trials.csv"
FLIGHTS_PER_BATCH = 300  # ten trials of the paper's size: a task's overhead is then slight

StudyWatcher = Callable[[int, int], None]  # the trials done, and the trials asked for


class StudyHead(msgspec.Struct, frozen=True, kw_only=True):
    """study.json: all that the rows depend on."""

    kind: str
    name: str
    scenario: str  # its digest
    centres: tuple[str, ...]
    metric: MetricName
    probe: str = ""  # the costs of some bundles, which tell one custom metric from another
    settings: Settings
    kappa_range: tuple[float, float]
    reserve_range: tuple[float, float]
    defences: tuple[str, ...] = ()
    fly: bool = False
    program: bool = False
    own_code: dict[str, str] = {}  # names, as text alone
    policies: tuple[str, ...] = ()  # this and the next two are of an incentives study
    strategies: tuple[str, ...] = ()
    training: int = 0
    repeats: int = 0  # negotiations in a trial of a privacy study
    estimators: tuple[str, ...] = ()
    target: str = ""  # the centre whose reserve a privacy test varies


class Study(Protocol):
    """It is sent to the workers once."""

    @property
    def columns(self) -> Sequence[str]: ...

    @property
    def rows_per_trial(self) -> int: ...

    @property
    def model(self) -> CostModel: ...
    @property
    def own_code(self) -> list[object]: ...

    def rows(self, trial: int) -> Sequence[Sequence[object]]:
        """Each begins with the trial's number."""


def conduct(
    study: Study,
    head: StudyHead,
    trials: int,
    folder: Path,
    runtime: Runtime,
    watch: StudyWatcher | None,
    size: int | None = None,
) -> None:
    """Bring the folder up to this many trials. Rows that it has already are kept.

    `size` is the trials in a batch.
    """
    open_folder(folder, head)
    file, watch = folder / TRIALS_FILE, watch or (lambda *_: None)
    with file.open("a+b") as stream, resumable("the same command continues the study"):
        folders.lock(stream, file)
        done = _keep_whole_trials(stream, study, file)
        watch(min(done, trials), trials)
        if done >= trials:
            return
        size = size or max(1, FLIGHTS_PER_BATCH // max(study.model.flights, 30))
        batches = (range(first, min(first + size, trials)) for first in range(done, trials, size))
        with in_order(_batch, study, batches, runtime, study.model, study.own_code) as outcomes:
            for rows in outcomes:
                _append(stream, rows, file)
                done = min(done + size, trials)
                watch(done, trials)


def _batch(study: Study, trials: range) -> bytes:
    return to_csv(row for trial in trials for row in study.rows(trial))


def open_folder(folder: Path, head: StudyHead) -> None:
    file = folder / folders.STUDY_FILE
    if not file.exists():
        mend = "choose another folder"
        folders.claim(folder, (folders.STUDY_FILE, TRIALS_FILE, folders.REPORT_FILE), False, mend)
        folders.write_json(file, head)
        return
    now, then = _flat(head), _flat(folders.read_json(file, StudyHead))
    if differing := [key for key in now if now[key] != then[key] and key != "name"]:
        changes = (
            f"{key} {json.dumps(then[key])}, not {json.dumps(now[key])}" for key in differing
        )
        problem = f"its trials have other settings ({some(changes, 3)})"
        mend = "repeat those to continue, or choose another folder"
        if differing == ["scenario"]:
            mend += "; a scenario's last digits, and so its digest, also depend on the processor"
        raise InputError(problem, mend, folder)


def _flat(head: StudyHead) -> dict[str, Any]:
    fields = msgspec.structs.asdict(head)
    return fields | msgspec.structs.asdict(fields.pop("settings"))


def _keep_whole_trials(stream: IO[bytes], study: Study, file: Path) -> int:
    """Drop a last trial that is cut short, and count the rest."""
    header = to_csv([study.columns])
    mend = "restore it from a copy; a study continues only the file as dctop wrote it"
    stream.seek(0)
    if (first := stream.readline()) != header:
        if not header.startswith(first):
            raise InputError("its header has been changed", mend, file, 1)
        stream.truncate(0)
        _append(stream, header, file)
        return 0
    rows, size, whole_size = 0, len(header), len(header)
    for line in stream:
        if not line.endswith(b"\n"):
            break
        in_place = line.startswith(b"%d," % (rows // study.rows_per_trial))
        if not in_place or line.count(b",") < len(study.columns) - 1:
            raise InputError("the row has been changed or moved", mend, file, rows + 2)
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
