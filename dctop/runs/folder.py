"""A run's folder. Everything in it is public, and all follows from its first three files."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgspec

from agents.search import SearchName
from broadcast import transcript
from broadcast.codec import MessageError, decode
from broadcast.messages import Custom, Opening, Terms
from ctop_data.cost.settings import Metric
from ctop_data.errors import InputError
from ctop_data.files import raw
from ctop_data.files.snapshot import read_snapshot, write_snapshot
from ctop_data.loading.lookup import SNAPSHOT_FILE
from ctop_data.scenario import Scenario
from dctop import folders
from dctop.runs import exports
from dctop.runs.own_code import OwnCode
from dctop.runs.result import Result, result_of, with_flown
from dctop.scenarios.source import with_cost
from regulator.policies import Policy
from regulator.record import Record

TRANSCRIPT_FILE, RESULT_FILE = "transcript.msgpack", "result.json"
ASSIGNMENTS_FILE = "assignments.csv"
EXPORTS = {
    ASSIGNMENTS_FILE: exports.assignments_csv,
    "agreed.geojson": exports.geojson,
    "agreed.scn": exports.bluesky,
}
PROGRAM_EXPORTS = {"fca_entries.csv": exports.entries_csv, "demand.csv": exports.demand_csv}
FILED_FILE = "filed.scn"
REPORT_FILES = folders.REPORT_FILE, "map.png", "map.pdf"
FILES = (
    folders.RUN_FILE,
    SNAPSHOT_FILE,
    TRANSCRIPT_FILE,
    RESULT_FILE,
    *EXPORTS,
    FILED_FILE,
    *REPORT_FILES,
)
_CHECKED_KEYS = "settled", "rounds", "bundle", "costs", "system_cost", "gini", "expenditures"


class RunHead(msgspec.Struct, frozen=True):
    """run.json: what it takes to continue the run, but for the centres' secrets."""

    terms: Terms
    search: SearchName | Custom
    seed: int
    drawn: bool  # whether the reserves came from the seed
    references: dict[str, str]  # by centre: the file or variable that it reads on its own machine
    placement: dict[str, str]
    fly: bool = True  # whether its result has the flown check

    def check_given(self, own: OwnCode, *roles: str) -> None:
        """A folder holds no code, so a user's own must be given again."""
        for role in roles:
            was = self.settings()[role]
            if was == "custom" and getattr(own, role) is None:
                mend = f"give it again, as --{role} module:Name"
                raise InputError(f"the run had a {role} of your own", mend)
            if was != "custom" and getattr(own, role) is not None:
                raise InputError(f"the run had the {role} {was}", f"leave out --{role}")

    def settings(self) -> dict[str, Any]:
        terms = msgspec.to_builtins(self.terms)
        rules = {key: terms[key] for key in terms if key not in ("centres", "scenario", "run")}
        if "reserve_range" in rules:
            rules["reserve_range"] = [*rules["reserve_range"]]  # as JSON has it
        return {"seed": self.seed, "search": self.search, **rules}


