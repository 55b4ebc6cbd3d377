"""The kinds of array that the kernels take."""

from collections.abc import Iterable
from functools import partial
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ctop_data.airspace.geometry import Ints

Number = TypeVar("Number", bound=np.generic)

Indices = NDArray[np.int32]
Places = NDArray[np.uint32]  # unsigned indices spare the kernels a test for negative ones
Single = np.float32
Singles = NDArray[np.float32]
Keys = NDArray[np.uint64]
Bundles = NDArray[np.uint8]  # for each flight, the position of its option among its options

# Costs are whole multiples of this, so their sums are exact and no order of adding changes them.
GRAIN = 2.0**-24
# The share of the flights that must change for a recount to be quicker than following them.
CHANGES_FOR_A_RECOUNT = 0.25


def genes(bundle: bytes) -> Bundles:
    return np.frombuffer(bundle, np.uint8)


def frozen(values: ArrayLike, kind: type[Number]) -> NDArray[Number]:
    """Read-only like the arrays of Ray's object store, so that one compiled version serves both."""
    array = np.array(values, kind, order="C")
    array.flags.writeable = False
    return array


indices = partial(frozen, kind=np.int32)
places = partial(frozen, kind=np.uint32)
floats = partial(frozen, kind=np.float64)


def runs_both_ways(pairs: Iterable[tuple[Places, Places]], owners: int) -> tuple[Ints, Ints]:
    """To list each pair under both its ends: where each owner's run starts, and where the pairs in
    which it is the first end."""
    counts = np.zeros((2, owners), np.int64)
    for ends in pairs:
        counts += [np.bincount(end, minlength=owners) for end in ends]
    start = np.append(0, counts.sum(axis=0).cumsum())
    return start, start[:-1] + counts[0]
