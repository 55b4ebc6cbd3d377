"""One value of one setting in an experiment: how it is listed, checked and labelled."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from broadcast.mechanism import Mechanism
from ctop_data.errors import InputError, name_of, printable
from ctop_data.files import raw
from ctop_data.loading.lookup import BUILT_IN
from ctop_data.scenario import Scenario
from dctop import checks, keywords
from dctop.experiments.attacks import MOST_DAYS, Attack
from dctop.privacy.concerns.fitting import DECLARED
from dctop.runs.own_code import ROLES, found_code, is_own, label_of, strategy_of
from dctop.runs.typed_settings import RunSettings
from dctop.scenarios.concerns import OF_FILES, with_files_found
from dctop.scenarios.defaults import checked_settings
from regulator.policies import Policy

OF_THE_SCENARIO = "scenario", *keywords.SCENARIO
_OF_A_RUN = *sorted(RunSettings.__optional_keys__ - {"seed"}), "reserves"
SETTINGS = *OF_THE_SCENARIO, *_OF_A_RUN, *Attack._fields
BUILT_IN_ESTIMATOR = "built-in"
_LISTS = "reserve_range", "artccs"  # one value of these is a list itself
_PATHS = "scenario", "navdata", "boundaries", "tracks", "background", "sectors"
_KINDS = {"mechanism": Mechanism, "policy": Policy}


def listed_values(key: str, given: Any) -> list[Any]:
    if not isinstance(given, list | tuple | range):
        return [given]
    is_one = key in _LISTS and given and not any(isinstance(each, list | tuple) for each in given)
    return [given] if is_one else [*given]


def checked_value(key: str, value: Any, file: Path | None) -> Any:
    """A value as `run` takes it, with any code imported. "none" stands for the default."""
    if value is None or (isinstance(value, str) and value.strip().lower() == "none"):
        return None
    if isinstance(value, str) and not value.strip():
        raise InputError(f"{key} is empty", 'give a value, or "none" for the default')
    value = value if key in _PATHS else unquoted(value)
    if isinstance(value, bool):
        raise InputError(f"{key} is {str(value).lower()}", "give a number or a name")
    home = file and file.parent
    if key in Attack._fields:
        return _of_the_attack(key, value, home)
    if key in ROLES and is_own(value):
        return found_code(key, value, _KINDS.get(key), home)
    if key in ("strategies", "reserves", "columns") and not isinstance(value, Mapping):
        raise InputError(f"{key} is no table", 'write it by name, as { ZAU = "..." }')
    if key == "strategies":
        return {centre: strategy_of(own, home) for centre, own in value.items()}
    if key in _PATHS and isinstance(value, int | float | list | dict):
        raise InputError(f"{key} is a {name_of(type(value))}", "give a name or a path, in quotes")
    if file and key in _PATHS and value not in (*BUILT_IN, "built-in"):
        return raw.beside(file, str(value))
    if file and key in OF_FILES:
        value = with_files_found({key: value}, file)[key]
    if key not in (*OF_THE_SCENARIO, "reserves"):
        checked_settings({key: value})
    return value


def _of_the_attack(key: str, value: Any, home: Path | None) -> Any:
    match key:
        case "estimator":
            return None if value == BUILT_IN_ESTIMATOR else found_code(key, value, None, home)
        case "evidence":
            return checks.number(key, value, -DECLARED, DECLARED)
        case "days":
            return checks.whole(key, value, high=MOST_DAYS)
    return str(value).strip()


def unquoted(value: Any) -> Any:
    """A whole number that was written in quotes, as a number. Anything else stays as it is."""
    return int(value) if isinstance(value, str) and value.isdecimal() and not value[30:] else value


def label_for(key: str, value: Any, nth: int) -> str:
    """What the tables call a value. Reserves are secret, so they go by their place in the list."""
    match value:
        case Mapping() if key == "reserves":
            return f"list {nth}"
        case Mapping():
            return " ".join(f"{k}={label_for(key, v, nth)}" for k, v in value.items()) or "none"
        case list() | tuple():
            joint = " to " if key == "reserve_range" else " "
            return joint.join(label_for(key, each, nth) for each in value)
        case int() | float():
            return f"{value:.12g}"
        case str() | os.PathLike() | None:
            return printable(str(value or "none").strip())
        case Scenario():
            return printable(value.name)
    return printable(label_of(value))
