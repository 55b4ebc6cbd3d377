"""Every use of numba's private names. `tests/test_pins.py` says which has moved with a new numba.

Numba's own cache notices edits only in a kernel's own file, falls back on `__pycache__`, and
raises on a damaged file. So its dispatchers are given `ctop_data.cache` instead.
"""

import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numba
import numpy as np
from numba.core import compiler, serialize
from numba.core.caching import NullCache
from numba.core.compiler_lock import global_compiler_lock

from ctop_data import cache

# Kernels allocate nothing, so reference counting (_nrt) is off: it would double their time.
OPTIONS: dict[str, Any] = {
    "_nrt": False,
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}


def called_from_python(function: Callable[..., Any]) -> Any:
    """A dispatcher whose machine code is kept between runs."""
    dispatcher = _dispatcher(function)
    dispatcher._cache = _KeptCode(function)
    return dispatcher


def called_from_kernels(function: Callable[..., Any], forceinline: bool) -> Any:
    """A dispatcher with no code to unpack Python's objects, which takes long to compile."""
    dispatcher = _dispatcher(function, no_cpython_wrapper=True, forceinline=forceinline)
    template_for = dispatcher.get_call_template
    dispatcher.get_call_template = lambda given, named: template_for([*map(_widened, given)], named)
    return dispatcher


class Typed:
    """Lets a kernel call this object, as it would its `dispatcher`."""

    dispatcher: Any

    @property
    def _numba_type_(self) -> Any:
        return numba.types.Dispatcher(self.dispatcher)


def _dispatcher(function: Callable[..., Any], **options: bool) -> Any:
    with _jit_enabled():
        dispatcher = numba.njit(function, **OPTIONS, **options)
    dispatcher.compile = _jit_enabled()(dispatcher.compile)
    return dispatcher


@contextmanager
def _jit_enabled() -> Iterator[None]:
    """Ignore NUMBA_DISABLE_JIT, which is the host's. Our kernels need machine arithmetic."""
    with global_compiler_lock:
        hosts_choice, numba.config.DISABLE_JIT = numba.config.DISABLE_JIT, False
        try:
            yield
        finally:
            numba.config.DISABLE_JIT = hosts_choice


def _widened(kind: Any) -> Any:
    """Make any integer an int64, or each width and constant would compile a version of its own."""
    kind = numba.types.unliteral(kind)
    return numba.int64 if isinstance(kind, numba.types.Integer) and kind.bitwidth < 64 else kind


class _KeptCode(NullCache):  # type: ignore[misc]
    """One kernel's machine code, by signature and processor."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}"

    def load_overload(self, signature: Any, target: Any) -> Any:
        # Numba's own refreshes the target first, which imports all that it can compile.
        code = cache.kept_code(self._name, _variant(signature, target.codegen()))
        return code and compiler.CompileResult._rebuild(target, *pickle.loads(code))

    def save_overload(self, signature: Any, result: Any) -> None:
        if not result.library.has_dynamic_globals:  # such as an address in this process
            code = serialize.dumps(result._reduce())
            cache.keep_code(self._name, _variant(signature, result.codegen), code)


def _variant(signature: Any, codegen: Any) -> str:
    return f"{signature} {codegen.magic_tuple()} {numba.__version__} {np.__version__} {sys.version}"
