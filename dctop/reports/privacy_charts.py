"""The figures of a privacy study."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dctop.reports.drawing import COLOURS, MARKERS, Chart, blank, log_ticks, look
from dctop.studies.privacy_tables import mean_bits, whole
from dctop.studies.summary import StudyResult

KAPPA_BINS = 8
BITS = "Bits gained per reserve"


def charts(study: StudyResult) -> Iterator[Chart]:
    tables, first = study.tables, study.trials.defence.iloc[0]
    under = f"with the defence “{first}”. Bands and bars are 95% confidence intervals."
    yield Chart("leakage_by_round", f"Leakage by round, {under}", _by_round(tables["rounds"]))
    rows = whole(study.trials[study.trials.defence == first])
    yield Chart("leakage_by_kappa", f"Leakage against κ, {under}", _by_kappa(rows))
    caption = f"Leakage through each channel alone, {under}"
    yield Chart("leakage_by_channel", caption, _by_channel(tables["channels"]))
    for name, label in (("system_cost", "Median system cost"), ("mean_rounds", "Mean rounds")):
        caption = (
            f"The frontier: the observer's gain against {label.lower()}. Lower left is better."
        )
        figure = _frontier(tables["defences"], name, label)
        yield Chart(f"frontier_{name.rpartition('_')[2]}", caption, figure)


def _band(axes: Axes, series: int, label: str, x: list[float], bits: np.ndarray) -> None:
    axes.plot(x, bits[:, 0], label=label, **look(series))
    axes.fill_between(x, bits[:, 1], bits[:, 2], color=COLOURS[series], alpha=0.15, linewidth=0)
    axes.set_ylim(0, max(axes.get_ylim()[1], 1.05 * bits.max()))


def _by_round(table: pd.DataFrame) -> Figure:
    figure, axes = blank("After round", BITS)
    for at, (view, rows) in enumerate(table.groupby("view", sort=False)):
        bits = rows[["bits", "bits_low", "bits_high"]].to_numpy()
        _band(axes, at, view.capitalize(), list(rows.until_round), bits)
    axes.set_xticks(table.until_round.unique())
    figure.legend(loc="outside upper right", ncols=3)
    return figure


def _by_kappa(rows: pd.DataFrame) -> Figure:
    figure, axes = blank("κ", BITS)
    trials = rows.drop_duplicates("trial").sort_values("kappa").trial.to_numpy()
    bins = np.array_split(trials, max(1, min(KAPPA_BINS, len(trials) // 10)))
    for at, (view, seen) in enumerate(rows.groupby("view", sort=False)):
        parts = [seen[seen.trial.isin(part)] for part in bins]
        kappas = [part.kappa.median() for part in parts]
        _band(axes, at, view.capitalize(), kappas, np.array([*map(mean_bits, parts)]))
    axes.set_xscale("log")
    log_ticks(axes.xaxis)
    figure.legend(loc="outside upper right", ncols=3)
    return figure


def _by_channel(table: pd.DataFrame) -> Figure:
    figure, axes = blank(BITS, "")
    names = [f"{row.channel.capitalize()}\n({row.view})" for row in table.itertuples()]
    axes.barh(names, table.bits, xerr=_reach(table, "bits"), color=COLOURS[4])
    axes.invert_yaxis()
    axes.grid(False, axis="y")
    return figure


def _frontier(table: pd.DataFrame, column: str, label: str) -> Figure:
    figure, axes = blank(label, "Observer's bits per reserve")
    figure.set_figheight(figure.get_figheight() + 0.17 * len(table) / 2)
    for at in range(len(table)):
        row, shape = table.iloc[[at]], at % len(MARKERS)
        axes.errorbar(
            row[column],
            row.observer_bits,
            _reach(row, "observer_bits"),
            _reach(row, column) if f"{column}_low" in table else None,
            fmt=MARKERS[shape],
            color=COLOURS[shape],
            markersize=6 if at < len(MARKERS) else 9,
            fillstyle="full" if at < len(MARKERS) else "none",
            elinewidth=0.7,
            label=row.defence.iloc[0],
        )
    axes.set_ylim(0, None)
    figure.legend(loc="outside upper right", ncols=2)
    return figure


def _reach(table: pd.DataFrame, column: str) -> list[pd.Series]:
    """How far an interval reaches below and above its value."""
    return [table[column] - table[f"{column}_low"], table[f"{column}_high"] - table[column]]
