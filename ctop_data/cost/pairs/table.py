"""The costs of pairs of options, laid out for the kernels."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ctop_data.airspace.geometry import Ints
from ctop_data.cost.arrays import GRAIN, Places, Singles, runs_both_ways
from ctop_data.cost.jit import compiled


class Pairs(NamedTuple):
    """For each option, a run of the options that it meets, in which centre, and at what cost.

    A pair stands in both runs: before `own_end` in one, and after it in the other.
    """

    option_start: Ints
    own_end: Ints
    other: Places
    centre: NDArray[np.uint8]
    cost: Singles


class PairList(NamedTuple):
    """Each pair once for each centre."""

    one: Places
    other: Places
    centre: NDArray[np.uint8]
    cost: Singles

    @classmethod
    def room_for(cls, count: int) -> "PairList":
        return cls._make(
            np.empty(count, kind) for kind in (np.uint32, np.uint32, np.uint8, np.float32)
        )


def both_ways(parts: list[PairList], options: int) -> Pairs:
    start, own_end = runs_both_ways(((part.one, part.other) for part in parts), options)
    pairs = Pairs(
        start,
        own_end,
        np.empty(start[-1], np.uint32),
        np.empty(start[-1], np.uint8),
        np.empty(start[-1], np.float32),
    )
    own, mirrored = start[:-1].copy(), pairs.own_end.copy()
    while parts:  # each part is freed as the table fills
        _place(parts.pop(), own, mirrored, pairs)
    for column in pairs:
        column.flags.writeable = False
    return pairs


@compiled
def _place(part: PairList, own: Ints, mirrored: Ints, pairs: Pairs) -> None:
    for at in range(len(part.one)):
        one, other = part.one[at], part.other[at]
        here, there = own[one], mirrored[other]
        pairs.other[here], pairs.other[there] = other, one
        pairs.centre[here] = pairs.centre[there] = part.centre[at]
        pairs.cost[here] = pairs.cost[there] = np.rint(part.cost[at] / GRAIN) * GRAIN
        own[one], mirrored[other] = here + 1, there + 1
