"""Check the arguments of the public functions. Each gives the value back, or a clear error."""

import operator
import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar, Union

from ctop_data.errors import InputError, quoted, some, suggestion
from ctop_data.files.spelling import identifier
from ctop_data.files.tables.sheets import Frame

if TYPE_CHECKING:
    import pandas as pd

GivenTable: TypeAlias = Union[str, Path, "pd.DataFrame"]

T = TypeVar("T")


def number(name: str, value: Any, low: float = 1e-12, high: float = 1e12) -> float:
    with suppress(TypeError, ValueError, OverflowError):
        if low <= float(value) <= high:
            return float(value)
    raise InputError(f"{name} is {value}", f"give a finite number from {low:g} to {high:g}")


def whole(name: str, value: Any, low: int = 1, high: int = 10**9) -> int:
    with suppress(TypeError):
        if low <= operator.index(value) <= high:
            return operator.index(value)
    raise InputError(f"{name} is {value}", f"give a whole number from {low:,} to {high:,}")


def choice(name: str, value: Any, choices: Iterable[T]) -> T:
    known = {str(option): option for option in choices}
    if (word := str(value).strip().lower()) not in known:
        fix = suggestion(word, known, f"choose from {', '.join(known)}")
        raise InputError(f"{name} is {quoted(str(value))}", fix)
    return known[word]


def span(name: str, value: Sequence[Any]) -> tuple[float, float]:
    """Check a range: two numbers, the lower first."""
    if isinstance(value, str) or not hasattr(value, "__len__"):
        raise InputError(f"{name} is {value}", "give two numbers, as (1, 20)")
    if len(value) != 2 or number(name, value[0]) > number(name, value[1]):
        raise InputError(f"{name} is {some(value)}", "give two numbers, the lower first")
    return float(value[0]), float(value[1])


def names(given: str | Iterable[str]) -> list[str]:
    return given.split(",") if isinstance(given, str) else list(given)


def by_centre(
    name: str, given: Mapping[str, T], centres: Sequence[str], noun: str = "centre"
) -> dict[str, T]:
    """The same values under the centres' own spelling."""
    if not hasattr(given, "items"):
        raise InputError(f"{name} is no mapping", f"give it by name, as {{'{centres[0]}': ...}}")
    spelt = {identifier(centre).casefold(): centre for centre in centres}
    found: dict[str, T] = {}
    for written, value in given.items():
        centre = written if written in centres else spelt.get(identifier(str(written)).casefold())
        if centre is None:
            fix = f"choose from {some(centres, 25)}"
            raise InputError(f"{name}: the {noun} {quoted(str(written))} is unknown", fix)
        if centre in found:
            raise InputError(f"{name}: {centre} is given twice", f"give each {noun} once")
        found[centre] = value
    return found


def optional_path(path: str | Path | None) -> Path | None:
    return None if path is None else Path(path)


def is_frame(given: object) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(given, pandas.DataFrame)


def table(name: str, given: Any) -> Path | Frame:
    """Take a path or a DataFrame as a table. An index is a column, unless it only counts rows."""
    if isinstance(given, str | os.PathLike):
        return Path(given)
    if not is_frame(given):
        raise InputError(f"{name} is a {type(given).__name__}", "give a path or a pandas DataFrame")
    index = given.index
    if any(index.names) or index.dtype.kind not in "iu":
        repeats = all(level in given.columns for level in index.names)
        given = given.reset_index(drop=repeats, allow_duplicates=True)
    cells = given.astype(object).where(given.notna(), None)
    return Frame(f"the DataFrame of {name}", [*given.columns], cells.to_numpy().tolist())


def optional_table(name: str, given: Any) -> Path | Frame | None:
    return None if given is None else table(name, given)


def headings(given: Any) -> dict[str, str]:
    if not hasattr(given or {}, "items"):
        raise InputError("columns is no mapping", "give it as {'departure': 'firstseen'}")
    return {str(column): str(heading) for column, heading in (given or {}).items()}
