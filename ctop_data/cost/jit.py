"""Compile a kernel with numba and keep the machine code between runs."""

import inspect
import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from ctop_data.airspace.geometry import Ints
from ctop_data.cache import cache_folder, digest_of
from ctop_data.cost.arrays import Indices, Keys

Job = TypeVar("Job")
Done = TypeVar("Done")
Kernel = TypeVar("Kernel", bound=Callable[..., Any])

MOST_THREADS = 4  # each holds its own working arrays


def compiled(function: Kernel) -> Kernel:
    return _compile(function, forceinline=False)


def inlined(function: Kernel) -> Kernel:
    """For a kernel so small that passing its arguments would cost more than its work."""
    return _compile(function, forceinline=True)


def in_threads(work: Callable[[Job], Done], jobs: Iterable[Job]) -> list[Done]:
    """Kernels release the interpreter's lock, so threads put a few cores to use."""
    pool = ThreadPoolExecutor(min(MOST_THREADS, os.cpu_count() or 1))
    try:
        return list(pool.map(work, jobs))
    finally:
        pool.shutdown(cancel_futures=True)


def _compile(function: Kernel, forceinline: bool) -> Kernel:
    # Kernels allocate nothing, so reference counting (_nrt) is off: it would double their time.
    options = {"_nrt": False, "nogil": True, "error_model": "numpy", "forceinline": forceinline}
    hosts_choice = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(_cache_of(Path(inspect.getfile(function)).parent))
    try:
        return cast(Kernel, numba.njit(function, cache=True, **options))
    except RuntimeError:  # no folder is writable
        return cast(Kernel, numba.njit(function, **options))
    finally:
        numba.config.CACHE_DIR = hosts_choice


@cache
def _cache_of(folder: Path) -> Path:
    """Numba notices edits only in a kernel's own file, not in those it calls into. So the name
    covers the kernel's folder and this file, and a kernel calls into no other."""
    return cache_folder() / "kernels" / digest_of([Path(__file__), *sorted(folder.glob("*.py"))])


def _lower_call(_typing: Any, address: Any, first: Any, count: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(ir.DoubleType(), [ir.IntType(64)] * 2)
        return builder.call(builder.inttoptr(values[0], kind.as_pointer()), values[1:])

    return numba.float64(numba.int64, numba.int64, numba.int64), generate


# call_back(address, a, b) calls the C function double(int64, int64) at that address. It lets
# cached kernels reach a user's Python metric.
call_back: Callable[[int, int, int], float] = intrinsic(_lower_call)


@inlined
def span(start: Ints | Indices, owner: int) -> range:
    """An owner's run. Its indices are unsigned, which spares a test for negative ones."""
    return range(np.uint64(start[owner]), np.uint64(start[owner + 1]))


@inlined
def below(random: Keys, bound: int) -> int:
    """A random integer in [0, bound), from the high bits of Knuth's 64-bit congruence."""
    random[0] = random[0] * np.uint64(6364136223846793005) + np.uint64(1)
    return int(np.int64(random[0] >> np.uint64(33)) * bound >> 31)
