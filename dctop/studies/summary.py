"""Read a study's folder back, and group its rows."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ctop_data.arrays import Floats
from ctop_data.errors import Findings
from ctop_data.files import raw
from ctop_data.files.tables.columns import Schema
from ctop_data.files.tables.reader import parse_table
from ctop_data.files.tables.sheets import to_csv
from ctop_data.files.tables.table import Table
from dctop.notes import tell
from dctop.studies.head import TRIALS_FILE

QUARTILE_GROUPS = "low", "middle", "high"


@dataclass(frozen=True)
class StudyResult:
    """A study's rows, and the tables that sum them up, by name."""

    folder: Path
    trials: pd.DataFrame = field(repr=False)
    tables: dict[str, pd.DataFrame] = field(repr=False)

    def to_frame(self) -> pd.DataFrame:
        return self.trials

    def records(self, name: str) -> list[dict[str, Any]]:
        table = self.tables[name]
        return list(table.astype(object).where(table.notna(), None).to_dict("records"))

    def to_dict(self) -> dict[str, Any]:
        """What the command prints with --json."""
        tables: dict[str, Any] = {name: self.records(name) for name in self.tables}
        for name, records in tables.items():
            if {"policy", "strategy", "gain"} <= {
                *self.tables[name]
            }:  # by policy, and then by strategy
                tables[name] = {}
                for record in records:
                    by_strategy = tables[name].setdefault(record.pop("policy"), {})
                    by_strategy[record.pop("strategy")] = record
        return {"folder": str(self.folder), "trials": self.trials.trial.nunique(), **tables}


def read_trials(
    folder: Path, columns: Sequence[str], text: Collection[str] = (), optional: Collection[str] = ()
) -> pd.DataFrame:
    """Read trials.csv. All columns but the `text` ones have numbers, unless they are `optional`."""
    findings = Findings()
    file = folder / TRIALS_FILE
    data = raw.read_bytes(file)
    whole, _, last = data.rpartition(b"\n")
    if data.startswith(to_csv([columns])) and last:
        findings.note(f"{file}: left out the last row, which a stopped study has not finished")
        data = whole
    schema = Schema(dict.fromkeys(columns, ()), keeps_repeats=True)
    table = parse_table(data, file, schema, findings)
    findings.raise_first()
    tell(findings.notes)
    cells = dict(
        zip(table.headings, zip(*(row for _, row in table.lines), strict=True), strict=True)
    )
    return pd.DataFrame(
        {
            name: cells[name]
            if name in text
            else _numbers(table, name, cells[name], name in optional)
            for name in columns
        }
    )


def _numbers(table: Table, column: str, cells: Sequence[str], is_optional: bool) -> Any:
    """Read a column of numbers: quickly as dctop wrote them, or else as a spreadsheet did."""
    with suppress(ValueError):
        if np.isfinite(values := np.array(cells, np.float64)).all():
            return _whole_if_possible(values)
    pairs = zip(table, cells, strict=True)
    read = [
        np.nan if is_optional and not cell.strip() else row.number(column) for row, cell in pairs
    ]
    return _whole_if_possible(np.array(read))


def _whole_if_possible(values: Floats) -> Any:
    return values.astype(np.int64) if ((values % 1 == 0) & (abs(values) < 2**53)).all() else values


def quartile_group(values: pd.Series) -> pd.Series:
    """The paper's groups: the lowest quarter, the middle half and the highest quarter."""
    low, high = values.quantile([0.25, 0.75])
    group = np.where(values < low, "low", np.where(values > high, "high", "middle"))
    return pd.Series(pd.Categorical(group, QUARTILE_GROUPS), values.index)
