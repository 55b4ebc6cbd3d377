"""The costs of a day's revisions, which share one table of meetings for as long as it serves."""

from ctop_data.cost.delays.model import PlanCost
from ctop_data.cost.delays.traffic import Traffic
from ctop_data.cost.model import CostBasis
from ctop_data.program.rationing import Rationing

FIRST_HORIZON_MIN = 120


class RevisedCosts:
    """The table's horizon doubles when a revision needs it to, so no later news can change it."""

    def __init__(self, basis: CostBasis) -> None:
        self._basis = basis
        self._horizon_min = FIRST_HORIZON_MIN
        self._traffic: Traffic | None = None

    def of(self, rationing: Rationing, longest_min: int = 0) -> PlanCost:
        """It can also price delays of up to `longest_min`, which the rationing may not allow."""
        while self._horizon_min < max(longest_min, rationing.longest_min.max()):
            self._horizon_min, self._traffic = 2 * self._horizon_min, None
        self._traffic = self._traffic or Traffic.of(self._basis, self._horizon_min)
        return PlanCost.of(self._basis, rationing, self._traffic)
