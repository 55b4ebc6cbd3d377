"""The figures of an experiment: one for each measure."""

import textwrap
from collections.abc import Iterator, Sequence

import pandas as pd
from matplotlib.figure import Figure

from dctop.experiments.experiment import ExperimentHead
from dctop.experiments.measures import MEASURES
from dctop.reports.figures.dots import dot_chart, reach
from dctop.reports.figures.drawing import GREY, MARKERS, Chart, blank, log_ticks, look
from dctop.reports.figures.labels import Label, place_labels
from dctop.studies.summary import StudyResult

MOST_DOTS = 60  # with more cells, a figure shows the effects of the settings in their place


def charts(study: StudyResult, head: ExperimentHead) -> Iterator[Chart]:
    means = study.tables.get("means", pd.DataFrame())
    if {"recovered", "worth_found"} <= {*head.measures} and 1 < len(means) <= 4 * MOST_DOTS:
        yield from _frontiers(means.dropna(subset=["recovered_pct", "worth_found_pct"]), head)
    for column, label, _ in map(MEASURES.__getitem__, head.measures):
        if f"{column}_low" not in means or means[column].isna().all():
            continue
        name, short = column.removesuffix("_pct"), textwrap.fill(label, 36)
        said = "means over the seeds"
        if along := _numeric_axis(means, head.varied):
            figure = _lines(means, column, short, along, [n for n in head.varied if n != along])
        elif len(means) <= MOST_DOTS or "effects" not in study.tables:
            few = [n for n in head.varied if len(head.settings[n]) <= len(MARKERS)]
            series = few[-1:] if len(head.varied) > 1 else []
            rows = [name for name in head.varied if name not in series]
            shown = means[:MOST_DOTS]
            figure = dot_chart(shown, column, short, _joined(shown, rows), _joined(shown, series))
        else:
            shown, said = (
                study.tables["effects"][:MOST_DOTS],
                "change from each setting's first value",
            )
            names = _joined(shown, ["setting", "value"])
            figure = dot_chart(shown, column, f"Change in:\n{short}", names, _joined(shown, []))
        yield Chart(name, f"{label}: {said}, with 95% confidence intervals.", figure)


def _frontiers(means: pd.DataFrame, head: ExperimentHead) -> Iterator[Chart]:
    """For each view, the share recovered against the worth found, with lines by the first axis."""
    others = [name for name in head.varied if name != "view"]
    lines = [name for name in others if len(head.settings[name]) <= len(MARKERS)][:1]
    series, rest = _joined(means, lines), [name for name in others if name not in lines]
    views = _joined(means, ["view"] if "view" in head.varied else [])
    for nth, (view, shown) in enumerate(means.groupby(views, sort=False), 1):
        figure, axes = blank(MEASURES["worth_found"].caption, MEASURES["recovered"].caption)
        for name, rows in shown.groupby(series, sort=False):
            bars = reach(rows, "recovered_pct"), reach(rows, "worth_found_pct")
            style = {"elinewidth": 0.3, "label": name, **look([*series.unique()].index(name))}
            axes.errorbar(rows.worth_found_pct, rows.recovered_pct, *bars, **style)
        if "chance_pct" in shown:
            axes.axvline(shown.chance_pct.mean(), color=GREY, linewidth=0.8, label="chance")
        axes.set(xlim=(0, 104), title=view and f"View: {view}")
        if lines:
            figure.legend(loc="outside lower center", ncols=3)
        figure.draw_without_rendering()
        points = zip(_joined(shown, rest), shown.worth_found_pct, shown.recovered_pct, strict=True)
        place_labels(axes, [Label(text, (x, y), {"size": 7}) for text, x, y in points if text])
        labelled = f" Points are labelled by {', '.join(rest)}." if rest else ""
        caption = f"What is recovered, against what is given away. Upper left is better.{labelled}"
        yield Chart(f"frontier-{nth}", caption, figure)


def _numeric_axis(means: pd.DataFrame, varied: Sequence[str]) -> str | None:
    """The first setting with three numbers or more, if the other settings make few enough lines."""
    for name in varied:
        count, is_numeric = means[name].nunique(), pd.to_numeric(means[name], "coerce").notna()
        lines = _joined(means, [other for other in varied if other != name]).nunique()
        if count > 2 and is_numeric.all() and lines <= len(MARKERS):
            return name
    return None


def _lines(means: pd.DataFrame, column: str, label: str, along: str, others: list[str]) -> Figure:
    figure, axes = blank(along.replace("kappa", "κ").replace("_", " "), label)
    placed = means.assign(**{along: means[along].astype(float)}).sort_values(along, kind="stable")
    for nth, (name, rows) in enumerate(placed.groupby(_joined(means, others), sort=False)):
        style = {"elinewidth": 0.8, "label": name, **look(nth)}
        axes.errorbar(rows[along], rows[column], reach(rows, column), **style)
    if 0 < 10 * placed[along].min() < placed[along].max():
        axes.set_xscale("log")
        log_ticks(axes.xaxis)
    if others:
        figure.legend(loc="outside upper right", ncols=2, title=", ".join(others))
    return figure


def _joined(table: pd.DataFrame, keys: Sequence[str]) -> pd.Series:
    """Each row's labels as one text, which is short enough for an axis or a legend."""
    texts = (", ".join(row[key] for key in keys) for _, row in table.iterrows())
    return pd.Series([textwrap.fill(text[-72:], 24) for text in texts], table.index)
