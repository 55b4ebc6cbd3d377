"""Compile a kernel with numba and keep the machine code between runs."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from ctop_data.cache import cache_folder, digest_of
from ctop_data.cost.arrays import Keys

Kernel = TypeVar("Kernel", bound=Callable[..., Any])

# Numba notices edits only in a kernel's own file, not in those it calls into. So the folder's
# name covers every file of this package.
_FOLDER = cache_folder() / "kernels" / digest_of(sorted(Path(__file__).parent.rglob("*.py")))


def compiled(function: Kernel) -> Kernel:
    return _compile(function, forceinline=False)


def inlined(function: Kernel) -> Kernel:
    """For a kernel so small that passing its arguments would cost more than its work."""
    return _compile(function, forceinline=True)


def _compile(function: Kernel, forceinline: bool) -> Kernel:
    # Kernels allocate nothing, so reference counting (_nrt) is off: it would double their time.
    options = {"_nrt": False, "nogil": True, "error_model": "numpy", "forceinline": forceinline}
    hosts_choice = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(_FOLDER)
    try:
        return cast(Kernel, numba.njit(function, cache=True, **options))
    except RuntimeError:  # no folder is writable
        return cast(Kernel, numba.njit(function, **options))
    finally:
        numba.config.CACHE_DIR = hosts_choice


def _lower_call(_typing: Any, address: Any, first: Any, count: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(ir.DoubleType(), [ir.IntType(64)] * 2)
        return builder.call(builder.inttoptr(values[0], kind.as_pointer()), values[1:])

    return numba.float64(numba.int64, numba.int64, numba.int64), generate


# call_back(address, a, b) calls the C function double(int64, int64) at that address. It lets
# cached kernels reach a user's Python metric.
call_back: Callable[[int, int, int], float] = intrinsic(_lower_call)


@inlined
def below(random: Keys, bound: int) -> int:
    """A random integer in [0, bound), from the high bits of Knuth's 64-bit congruence."""
    random[0] = random[0] * np.uint64(6364136223846793005) + np.uint64(1)
    return int(np.int64(random[0] >> np.uint64(33)) * bound >> 31)
