"""Find out whether another library's private names are still there, before any is used.

dctop uses some of Ray's and numba's to be faster. Each use has a slower way that needs none.
"""

import inspect
import os
from functools import cache, reduce
from importlib import import_module

PUBLIC_ONLY = "DCTOP_PUBLIC_ONLY"  # set it to 1 to treat every private name as gone


def are_there(names: tuple[str, ...]) -> bool:
    """Return whether all of these names may be used.

    Each is written `module:attribute.path`. A function's name may be followed by a space and an
    identifier that its code must contain.
    """
    return os.environ.get(PUBLIC_ONLY) != "1" and all(map(_is_there, names))


@cache
def _is_there(name: str) -> bool:
    place, _, identifier = name.partition(" ")
    module, _, path = place.partition(":")
    try:
        found = reduce(getattr, filter(None, path.split(".")), import_module(module))
        if identifier:
            code = inspect.unwrap(found).__code__  # type: ignore[arg-type]
            return identifier in (*code.co_names, *code.co_varnames, *code.co_consts)
    except (ImportError, AttributeError):
        return False
    return True
