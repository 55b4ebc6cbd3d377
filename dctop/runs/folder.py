"""A run's folder. Everything in it is public, and follows from its head, scenario and log."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgspec

from agents.search import SearchName
from broadcast.messages import Custom, Terms
from ctop_data.cost.settings import Metric
from ctop_data.errors import InputError, quoted, some
from ctop_data.files import raw
from ctop_data.files.snapshot import read_snapshot, write_snapshot
from ctop_data.loading.lookup import SNAPSHOT_FILE
from ctop_data.program.revisions import RevisionRules
from ctop_data.scenario import Scenario
from dctop import folders, provenance
from dctop.notes import tell
from dctop.runs import exports, replacements
from dctop.runs.own_code import NO_CODE, OwnCode, is_own
from dctop.runs.result import Finished, Result
from dctop.runs.transcripts import has_verdict, replayed
from dctop.scenarios.defaults import Errors
from dctop.scenarios.delay_costs import GivenCosts
from dctop.scenarios.source import with_cost
from regulator.record import Record

TRANSCRIPT_FILE, RESULT_FILE = "transcript.msgpack", "result.json"
REVISIONS_FOLDER, ASSIGNMENTS_FILE = "revisions", "assignments.csv"
EXPORTS = {
    ASSIGNMENTS_FILE: exports.assignments_csv,
    "agreed.geojson": exports.geojson,
    "agreed.scn": exports.bluesky,
}
PROGRAM_EXPORTS = {"fca_entries.csv": exports.entries_csv, "demand.csv": exports.demand_csv}
FILED_FILE, SEALS_FILE = "filed.scn", "seals.json"
REPORT_FILES = folders.REPORT_FILE, "map.png", "map.pdf"
AUDIT_FILES = "audit.png", "audit.pdf"
FILES = (
    folders.RUN_FILE,
    provenance.FILE,
    SNAPSHOT_FILE,
    TRANSCRIPT_FILE,
    RESULT_FILE,
    *EXPORTS,
    FILED_FILE,
    *REPORT_FILES,
)
# In edition 1, the decoys of written concerns were drawn as those of drawn ones are. A run keeps
# the edition that it was begun in.
EDITION = 2
_NO_SETTINGS = "centres", "scenario", "run", "phases", "carriers"
_CHECKED_KEYS = "settled", "rounds", "bundle", "costs", "system_cost", "gini", "expenditures"
_PRIVATE_KEYS: tuple[str, ...] = "cannot_pay", "drained", "true_costs", "recovered", "true_gains"
_PRIVATE_KEYS += "weighted_min", "airline_costs", "faa_weighted"


class RollSettings(RevisionRules, frozen=True, kw_only=True):
    income: float = 0  # trading units an hour, for each centre


class RunHead(msgspec.Struct, frozen=True):
    """run.json: what it takes to continue the run, but for the centres' secrets."""

    terms: Terms
    search: SearchName | Custom
    seed: int
    drawn: bool  # whether the reserves came from the seed
    references: dict[str, str]  # by centre: the file or variable that it reads on its own machine
    placement: dict[str, str]
    fly: bool = True  # whether its result has the flown check
    roll: RollSettings | None = None
    sealed: bool = False  # whether each revision that has ended must have a seal
    concerns: float | dict[str, str] | None = None  # how they were drawn, or each centre's path
    edition: int = 1
    delay_costs: GivenCosts | None = None  # likewise by airline
    has_weights: bool = False  # whether they had the option table's, which the folder has not
    stated: tuple[str, ...] = ()  # the airlines whose reserves were given as numbers
    departure_errors: Errors = "normal"

    @property
    def has_written_decoys(self) -> bool:
        """Whether any decoys are drawn as those of concerns that a person wrote."""
        return isinstance(self.concerns, dict) and self.edition > 1

    @property
    def has_airlines(self) -> bool:
        """Whether they swap, or at least have costs of delay to judge the plan by."""
        return bool(self.terms.airlines) or self.delay_costs is not None

    def own_code(self, given: Mapping[str, Any]) -> OwnCode:
        """Find the code that is given again. A built-in name must be the one that the run had."""
        for role in ("policy", "search"):
            was, now = self.settings()[role], given.get(role)
            if now is not None and not is_own(now) and str(now).lower() != was:
                fix = f"leave out --{role}, or give that"
                raise InputError(f"the run had the {role} {was}", fix)
        own = OwnCode.among(given, self.terms.centres, self.terms.carriers)
        was = self.terms.mechanism_name
        if (now := given.get("mechanism")) is not None:
            phases = own.mechanism and tuple(phase.name for phase in own.mechanism.phases)
            if (own.mechanism.name if own.mechanism else str(now).lower()) != was:
                raise InputError(f"the run had the mechanism {quoted(was)}", "give that one")
            if phases and phases != self.terms.phases:
                problem = f"the run's mechanism had the phases {some(self.terms.phases)}"
                raise InputError(problem, "give it as it was then")
        own.mechanism_of(self.terms)
        return own

    def check_given(self, own: OwnCode, *roles: str) -> None:
        """Refuse to go on unless a user's code is given again for just those roles that had it."""
        for role in roles:
            was = self.settings()[role]
            if was == "custom" and getattr(own, role) is None:
                fix = f"give it again, as --{role} module:Name"
                raise InputError(f"the run had a {role} of your own", fix)
            if was != "custom" and getattr(own, role) is not None:
                raise InputError(f"the run had the {role} {was}", f"leave out --{role}")

    def settings(self) -> dict[str, Any]:
        terms = msgspec.to_builtins(self.terms)
        rules = {key: terms[key] for key in terms if key not in _NO_SETTINGS}
        if "reserve_range" in rules:
            rules["reserve_range"] = [*rules["reserve_range"]]  # as JSON has it
        roll = msgspec.structs.asdict(self.roll) if self.roll else {}
        if self.departure_errors != "normal":
            rules["departure_errors"] = self.departure_errors
        return {"seed": self.seed, "search": self.search, **rules, **roll}


