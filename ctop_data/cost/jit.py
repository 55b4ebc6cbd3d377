"""Compile a kernel with numba and keep the machine code between runs."""

import inspect
import os
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import cache, cached_property, update_wrapper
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

# Kernels allocate nothing, so reference counting (_nrt) is off: it would double their time.
_OPTIONS: dict[str, Any] = {
    "_nrt": False,
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}
_SETTING_THE_FOLDER = threading.Lock()


def compiled(function: Kernel) -> Kernel:
    return cast(Kernel, _Compiled(function, forceinline=False))


def inlined(function: Kernel) -> Kernel:
    """For a kernel so small that passing its arguments would cost more than its work."""
    return cast(Kernel, _Compiled(function, forceinline=True))


def in_threads(work: Callable[[Job], Done], jobs: Iterable[Job]) -> list[Done]:
    """Kernels release the interpreter's lock, so threads put a few cores to use."""
    pool = ThreadPoolExecutor(min(MOST_THREADS, os.cpu_count() or 1))
    try:
        return list(pool.map(work, jobs))
    finally:
        pool.shutdown(cancel_futures=True)


class _Compiled:
    """A kernel in two forms, each compiled only if it is called.

    Python calls one that is cached. Other kernels call one that lacks the code to unpack Python's
    objects, which would take as long to compile as the kernel itself.
    """

    def __init__(self, function: Callable[..., Any], forceinline: bool) -> None:
        update_wrapper(self, function)
        self._function = function
        self._forceinline = forceinline

    def __call__(self, *arguments: object) -> Any:
        return self._outer(*arguments)

    @cached_property
    def _outer(self) -> Any:
        with _SETTING_THE_FOLDER:
            hosts_choice = numba.config.CACHE_DIR
            numba.config.CACHE_DIR = str(_cache_of(Path(inspect.getfile(self._function)).parent))
            try:
                return _loading_quickly(numba.njit(self._function, cache=True, **_OPTIONS))
            except RuntimeError:  # no folder is writable
                return numba.njit(self._function, **_OPTIONS)
            finally:
                numba.config.CACHE_DIR = hosts_choice

    @cached_property
    def _numba_type_(self) -> Any:
        options = {"no_cpython_wrapper": True, "forceinline": self._forceinline, **_OPTIONS}
        self._inner = inner = numba.njit(self._function, **options)  # its type holds it weakly
        template_for = inner.get_call_template
        inner.get_call_template = lambda given, named: template_for([*map(_widened, given)], named)
        return numba.types.Dispatcher(inner)


def _loading_quickly(dispatcher: Any) -> Any:
    """Before it reads the cache, numba would import all that it can compile, and SciPy's LAPACK."""
    stored = dispatcher._cache

    def load(signature: Any, target: Any) -> Any:
        with stored._guard_against_spurious_io_errors():
            return stored._load_overload(signature, target)

    stored.load_overload = load
    return dispatcher


def _widened(kind: Any) -> Any:
    """Or else each width of integer, and each constant, would compile a version of its own."""
    kind = numba.types.unliteral(kind)
    return numba.int64 if isinstance(kind, numba.types.Integer) and kind.bitwidth < 64 else kind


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
