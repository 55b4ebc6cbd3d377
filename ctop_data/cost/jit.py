"""Compile a kernel with numba and keep the machine code between runs."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, update_wrapper
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic, typeof_impl

from ctop_data import machine
from ctop_data.arrays import Indices, Ints, Keys
from ctop_data.cost import numba_internals

Job = TypeVar("Job")
Done = TypeVar("Done")
Kernel = TypeVar("Kernel", bound=Callable[..., Any])

MOST_THREADS = 4  # each holds its own working arrays


def compiled(function: Kernel) -> Kernel:
    """Make a function a kernel, which is compiled when it is first called."""
    return cast(Kernel, _Compiled(function, forceinline=False))


def inlined(function: Kernel) -> Kernel:
    """As `compiled`, for a kernel so small that passing its arguments would outweigh its work."""
    return cast(Kernel, _Compiled(function, forceinline=True))


def in_threads(work: Callable[[Job], Done], jobs: Iterable[Job]) -> list[Done]:
    """Map `work` over the jobs on a few cores, which kernels can use at once."""
    pool = ThreadPoolExecutor(min(MOST_THREADS, machine.cores()))
    try:
        return list(pool.map(work, jobs))
    finally:
        pool.shutdown(cancel_futures=True)


class _Compiled:
    """A kernel in two forms, one for Python and one for other kernels. Each is compiled if used."""

    def __init__(self, function: Callable[..., Any], forceinline: bool) -> None:
        update_wrapper(self, function)
        self._function = function
        self._forceinline = forceinline

    def __call__(self, *arguments: object) -> Any:
        return self._for_python(*arguments)

    @cached_property
    def _for_python(self) -> Any:
        return numba_internals.called_from_python(self._function)

    @cached_property
    def dispatcher(self) -> Any:
        return numba_internals.called_from_kernels(self._function, self._forceinline)


# A kernel calls another as it would that one's dispatcher.
typeof_impl.register(_Compiled, lambda kernel, _: numba.typeof(kernel.dispatcher))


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
    """The indices of an owner's run. They are unsigned, which spares a test for negative ones."""
    return range(np.uint64(start[owner]), np.uint64(start[owner + 1]))


@inlined
def below(random: Keys, bound: int) -> int:
    """A random integer in [0, bound), from the high bits of Knuth's 64-bit congruence."""
    random[0] = random[0] * np.uint64(6364136223846793005) + np.uint64(1)
    return int(np.int64(random[0] >> np.uint64(33)) * bound >> 31)
