"""A scenario's TOML file, which names its tables and settings."""

import json
import re
import tomllib
from collections.abc import Iterable
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any, get_args

import msgspec

from ctop_data.cost.settings import RECOMMENDED, CostSettings, MetricName
from ctop_data.errors import Findings, InputError, quoted, suggestion
from ctop_data.files import raw, spelling
from ctop_data.files.program_keys import Fault, ProgramKeys, program_keys, tidy
from ctop_data.files.unused import note_unused
from ctop_data.times import unix_time

FORMAT = 1
METRICS = [name for name in get_args(MetricName) if name != "custom"]

_FCA_TITLE = re.compile(r"(?im)^[ \t]*\[+ *program\.fcas\b")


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
    negotiation: dict[str, Any] = {}  # this scenario's defaults for the settings of a run
    program: ProgramKeys | None = None

    @property
    def decision_s(self) -> float | None:
        return unix_time(self.decision_time) if self.decision_time else None

    def toml(self) -> str:
        top = msgspec.to_builtins(self)
        usual = msgspec.to_builtins(CostSettings())
        cost = {k: v for k, v in top.pop("cost").items() if v != usual[k] or k == "metric"}
        program = top.pop("program") or {}
        fcas = [("[[program.fcas]]", fca) for fca in program.pop("fcas", ())]
        tables = [
            ("[cost]", cost),
            ("[negotiation]", top.pop("negotiation")),
            ("[program]", program),
        ]
        lines = [*_assignments(top)]
        for title, table in (*tables, *fcas):
            lines += ["", title, *_assignments(table)] if table else []
        return "\n".join([*lines, ""])


def read_manifest(path: Path, findings: Findings, options: str | None = None) -> Manifest:
    """With `options`, the file need not name an option table."""
    text = raw.read_text(path, findings)
    try:
        top = tidy(tomllib.loads(text))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        mend = 'write each line as key = "value", with straight quotes and / in paths'
        raise InputError(f"it is not valid TOML: {error}", mend, path) from None

    def fault(
        key: str, problem: str, mend: str, start: int = 0, end: int = len(text)
    ) -> InputError:
        found = re.compile(rf"(?im)^[ \t\[\"]*{re.escape(key)}\b").search(text, start, end)
        at = found.start() if found else start or None
        return InputError(problem, mend, path, None if at is None else text.count("\n", 0, at) + 1)

    fca_starts = [*(title.start() for title in _FCA_TITLE.finditer(text)), len(text)]

    def fault_in_fca(at: int) -> Fault:
        edges = fca_starts[at : at + 2]
        return partial(fault, start=edges[0], end=edges[1]) if edges[1:] else fault

    if top.get("format", FORMAT) != FORMAT:
        problem = f"it has format {top['format']!r}, and this dctop reads format {FORMAT}"
        raise fault("format", problem, "upgrade dctop, or write format = 1")
    program = program_keys(top.pop("program"), fault, fault_in_fca) if "program" in top else None
    cost = top["cost"] = tidy(top["cost"]) if isinstance(top.get("cost"), dict) else {}
    if isinstance(top.get("negotiation"), dict):
        top["negotiation"] = tidy(top["negotiation"])
    for table, kind in ((top, Manifest), (cost, CostSettings)):
        for key in [key for key in table if key not in kind.__struct_fields__]:
            findings.fault(fault(key, f"the key {quoted(key)} is unknown", _key_mend(key, kind)))
            del table[key]
    usual = RECOMMENDED if program else CostSettings()
    cost.setdefault("rtc_weight", usual.rtc_weight)
    metric = cost["metric"] = str(cost.get("metric", usual.metric)).lower()
    if metric not in METRICS:
        mend = suggestion(metric, METRICS, f"choose from {', '.join(METRICS)}")
        findings.fault(fault("metric", f"there is no metric {quoted(metric)}", mend))
        del cost["metric"]
    if "capacity" in cost and metric != "overload":
        advice = {"capacity": "only the metric overload has one"}
        note_unused(path, "keys", advice, findings, advice)
    if top.setdefault("options", options) is None:
        raise InputError("it names no option table", 'add options = "options.csv"', path)
    try:
        if isinstance(written := top.get("decision_time"), str):
            top["decision_time"] = spelling.moment(written)
        return msgspec.structs.replace(msgspec.convert(top, Manifest), program=program)
    except InputError as error:
        raise fault("decision_time", error.problem, error.mend) from None
    except msgspec.ValidationError as error:
        expected, _, place = str(error).partition(" - at ")
        key = re.findall(r"\.(\w+)", f".cost{place}")[-1]
        raise fault(key, f"{key} has a wrong value", expected.lower().replace("`", "")) from None


def _key_mend(key: str, kind: type[msgspec.Struct]) -> str:
    if key in CostSettings.__struct_fields__:
        return "move it under [cost]"
    if key in Manifest.__struct_fields__:
        return "move it above [cost]"
    if key in ProgramKeys.__struct_fields__:
        return "move it under [program]"
    return suggestion(key, kind.__struct_fields__, f"use {', '.join(kind.__struct_fields__)}")


def _assignments(table: dict[str, Any]) -> Iterable[str]:
    return (f"{key} = {_value(value)}" for key, value in table.items() if value is not None)


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_value(k)} = {_value(v)}" for k, v in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False)
