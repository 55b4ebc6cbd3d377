"""What the studies of privacy share: a draw, negotiated under a defence."""

from dataclasses import dataclass
from typing import Any

from ctop_data.cost.model import CostModel
from dctop.privacy.defences import Defended
from dctop.runs.own_code import OwnCode
from dctop.studies.draws import CentrePlaces, Draw
from dctop.studies.head import StudyHead
from deploy.plan import Plan


@dataclass(frozen=True)
class DefendedStudy:
    head: StudyHead
    defences: list[Defended]
    estimators: list[Any]  # a user's own
    model: CostModel
    own: OwnCode
    places: CentrePlaces

    @property
    def own_code(self) -> list[object]:
        return [*self.own.objects(), *self.estimators, *(each.own for each in self.defences)]

    def plan(self, draw: Draw, defence: Defended) -> Plan:
        return defence.plan(draw.plan(defence.terms, self.model, self.head, self.own, self.places))
