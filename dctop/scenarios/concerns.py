"""What a user gives as `concerns`: "drawn", "drawn=SEVERITY", or files by centre."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ctop_data.errors import InputError
from ctop_data.files import raw
from ctop_data.files.concern_table import Directory
from ctop_data.loading.drawn_concerns import drawn_concerns, places_of
from ctop_data.scenario import Scenario
from dctop import checks
from dctop.notes import tell
from deploy.concerns import ConcernFile, ConcernSource, concerns_of

DRAWN = "drawn"
OF_FILES = {"concerns": "centre", "delay_costs": "airline"}  # the settings that name secret files
GivenConcerns = float | dict[str, str]  # a severity to draw with, or paths by centre


def checked_concerns(name: str, given: Any) -> GivenConcerns:
    if (number := drawn_with(given, 1)) is not None:
        return checks.number("the severity", number, 0.001, 1000)
    return checked_files(name, given, "centre", "write drawn, drawn=2, or ZNY=zny.csv,ZDC=zdc.csv")


def drawn_with(given: Any, usual: float) -> object:
    """What follows "drawn=", or `usual` after "drawn" alone. Anything else gives None."""
    word, is_given, number = given.partition("=") if isinstance(given, str) else ("", "", "")
    if word.strip().lower() != DRAWN or "," in given:
        return None
    return number.strip() if is_given else usual


def checked_files(name: str, given: Any, whose: str, fix: str) -> dict[str, str]:
    """Check paths by party, which are a mapping or are written as A=a.csv,B=b.csv."""
    if isinstance(given, str):
        parts = [[word.strip() for word in part.split("=", 1)] for part in given.split(",")]
        if any(len(part) < 2 for part in parts) or len({part[0] for part in parts}) < len(parts):
            raise InputError(f"{name} names no {whose} for a file, or one twice", fix)
        given = {part[0]: part[1] for part in parts}
    if not isinstance(given, Mapping) or not all(
        isinstance(path, str | os.PathLike) and path for path in given.values()
    ):
        raise InputError(f"{name} is neither drawn nor a file for each {whose}", fix)
    return {party: os.fspath(path).removeprefix("file:") for party, path in given.items()}


def sources_of(
    given: GivenConcerns | None, scenario: Scenario, seed: int, read_here: bool
) -> dict[str, ConcernSource]:
    """What each centre is handed: its concerns if it runs on this machine, and else their path.

    A file is read only once, since it may be a pipe.
    """
    if not given:
        return {}
    if not isinstance(given, dict):
        return {**drawn_concerns(places_of(scenario), seed, given)}
    names = Directory.of(scenario)
    paths = checks.by_centre("concerns", given, scenario.centres)
    files = {centre: ConcernFile(path, names) for centre, path in paths.items()}
    return {c: concerns_of(c, file, tell=True) if read_here else file for c, file in files.items()}


def with_files_found(settings: Mapping[str, Any], file: Path) -> dict[str, Any]:
    """A scenario file's [negotiation], with each relative path of secrets taken from beside it.

    Up to 0.3.0 those were taken from the working folder, so a file that is only there still serves.
    """

    def found(written: str) -> str:
        if written.startswith(("/", "~")):  # on a cluster, these are the centre's own node's
            return written
        path = raw.beside(file, written)
        if not path.exists() and Path(written).exists():
            tell([f"{file}: {written} is not beside it, so the one in the working folder is used"])
            path = Path(written)
        return str(path.absolute())

    changed = {**settings}
    for key, whose in OF_FILES.items():
        if settings.get(key) and drawn_with(settings[key], 1) is None:
            given = checked_files(key, settings[key], whose, f"write drawn, or a file by {whose}")
            changed[key] = {party: found(path) for party, path in given.items()}
    return changed