@dataclass(frozen=True)
class RunFolder:
    """A run's files. They are in `path`, which is `home` unless they replace a run there."""

    home: Path
    path: Path
    head: RunHead
    scenario: Scenario

    @classmethod
    def create(cls, home: Path, head: RunHead, scenario: Scenario, overwrite: bool) -> "RunFolder":
        """Begin a run's folder. With `overwrite`, an earlier run stays until `move_home`."""
        is_taken = folders.claim(home, _names_in(home, scenario), overwrite)
        path = replacements.begin(home) if is_taken else home
        if head.roll:
            (path / REVISIONS_FOLDER).mkdir(exist_ok=True)
        write_snapshot(scenario, path / SNAPSHOT_FILE)
        try:
            folders.write_json(path / folders.RUN_FILE, head)
        except OSError:  # with no head, there is no run to resume or to protect
            (path / SNAPSHOT_FILE).unlink()
            raise
        return cls(home, path, head, scenario)

    @classmethod
    def open(cls, home: Path, metric: Metric | None = None, resuming: bool = False) -> "RunFolder":
        """Open the run in a folder or, if `resuming`, the newer one that is to replace it."""
        newer = replacements.unfinished(home)
        if newer and not resuming:
            tell([f"{home}: this is the earlier run; dctop resume will finish its replacement"])
        path = newer if newer and resuming else home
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
        return cls(home, path, head, scenario)

    def move_home(self) -> None:
        """Put this run, which has finished, in the place of the one that it replaces."""
        if self.path != self.home:
            earlier = [self.home / name for name in _names_in(self.home, self.scenario)]
            replacements.complete(self.path, self.home, earlier)

    def withdraw(self) -> None:
        """Give up replacing the earlier run, unless this one has closed a round already."""
        if self.path != self.home and not any(map(has_verdict, self.path.rglob("*.msgpack"))):
            replacements.discard(self.path)

    def transcript_of(self, terms: Terms) -> Path:
        if terms.revision:
            return self.path / REVISIONS_FOLDER / f"{terms.revision.number:03}.msgpack"
        return self.path / TRANSCRIPT_FILE

    def record(self, own: OwnCode = NO_CODE, *, finished: bool = True) -> Record:
        """Replay the transcript of a run that is no roll."""
        file, terms = self.path / TRANSCRIPT_FILE, self.head.terms
        return replayed(file, own.record(terms, self.scenario.model), finished=finished)

    def check(self, result: Result) -> None:
        """Refuse a stated result that differs from this one, which the transcripts give."""
        if (file := self.path / RESULT_FILE).exists():
            stated = folders.read_json(file, dict)
            due = result.to_dict()
            for key in (*_CHECKED_KEYS, *(["delays_min"] if result.program else [])):
                if not _agree(stated.get(key), due[key]):
                    fix = "delete it, and dctop resume writes it again"
                    raise InputError(f"its {key} is not what the transcript gives", fix, file)

    def write(self, finished: Finished[Result]) -> None:
        scenario, bundle, result, *_ = finished
        for name, export in (EXPORTS | (PROGRAM_EXPORTS if scenario.program else {})).items():
            raw.write_whole(self.path / name, export(scenario, bundle))
        raw.write_whole(self.path / FILED_FILE, exports.bluesky(scenario, scenario.model.filed))
        public = {key: value for key, value in result.to_dict().items() if key not in _PRIVATE_KEYS}
        folders.write_json(self.path / RESULT_FILE, public)


def _names_in(home: Path, scenario: Scenario) -> list[str]:
    """The files that a new run may write in a folder, and those that an earlier run has there."""
    revisions = (home / REVISIONS_FOLDER).glob("[0-9][0-9][0-9]*.msgpack")
    was_a_run = (home / folders.RUN_FILE).exists()
    return [
        *FILES,
        SEALS_FILE,
        *(PROGRAM_EXPORTS if scenario.program or was_a_run else ()),
        *(AUDIT_FILES if was_a_run else ()),
        *(str(file.relative_to(home)) for file in revisions),
    ]


def _agree(stated: Any, due: Any) -> bool:
    """Whether two values are equal but for the last digits, in which machines may differ."""
    if isinstance(due, float) and isinstance(stated, int | float):
        return math.isclose(stated, due, rel_tol=1e-9, abs_tol=1e-12)
    if isinstance(due, Mapping) and isinstance(stated, Mapping):
        return stated.keys() == due.keys() and all(_agree(stated[key], due[key]) for key in due)
    return bool(stated == due)
