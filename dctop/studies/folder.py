"""Begin a study's folder, or make sure that the study in it is the one to be continued."""

import csv
import json
import math
from itertools import islice
from pathlib import Path
from typing import Any

import msgspec

from ctop_data.errors import InputError, quoted, some
from dctop import folders
from dctop.notes import tell
from dctop.studies.head import EXPERIMENT, TRIALS_FILE, StudyHead, kind_in
from dctop.studies.study import Study

TRIALS_TO_REPEAT = 3


def open_folder(folder: Path, study: Study[Any]) -> None:
    head, file = study.head, folder / folders.STUDY_FILE
    if not (kind := kind_in(folder)):
        fix = "choose another folder"
        folders.claim(folder, (folders.STUDY_FILE, TRIALS_FILE, folders.REPORT_FILE), False, fix)
        return folders.write_json(file, head)
    if (kind == EXPERIMENT) != (head.kind == EXPERIMENT):
        raise InputError(f"it holds a study of the kind {quoted(kind)}", "choose another", folder)
    stored = folders.read_json(file, type(head))
    now, then = _flat(head), _flat(stored)
    if not (differing := [k for k in now | then if now.get(k) != then.get(k) and k != "name"]):
        return None
    fix = "repeat those to continue, or choose another folder"
    if differing == ["scenario"] and kind != EXPERIMENT and stored.edition == 1:
        if head.name == stored.name and _rows_allow(study, folder / TRIALS_FILE):
            said = "its scenario has other last digits, as on a processor with AVX-512"
            tell([f"{folder}: {said}; it is taken to be the same one"])
            return folders.write_json(file, head)
        fix += f"; if the scenario is the same, put the new digest in {folders.STUDY_FILE}"
    changes = (f"{k} {json.dumps(then.get(k))}, not {json.dumps(now.get(k))}" for k in differing)
    raise InputError(f"its trials have other settings ({some(changes, 3)})", fix, folder)


def _flat(head: msgspec.Struct) -> dict[str, Any]:
    fields = msgspec.structs.asdict(head)
    own = fields.pop("settings")
    return fields | (own if isinstance(own, dict) else msgspec.structs.asdict(own))


def _rows_allow(study: Study[StudyHead], file: Path) -> bool:
    """Whether the first trials, played again, leave it open that only last digits have changed.

    Those can steer a negotiation elsewhere under any metric but `encounters`. But they leave the
    filed cost alone, and seldom move every baseline. A study of privacy has neither of these.
    """
    steady, columns = study.head.metric == "encounters", study.columns_of(study.head)
    if not file.exists() or not (steady or "c_ctop_cost" in columns):
        return True
    with file.open(errors="replace", newline="") as stream:
        step = study.rows_per_trial
        firsts = islice(csv.DictReader(stream), 0, TRIALS_TO_REPEAT * step, step)
        whole = [row for row in firsts if None not in row.values()]
    compared = {name for name in columns if name.endswith("_cost")}
    if steady:  # all but the times, and a hash of exact digits
        compared = {n for n in columns if not n.endswith("_s") and n != "fingerprint"}
    unmoved = []  # by trial: the columns that are as they were
    for trial, then in enumerate(whole):
        now = dict(zip(columns, next(iter(study.rows(trial))), strict=True))
        unmoved.append({name for name in compared if _is_close(now[name], then.get(name))})
    if steady or not whole:
        return all(same == compared for same in unmoved)
    has_filed_moved = "filed_cost" in compared - unmoved[0]
    return not has_filed_moved and any(same - {"filed_cost"} for same in unmoved)


def _is_close(now: Any, then: Any) -> bool:
    try:
        return math.isclose(now, float(then), rel_tol=1e-5, abs_tol=1e-9)
    except (TypeError, ValueError):
        return bool(now == then)
