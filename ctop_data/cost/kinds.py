"""Which kind of model prices which metric."""

from collections.abc import Callable

from ctop_data.cost.cells.model import CellCost
from ctop_data.cost.model import CostBasis, CostModel
from ctop_data.cost.settings import MetricName

_BUILDERS: dict[MetricName, Callable[[CostBasis], CostModel]] = {
    "eigen": CellCost.of,
    "covariance": CellCost.of,
    "local": CellCost.of,
    "overload": CellCost.of,
    "custom": CellCost.of,
}


def model_of(basis: CostBasis) -> CostModel:
    return _BUILDERS[basis.cost.metric](basis)