@dataclass(frozen=True)
class RunFolder:
    path: Path
    head: RunHead
    scenario: Scenario

    @classmethod
    def create(cls, path: Path, head: RunHead, scenario: Scenario, overwrite: bool) -> "RunFolder":
        folders.claim(path, [*FILES, *(PROGRAM_EXPORTS if scenario.program else ())], overwrite)
        write_snapshot(scenario, path / SNAPSHOT_FILE)
        try:
            folders.write_json(path / folders.RUN_FILE, head)
        except OSError:  # with no head, there is no run to resume or to protect
            (path / SNAPSHOT_FILE).unlink()
            raise
        return cls(path, head, scenario)

    @classmethod
    def open(cls, path: Path, metric: Metric | None = None) -> "RunFolder":
        if not (path / folders.RUN_FILE).is_file():
            problem = f"it has no {folders.RUN_FILE}" if path.is_dir() else "it is no folder"
            raise InputError(problem, "give the --out folder of a run", path)
        head = folders.read_json(path / folders.RUN_FILE, RunHead)
        scenario = read_snapshot(path / SNAPSHOT_FILE)
        if metric:
            scenario = with_cost(scenario, metric)
        if (scenario.digest, scenario.centres) != (head.terms.scenario, head.terms.centres):
            problem = "it is not the scenario of this run"
            raise InputError(problem, "restore the run's own", path / SNAPSHOT_FILE)
        return cls(path, head, scenario)

    @property
    def transcript(self) -> Path:
        return self.path / TRANSCRIPT_FILE

    def record(self, policy: Policy | None = None, *, finished: bool = True) -> Record:
        """Replay the transcript against the rules. An unfinished one may be torn, or not begun."""
        record, file = Record(self.head.terms, self.scenario.model, policy), self.transcript
        if not finished and not file.exists():
            return record
        raw.check_file(file)
        unfinished = "finish the run with dctop resume, or restore the file from a copy"
        try:
            contents = transcript.read(file, allow_torn=True)
        except transcript.TranscriptError as error:
            raise InputError(str(error), "restore it from a copy", file) from None
        for number, data in enumerate(contents.records, 1):
            self._apply(record, number, data)
        if finished and (contents.torn or record.stage != "over"):
            problem = f"it is cut off after message {len(contents.records)}"
            raise InputError(problem, unfinished, file)
        return record

    def result(self, record: Record) -> Result:
        result = self.planned_result(record)
        return with_flown(result, self.scenario, record) if self.head.fly else result

    def planned_result(self, record: Record) -> Result:
        """The result that the record gives. If the folder states one, the two must agree."""
        result = result_of(self.scenario, record, self.head.settings(), {})
        if (file := self.path / RESULT_FILE).exists():
            stated = folders.read_json(file, dict)
            due = result.to_dict()
            for key in (*_CHECKED_KEYS, *(["delays_min"] if result.program else [])):
                if not _agree(stated.get(key), due[key]):
                    mend = "delete it, and dctop resume writes it again"
                    raise InputError(f"its {key} is not what the transcript gives", mend, file)
        return result

    def write(self, record: Record, result: Result) -> None:
        bundle, filed = record.agreed_bundle(), self.scenario.model.filed
        for name, export in EXPORTS.items():
            raw.write_whole(self.path / name, export(self.scenario, bundle))
        raw.write_whole(self.path / FILED_FILE, exports.bluesky(self.scenario, filed))
        if self.scenario.program:
            for name, export in PROGRAM_EXPORTS.items():
                raw.write_whole(self.path / name, export(self.scenario, bundle))
        public = {key: value for key, value in result.to_dict().items() if key != "cannot_pay"}
        folders.write_json(self.path / RESULT_FILE, public)

    def _apply(self, record: Record, number: int, data: bytes) -> None:
        what = f"message {number}"
        try:
            message = decode(data)
            if isinstance(message, Opening) and message.terms != self.head.terms:
                problem = (
                    f"it belongs to another run: its terms are not those of {folders.RUN_FILE}"
                )
                raise InputError(problem, "keep each run's files together", self.transcript)
            what += f" ({message.sender}'s {type(message).__name__}, round {len(record.rounds)})"
            record.apply(message)
        except MessageError as error:
            problem = f"{what} breaks the rules: {error}"
            own = "give the policy that the run had, or " * (self.head.terms.policy == "custom")
            raise InputError(problem, f"{own}restore it from a copy", self.transcript) from None


def _agree(stated: Any, due: Any) -> bool:
    """Equal, but for the last digits, in which two machines' costs may differ."""
    if isinstance(due, float) and isinstance(stated, int | float):
        return math.isclose(stated, due, rel_tol=1e-9, abs_tol=1e-12)
    if isinstance(due, Mapping) and isinstance(stated, Mapping):
        return stated.keys() == due.keys() and all(_agree(stated[key], due[key]) for key in due)
    return bool(stated == due)
