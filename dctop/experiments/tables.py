"""The tables of an experiment: means by cell, and differences between cells on the same seeds.

Only the seeds are independent, so whatever is averaged over cells is averaged within a seed first.
"""

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence

import pandas as pd

from agents.lies import Lie
from dctop.experiments.experiment import DONE, ExperimentHead
from dctop.experiments.measures import MEASURES, OF_ATTACKS, OF_SEARCHED_LIES
from dctop.studies.intervals import WithInterval, mean_interval, mean_share_interval, with_interval
from dctop.studies.lie_search import FoundLie

TEXT_MEASURE = "trusted"
_SHARES = {MEASURES[name].column for name in {"settled", *OF_ATTACKS} - {"bus_adds"}}
Record = dict[Hashable, object]


def tables(
    rows: pd.DataFrame, head: ExperimentHead, lies: Mapping[str, FoundLie]
) -> dict[str, pd.DataFrame]:
    """The tables that have any row."""
    varied, done = head.varied, rows[rows.status == DONE]
    columns = [MEASURES[name].column for name in head.measures]
    numbers = [column for column in columns if column != TEXT_MEASURE]
    by = [name for name in head.by if name in varied]
    pairs = [*_pairs(done, head, numbers)] if numbers else []
    found = {
        "summary": _means(done, by, columns) if 0 < len(by) < len(varied) else (),
        "means": _means(done, varied, columns),
        "effects": (first | _paired(own.groupby("seed")[numbers].mean()) for first, own in pairs),
        "differences": (
            first | dict.fromkeys(varied, "") | labels | _paired(part[numbers])
            for first, own in (pairs if len(varied) > 1 else ())
            for labels, part in _groups(own, [n for n in varied if n != first["setting"]])
        ),
        "searched": _lies(head, lies),
        "failures": (
            labels | {"runs": len(part)}
            for labels, part in _groups(rows[rows.status != DONE], [*varied, "status"])
        ),
    }
    frames = {name: pd.DataFrame([*records]) for name, records in found.items()}
    return {name: frame for name, frame in frames.items() if len(frame)}


def _groups(rows: pd.DataFrame, keys: Sequence[str]) -> Iterator[tuple[Record, pd.DataFrame]]:
    if not keys:
        yield from [({}, rows)] if len(rows) else []
    for values, part in rows.groupby([*keys], sort=False) if keys else ():
        yield dict(zip(keys, values, strict=True)), part


def _means(rows: pd.DataFrame, keys: Sequence[str], columns: Sequence[str]) -> Iterator[Record]:
    for record, part in _groups(rows, keys):
        record["runs"] = len(part)
        for column in (column for column in columns if column != TEXT_MEASURE):
            by_seed = part.groupby("seed")[column].mean().dropna()
            record.update(with_interval(column, _mean_of(column, by_seed)).items())
        if TEXT_MEASURE in columns:
            record[TEXT_MEASURE] = " or ".join(part[TEXT_MEASURE].unique())
        yield record


def _mean_of(column: str, by_seed: pd.Series) -> WithInterval:
    """A measure's mean, with an interval that keeps to its bounds."""
    if column in _SHARES and len(by_seed):
        return mean_share_interval(by_seed / 100)
    least = 0 if by_seed.min() >= 0 and not column.endswith("_pct") else -math.inf
    return _mean(by_seed, least, 100 if column == "recovered_pct" else math.inf)


def _mean(values: pd.Series, least: float = -math.inf, most: float = math.inf) -> WithInterval:
    """Values that are all alike get no interval, since one of no width would claim too much."""
    mean = mean_interval(values, least, most)
    return mean if values.nunique() > 1 else WithInterval(mean.value)


def _pairs(
    rows: pd.DataFrame, head: ExperimentHead, numbers: list[str]
) -> Iterator[tuple[Record, pd.DataFrame]]:
    """For each value of an axis but its first: its runs, less those that differ only in that."""
    for setting in head.varied:
        keys = ["seed", *(name for name in head.varied if name != setting)]
        base, *others = head.settings[setting]
        before = rows[rows[setting] == base].set_index(keys)[numbers]
        for value in others:
            after = rows[rows[setting] == value].set_index(keys)[numbers]
            if len(both := after.index.intersection(before.index, sort=False)):
                first: Record = {"setting": setting, "value": value, "against": base}
                yield first, (after.loc[both] - before.loc[both]).reset_index()


def _paired(differences: pd.DataFrame) -> Record:
    """The mean of each column, which has one difference for each seed."""
    record: Record = {"pairs": len(differences)}
    for column in map(str, differences):
        record.update(with_interval(column, _mean(differences[column].dropna())).items())
    return record


def _lies(head: ExperimentHead, lies: Mapping[str, FoundLie]) -> Iterator[Record]:
    for name, labels in head.cell_names().items():
        if (found := lies.get(name)) and not found.failure and OF_SEARCHED_LIES & {*head.measures}:
            own: Record = {"lie": _traits(found.lie)}
            own |= {"lie_of_a_pair": _traits(found.pair)} if found.pair else {}
            own["training_gain"] = found.training_gain
            yield dict(zip(head.varied, labels, strict=True)) | own


def _traits(lie: Lie) -> str:
    """A lie as it is written in Python, with only those traits in which it is not honest."""
    honest = vars(Lie())
    return f"Lie({', '.join(f'{k}={v!r}' for k, v in vars(lie).items() if v != honest[k])})"
