"""Functions on arrays that give the same digits on every processor.

With AVX-512, NumPy has its own versions of these, whose last digits differ from the C library's.
That is enough to steer a search elsewhere, so `make lint` bans those from this package.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray


def _elementwise(function: Callable[..., float]) -> Callable[..., NDArray[np.float64]]:
    def on_arrays(*given: ArrayLike) -> NDArray[np.float64]:
        arrays = np.broadcast_arrays(*(np.asarray(each, np.float64) for each in given))
        values = map(function, *(array.ravel().data for array in arrays))
        return np.fromiter(values, np.float64, arrays[0].size).reshape(arrays[0].shape)

    return on_arrays


arcsin = _elementwise(math.asin)
arctan2 = _elementwise(math.atan2)
erf = _elementwise(math.erf)
exp = _elementwise(math.exp)
power = _elementwise(math.pow)


def geomspace(first: float, last: float, count: int) -> NDArray[np.float64]:
    values = power(10, np.linspace(math.log10(first), math.log10(last), count))
    values[0], values[-1] = first, last
    return values
