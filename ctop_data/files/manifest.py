"""A scenario's TOML file, which names its tables and settings."""

import json
import re
import tomllib
from collections.abc import Iterable
from datetime import datetime
from pathlib import Path
from typing import Any, get_args

import msgspec

from ctop_data.cost.settings import CostSettings, MetricName
from ctop_data.errors import Findings, InputError, quoted, suggestion
from ctop_data.files import raw, spelling

FORMAT = 1
METRICS = [name for name in get_args(MetricName) if name != "custom"]


class Manifest(msgspec.Struct, frozen=True, kw_only=True):
    """Its paths are relative to the file."""

    format: int = FORMAT
    name: str = ""
    artccs: tuple[str, ...] | None = None  # by default, every centre that an option crosses
    options: str
    tracks: str | None = None
    navdata: str | None = None
    boundaries: str | None = None
    decision_time: datetime | None = None
    columns: dict[str, str] | None = None  # the tables' own headings, by our names
    cost: CostSettings = CostSettings()

    def toml(self) -> str:
        top = msgspec.to_builtins(self)
        usual = msgspec.to_builtins(CostSettings())
        cost = {k: v for k, v in top.pop("cost").items() if v != usual[k] or k == "metric"}
        return "\n".join([*_assignments(top), "", "[cost]", *_assignments(cost), ""])


def read_manifest(path: Path, findings: Findings) -> Manifest:
    text = raw.read_text(path, findings)
    try:
        top = _tidy(tomllib.loads(text))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        mend = 'write each line as key = "value", with straight quotes and / in paths'
        raise InputError(f"it is not valid TOML: {error}", mend, path) from None

    def fault(key: str, problem: str, mend: str) -> InputError:
        line = re.search(rf"(?im)^[ \t\[\"]*{re.escape(key)}\b", text)
        return InputError(problem, mend, path, line and text.count("\n", 0, line.start()) + 1)

    if top.get("format", FORMAT) != FORMAT:
        problem = f"it has format {top['format']!r}, and this dctop reads format {FORMAT}"
        raise fault("format", problem, "upgrade dctop, or write format = 1")
    cost = top["cost"] = _tidy(top["cost"]) if isinstance(top.get("cost"), dict) else {}
    for table, kind in ((top, Manifest), (cost, CostSettings)):
        for key in [key for key in table if key not in kind.__struct_fields__]:
            findings.fault(fault(key, f"the key {quoted(key)} is unknown", _key_mend(key, kind)))
            del table[key]
    metric = cost["metric"] = str(cost.get("metric", "eigen")).lower()
    if metric not in METRICS:
        mend = suggestion(metric, METRICS, f"choose from {', '.join(METRICS)}")
        findings.fault(fault("metric", f"there is no metric {quoted(metric)}", mend))
        del cost["metric"]
    if "options" not in top:
        raise InputError("it names no option table", 'add options = "options.csv"', path)
    try:
        if isinstance(written := top.get("decision_time"), str):
            top["decision_time"] = spelling.moment(written)
        return msgspec.convert(top, Manifest)
    except InputError as error:
        raise fault("decision_time", error.problem, error.mend) from None
    except msgspec.ValidationError as error:
        expected, _, place = str(error).partition(" - at ")
        key = re.findall(r"\.(\w+)", f".cost{place}")[-1]
        raise fault(key, f"{key} has a wrong value", expected.lower().replace("`", "")) from None


def _tidy(table: dict[str, Any]) -> dict[str, Any]:
    return {
        key.strip().lower().replace("-", "_"): value.strip() if isinstance(value, str) else value
        for key, value in table.items()
    }


def _key_mend(key: str, kind: type[msgspec.Struct]) -> str:
    if key in CostSettings.__struct_fields__:
        return "move it under [cost]"
    if key in Manifest.__struct_fields__:
        return "move it above [cost]"
    return suggestion(key, kind.__struct_fields__, f"use {', '.join(kind.__struct_fields__)}")


def _assignments(table: dict[str, Any]) -> Iterable[str]:
    return (f"{key} = {_value(value)}" for key, value in table.items() if value is not None)


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_value(k)} = {_value(v)}" for k, v in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False)
