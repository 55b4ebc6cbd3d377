"""What a user gives as `concerns`: "drawn", "drawn=SEVERITY", or files by centre."""

import os
from collections.abc import Mapping
from typing import Any

from ctop_data.errors import InputError
from ctop_data.files.concern_table import Directory
from ctop_data.loading.drawn_concerns import drawn_concerns, places_of
from ctop_data.scenario import Scenario
from dctop import checks
from deploy.concerns import ConcernFile, ConcernSource, concerns_of

DRAWN = "drawn"
GivenConcerns = float | dict[str, str]  # a severity to draw with, or paths by centre

_MEND = "write drawn, drawn=2, or ZNY=zny.csv,ZDC=zdc.csv"


def checked_concerns(name: str, given: Any) -> GivenConcerns:
    if isinstance(given, str):
        parts = [[word.strip() for word in part.split("=", 1)] for part in given.split(",")]
        if len(parts) == 1 and parts[0][0].lower() == DRAWN:
            return checks.number("the severity", [*parts[0], 1][1], 0.001, 1000)
        if any(len(part) < 2 for part in parts) or len({part[0] for part in parts}) < len(parts):
            raise InputError(f"{name} names no centre for a file, or one twice", _MEND)
        given = {part[0]: part[1] for part in parts}
    if not isinstance(given, Mapping) or not all(
        isinstance(path, str | os.PathLike) and path for path in given.values()
    ):
        raise InputError(f"{name} is neither drawn nor a file for each centre", _MEND)
    return {centre: os.fspath(path).removeprefix("file:") for centre, path in given.items()}


def sources_of(
    given: GivenConcerns | None, scenario: Scenario, seed: int, read_here: bool
) -> dict[str, ConcernSource]:
    """What each centre is handed. A file stays a path, and is tried now only if they run here."""
    if not given:
        return {}
    if not isinstance(given, dict):
        return {**drawn_concerns(places_of(scenario), seed, given)}
    names = Directory.of(scenario)
    paths = checks.by_centre("concerns", given, scenario.centres)
    files = {centre: ConcernFile(path, names) for centre, path in paths.items()}
    for centre in files if read_here else ():
        concerns_of(centre, files[centre], tell=True)
    return {**files}
