"""What the studies of privacy share: a cell for each defence."""

from dataclasses import dataclass
from typing import Any

from dctop.privacy.defences import Defended
from dctop.studies.draws import Draw
from dctop.studies.head import StudyHead
from dctop.studies.study import Study
from deploy.plan import Plan


@dataclass(frozen=True)
class DefendedStudy(Study[StudyHead]):
    defences: dict[str, Defended]  # by label, as the cells are
    estimators: list[Any]  # a user's own

    @property
    def own_code(self) -> list[object]:
        return [*super().own_code, *self.estimators, *(d.own for d in self.defences.values())]

    def plan(self, draw: Draw, defence: str) -> Plan:
        return self.defences[defence].plan(self.cells[defence].plan(draw))
