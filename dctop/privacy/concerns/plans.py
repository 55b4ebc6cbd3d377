"""What a plan tells of the concerns of those who chose it.

A search has left every flight where it is, so no change to one flight would lower the true cost.
Each change that would lower the public cost must therefore raise a private one by as much. And each
that would raise the public cost only a little shows that the flight is not in a costly place.
"""

import math
from collections.abc import Iterator
from itertools import groupby

import numpy as np

from ctop_data.arrays import Floats
from ctop_data.cost.model import CostModel
from ctop_data.cost.scratch import Move, alone
from dctop.privacy.concerns.hints import Hint

MOST_CHANGES = 2  # of one flight. More would say the same again, and take longer to explain.
LEAST_SIZE = 0.3  # of a hint, as a share of the median change in public cost


def hints_in_plan(model: CostModel, plan: bytes, weights: Floats | None = None) -> list[Hint]:
    """The limits that follow if a plan is best for the weighted public costs plus private ones."""
    if not (changes := [*_cheapest_changes(model, plan, weights)]):
        return []
    sizes = np.abs([change for change, _ in changes])
    least = LEAST_SIZE * float(np.median(sizes[sizes > 0])) if sizes.any() else 1.0
    return [
        Hint("plan", model, plan, (move,), -change, math.inf, max(abs(change), least))
        for change, move in changes
    ]


def _cheapest_changes(
    model: CostModel, plan: bytes, weights: Floats | None
) -> Iterator[tuple[float, Move]]:
    """For each flight, its few other options of least public cost, each at its best delay."""
    if not (moves := model.alternatives(plan)):
        return
    scratch = model.tryout(plan, moves, weights=weights)
    for _, own in groupby(moves, lambda move: move.flight):
        costliest_first = sorted(((alone(scratch, [move]), move) for move in own), reverse=True)
        by_option = {move.option: (change, move) for change, move in costliest_first}
        yield from sorted(by_option.values())[:MOST_CHANGES]
