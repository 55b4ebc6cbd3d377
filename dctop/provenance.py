"""Record in a folder which software and which command wrote it."""

import platform
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from importlib.metadata import version
from itertools import pairwise
from pathlib import Path

import msgspec

from ctop_data.errors import some
from dctop import folders
from dctop.notes import tell
from dctop.version import __version__

FILE = "provenance.json"
# Those whose releases can move a result: by their arithmetic, their random streams or their data.
PACKAGES = (
    *("airportsdata", "deap", "llvmlite", "numba", "numpy", "pandas"),
    *("pyproj", "scipy", "shapely", "tzdata"),
)
SECRET_FLAGS = "--reserves", "--coalition", "--address"
OWN_CODE_FLAGS = "--policy", "--search", "--metric", "--mechanism"  # no run folder names such code
LEFT_OUT = "--strategies"  # it is secret even that any were given
HIDDEN = "(hidden)"

_COMMANDS: list[list[str]] = []  # the one under way, if dctop was called from a shell


class Invocation(msgspec.Struct, frozen=True):
    """One call of dctop that negotiated in a folder. A call from Python has no command."""

    versions: dict[str, str]
    command: list[str] | None


class Provenance(msgspec.Struct):
    """provenance.json: the call that began the work, and each other one that has continued it."""

    calls: list[Invocation]


@contextmanager
def commanded(arguments: Sequence[str]) -> Iterator[None]:
    """Take these to be the arguments of the command under way. Secrets are dropped at once."""
    words = ["dctop"]
    for before, word in pairwise(["", *arguments]):
        flag, _, value = word.partition("=") if word.startswith("--") else (before, "", word)
        is_secret = flag in SECRET_FLAGS or (flag in OWN_CODE_FLAGS and ":" in value)
        if flag != LEFT_OUT:
            words.append(word.removesuffix(value) + HIDDEN if value and is_secret else word)
    _COMMANDS.append(words)
    try:
        yield
    finally:
        _COMMANDS.pop()


def record(folder: Path) -> None:
    """Add this call to a folder's record, with a note if its work began with other releases."""
    file, now = folder / FILE, Invocation(_versions(), _COMMANDS[-1] if _COMMANDS else None)
    calls = folders.read_json(file, Provenance).calls if file.exists() else []
    then = calls[-1].versions if calls else {}
    if moved := [f"{name} {was}" for name, was in then.items() if now.versions.get(name) != was]:
        tell([f"{folder}: it was last written with {some(moved)}, so results may differ a little"])
    if now not in calls[-1:]:
        folders.write_json(file, Provenance([*calls, now]))


@cache
def _versions() -> dict[str, str]:
    own = {"dctop": __version__, "python": platform.python_version()}
    return own | {name: version(name) for name in PACKAGES}
