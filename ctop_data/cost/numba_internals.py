"""Every use of numba's private names, each beside the slower way that needs none.

Numba's own cache notices edits only in a kernel's own file, falls back on `__pycache__`, and
raises on a damaged file. So its dispatchers are given `ctop_data.cache` instead. If that cannot be
done, numba's own is used, in a folder that is named after all of the kernels' source code.
"""

import pickle
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numba
import numpy as np

from ctop_data import cache
from ctop_data.internals import are_there

# The private names that each improvement needs.
LEAN_CODE = tuple(
    f"numba.core.cpu:CPUTargetOptions.{option}"
    for option in ("_nrt", "no_cfunc_wrapper", "no_cpython_wrapper", "forceinline")
)
FEWER_VERSIONS = ("numba.core.dispatcher:Dispatcher.get_call_template",)
SHARED_LOCK = ("numba.core.compiler_lock:global_compiler_lock",)
KEPT_CODE = (
    "numba.core.codegen:JITCPUCodegen.magic_tuple",
    "numba.core.codegen:CPUCodeLibrary.has_dynamic_globals",
    "numba.core.compiler:CompileResult._rebuild",
    "numba.core.compiler:CompileResult._reduce",
    "numba.core.dispatcher:Dispatcher.compile _cache",
    "numba.core.dispatcher:Dispatcher.compile load_overload",
    "numba.core.dispatcher:Dispatcher.compile save_overload",
    "numba.core.serialize:dumps",
)

if are_there(SHARED_LOCK):
    from numba.core.compiler_lock import global_compiler_lock as _compiling
else:
    _compiling = threading.RLock()


def called_from_python(function: Callable[..., Any]) -> Any:
    """Return a dispatcher whose machine code is kept between runs."""
    dispatcher = _dispatcher(function)
    if are_there(KEPT_CODE):
        dispatcher._cache = _KeptCode(function, dispatcher._cache)
    elif folder := cache.folder_for_numba():
        with _configured("CACHE_DIR", str(folder)):
            dispatcher.enable_caching()
    return dispatcher


def called_from_kernels(function: Callable[..., Any], forceinline: bool) -> Any:
    """Return a dispatcher with no code to unpack Python's objects, which takes long to compile."""
    dispatcher = _dispatcher(function, no_cpython_wrapper=True, forceinline=forceinline)
    if are_there(FEWER_VERSIONS):
        usual = dispatcher.get_call_template
        dispatcher.get_call_template = lambda given, named: usual([*map(_widened, given)], named)
    return dispatcher


def _dispatcher(function: Callable[..., Any], **lean: bool) -> Any:
    # Kernels allocate nothing, so reference counting (_nrt) is off: it would double their time.
    lean = lean | {"_nrt": False, "no_cfunc_wrapper": True} if are_there(LEAN_CODE) else {}
    # NUMBA_DISABLE_JIT is the host's choice. Our kernels need machine arithmetic.
    with _configured("DISABLE_JIT", False):
        dispatcher = numba.njit(function, nogil=True, error_model="numpy", **lean)
    dispatcher.compile = _configured("DISABLE_JIT", False)(dispatcher.compile)
    return dispatcher


@contextmanager
def _configured(setting: str, value: object) -> Iterator[None]:
    """Change one of numba's settings, and give the host program its own back afterwards."""
    with _compiling:
        hosts_choice = getattr(numba.config, setting)
        setattr(numba.config, setting, value)
        try:
            yield
        finally:
            setattr(numba.config, setting, hosts_choice)


def _widened(kind: Any) -> Any:
    """Make any integer an int64, or each width and constant would compile a version of its own."""
    kind = numba.types.unliteral(kind)
    return numba.int64 if isinstance(kind, numba.types.Integer) and kind.bitwidth < 64 else kind


class _KeptCode:
    """One kernel's machine code, by signature and processor.

    Whatever else numba asks of a cache goes to the `idle` one that it had, which keeps nothing.
    """

    def __init__(self, function: Callable[..., Any], idle: Any) -> None:
        self._name, self._idle = f"{function.__module__}.{function.__qualname__}", idle

    def __getattr__(self, name: str) -> Any:
        return getattr(self._idle, name)

    def load_overload(self, signature: Any, target: Any) -> Any:
        from numba.core.compiler import CompileResult

        # Numba's own refreshes the target first, which imports all that it can compile.
        code = cache.kept_code(self._name, _variant(signature, target.codegen()))
        return code and CompileResult._rebuild(target, *pickle.loads(code))

    def save_overload(self, signature: Any, result: Any) -> None:
        from numba.core import serialize

        if not result.library.has_dynamic_globals:  # such as an address in this process
            code = serialize.dumps(result._reduce())
            cache.keep_code(self._name, _variant(signature, result.codegen), code)


def _variant(signature: Any, codegen: Any) -> str:
    versions = numba.__version__, np.__version__, sys.version
    return f"{signature} {codegen.magic_tuple()} {versions} {are_there(LEAN_CODE)}"
