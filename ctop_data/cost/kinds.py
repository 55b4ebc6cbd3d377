"""Which kind of model prices which metric. A kind's kernels are loaded only if it is used."""

from ctop_data.cost.model import CostBasis, CostModel


def model_of(basis: CostBasis) -> CostModel:
    if basis.cost.metric == "encounters":
        from ctop_data.cost.encounters.model import encounter_cost

        return encounter_cost(basis)
    from ctop_data.cost.cells.model import CellCost

    return CellCost.of(basis)
