"""How a result shows itself: its verdict, a notebook's tables, and its map.

What draws is imported only when it is needed, since that takes a while.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from ctop_data.scenario import Scenario
from dctop.reports.judgement import Judgement
from dctop.reports.summary import RunSummary
from dctop.reports.words.verdict import Finding, findings
from dctop.runs.result import Finished, R, Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def displayable(finished: Finished[R], judge: Callable[[], Judgement]) -> R:
    """The result, able to show itself. It keeps the scenario's arrays, but not its model."""
    return finished.result.shown_by(_Display(replace(finished.scenario, metric=None), judge))


def findings_of(result: Result) -> list[Finding]:
    """The verdict on a result that `displayable` gave."""
    display: _Display = vars(result)["_display"]
    return findings(RunSummary(result, display.scenario), display.judge())


@dataclass(frozen=True)
class _Display:
    scenario: Scenario
    judge: Callable[[], Judgement]

    def html(self, result: Result) -> str:
        from dctop.reports import html
        from dctop.reports.words import program_text, text, verdict

        lines = [verdict.ending(result), *map(": ".join, findings_of(result))]
        plans = [program_text.compared_table(result)] if result.faa else []
        tables = [text.centres_table(result), *plans]
        return html.rendered("notebook.html", lines=lines, tables=tables)

    def figure(self, result: Result) -> "Figure":
        from dctop.reports.figures.canvas import Canvas
        from dctop.reports.figures.drawing import styled
        from dctop.reports.figures.map_chart import map_chart
        from dctop.reports.figures.overview import Overview

        with styled():
            overview = Overview(Canvas.of(self.scenario), RunSummary(result, self.scenario))
            return map_chart(overview).figure
