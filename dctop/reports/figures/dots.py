"""A figure of estimates with their intervals, in rows and series."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ctop_data.arrays import Floats
from dctop.reports.figures.drawing import COLOURS, COLUMN_IN, GREY, MARKERS, blank


def reach(table: pd.DataFrame, column: str) -> list[Floats]:
    """How far each estimate's interval reaches below it and above it, as `errorbar` takes that."""
    ends = table[column] - table[f"{column}_low"], table[f"{column}_high"] - table[column]
    return [np.nan_to_num(end).clip(0) for end in ends]


def dot_chart(
    table: pd.DataFrame, column: str, label: str, row_of: pd.Series, series_of: pd.Series
) -> Figure:
    """Plot a column of a table. If a few values dwarf the rest, its axis is symlog."""
    figure, axes = blank(label, "")
    names, series = [*dict.fromkeys(row_of)], [*dict.fromkeys(series_of)]
    figure.set_figheight(max(COLUMN_IN[1], 0.9 + 0.11 * len(table), 0.9 + 0.25 * len(names)))
    for at, name in enumerate(series):
        rows, look = table[series_of == name], at % len(MARKERS)
        places = row_of[rows.index].map(names.index) + 0.7 * ((at + 0.5) / len(series) - 0.5)
        style: dict[str, Any] = {"fmt": MARKERS[look], "color": COLOURS[look], "elinewidth": 0.8}
        axes.errorbar(rows[column], places, xerr=reach(rows, column), label=name[:20], **style)
    sizes = table[column].abs()
    if (usual := sizes[sizes > 1e-9].quantile(0.7)) * 10 < sizes.max():
        axes.set_xscale("symlog", linthresh=10 ** np.ceil(np.log10(usual)), linscale=2)
        axes.xaxis.set_major_formatter("{x:g}")
    if axes.get_xlim()[0] <= 0 <= axes.get_xlim()[1]:
        axes.axvline(0, color=GREY, linewidth=0.8)
    axes.set_yticks(range(len(names)), names)
    axes.set_yticks(np.arange(len(names) - 1) + 0.5, minor=True)
    axes.grid(False, axis="y")
    axes.grid(True, axis="y", which="minor")
    axes.set_ylim(len(names) - 0.5, -0.5)
    if any(series):
        figure.legend(loc="outside upper right", ncols=4 - (len(series) > 4), columnspacing=1)
    return figure
