"""The figures of an incentives study."""

import textwrap
from collections.abc import Iterator

from dctop.reports.figures.dots import dot_chart
from dctop.reports.figures.drawing import Chart
from dctop.reports.words.text import lie_in_short
from dctop.studies.summary import StudyResult

_CHARTS = (
    ("gain", "gains", "gain", "The liar's gain", "What one liar gains"),
    ("others_harm", "gains", "others_harm", "The others' loss", "What one liar costs the others"),
    ("system_harm", "gains", "system_harm", "Rise in system cost", "What it costs the system"),
    ("collusion", "collusion", "gain", "The pair's gain", "What two gain by colluding"),
    ("all_lying", "all_lying", "system_harm", "Rise in system cost", "What it costs if all lie"),
)


def charts(study: StudyResult) -> Iterator[Chart]:
    for name, table, column, label, caption in _CHARTS:
        if table in study.tables:
            rows = study.tables[table]
            figure = dot_chart(rows, column, label, rows.strategy.map(_tick), rows.policy)
            yield Chart(name, f"{caption}: means, with 95% confidence intervals.", figure)


def _tick(strategy: str) -> str:
    return textwrap.fill(lie_in_short(strategy), 20, max_lines=2, placeholder="…")
