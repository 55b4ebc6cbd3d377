"""The head of a preset study, from which its rows follow."""

from pathlib import Path

import msgspec

from broadcast.messages import Terms
from ctop_data.cost.model import CostModel
from ctop_data.cost.settings import MetricName
from dctop import folders
from dctop.runs.settings import Settings

TRIALS_FILE = "trials.csv"
EXPERIMENT = "experiment"  # the kind of study that is no preset, and has a head of its own
# In edition 1, C-CTOP had a centre's moves under a program, and a scenario's digest depended on
# the processor. Up to edition 2, a privacy study under `amend` gave the last round on bundles all
# that the amendments leaked too. A study keeps the edition that it was begun in.
EDITION = 3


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
    airlines: bool = False  # whether a sweep has the FAA's rule with substitutions too
    own_code: dict[str, str] = {}  # names, as text alone
    policies: tuple[str, ...] = ()  # this and the next three are of an incentives study
    strategies: tuple[str, ...] = ()
    training: int = 0
    learning: int = 0
    repeats: int = 0  # negotiations in a trial of a privacy study
    estimators: tuple[str, ...] = ()
    target: str = ""  # the centre whose reserve a privacy test varies
    edition: int = 1

    def terms(self, model: CostModel) -> Terms:
        """The terms of every trial, but for κ."""
        first_edition = self.edition == 1
        return self.settings.terms(self.centres, model, self.scenario, as_a_centre=first_edition)


class _Kind(msgspec.Struct):
    kind: str


def kind_in(folder: str | Path) -> str | None:
    """The kind of study that a folder holds, if any."""
    file = Path(folder, folders.STUDY_FILE)
    return folders.read_json(file, _Kind).kind if file.exists() else None


def stored_head(folder: str | Path | None) -> StudyHead | None:
    if folder is None or kind_in(folder) in (None, EXPERIMENT):
        return None
    return folders.read_json(Path(folder, folders.STUDY_FILE), StudyHead)
