"""What the two studies of privacy share: a draw, negotiated under a defence."""

from dataclasses import dataclass

from ctop_data.cost.model import CostModel
from dctop.privacy.defences import Defended, Estimator
from dctop.runs.own_code import OwnCode
from dctop.studies.draws import Draw
from dctop.studies.head import StudyHead
from deploy.plan import Plan


@dataclass(frozen=True)
class DefendedStudy:
    head: StudyHead
    defences: list[Defended]
    estimators: list[Estimator]
    model: CostModel
    own: OwnCode

    @property
    def own_code(self) -> list[object]:
        return [*self.own.objects(), *self.estimators, *(each.own for each in self.defences)]

    def plan(self, draw: Draw, defence: Defended) -> Plan:
        return defence.plan(draw.plan(defence.terms, self.model, self.head, self.own))
