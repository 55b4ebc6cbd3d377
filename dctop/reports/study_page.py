"""A study's report, with its figures and tables as files beside it."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from ctop_data.errors import InputError, counted, quoted, some
from ctop_data.files import raw
from ctop_data.files.tables.sheets import to_csv
from dctop import folders
from dctop.experiments import tables
from dctop.experiments.experiment import Experiment, ExperimentHead
from dctop.experiments.measures import MEASURES
from dctop.notes import tell
from dctop.reports.figures import (
    concern_charts,
    experiment_charts,
    incentive_charts,
    privacy_charts,
    sweep_charts,
)
from dctop.reports.figures.drawing import Chart, picture, styled
from dctop.reports.html import write_page
from dctop.reports.words import text
from dctop.studies import (
    concern_tables,
    incentive_tables,
    privacy_tables,
    privacy_test,
    sweep_tables,
)
from dctop.studies.concern_study import ConcernStudy
from dctop.studies.head import EXPERIMENT, StudyHead, kind_in
from dctop.studies.incentives import IncentivesStudy
from dctop.studies.intervals import METHODS
from dctop.studies.lie_search import stored_lies
from dctop.studies.privacy_study import PrivacyStudy
from dctop.studies.study import Study
from dctop.studies.summary import StudyResult, read_trials
from dctop.studies.sweeps import Sweep

FIGURES_FOLDER, TABLES_FOLDER = "figures", "tables"
MOST_ROWS, PAGE_WIDTH = 200, 125  # of a table on the page; the second is in characters
OVERSTATED_ROUNDS = (
    "its trials from dctop 0.3.0 count the amendments too early, so its leakage by round is too "
    "high; run the study again in a new folder for that table"
)


class PageContents(NamedTuple):
    """What a report shows. The charts are drawn as they are asked for."""

    title: str
    facts: list[str]
    study: StudyResult
    charts: Iterable[Chart]


def report_study(folder: Path) -> StudyResult:
    """Write a study's figures, tables and page from the rows that it has so far."""
    is_experiment = kind_in(folder) == EXPERIMENT
    title, facts, study, charts = (_of_experiment if is_experiment else _of_preset)(folder)
    (folder / FIGURES_FOLDER).mkdir(exist_ok=True)
    (folder / TABLES_FOLDER).mkdir(exist_ok=True)
    with styled():
        pictures = [picture(chart, folder / FIGURES_FOLDER) for chart in charts]
    shown = []
    for name, table in study.tables.items():
        records = study.records(name)
        lines = [list(table.columns), *(list(record.values()) for record in records)]
        raw.write_whole(folder / TABLES_FOLDER / f"{name}.csv", to_csv(lines))
        whole, caption = text.records_table(records[:MOST_ROWS]), text.CAPTIONS[name]
        if len(records) > MOST_ROWS:
            caption += f" These are the first {MOST_ROWS} rows of {TABLES_FOLDER}/{name}.csv."
        shown.append((caption, whole.split(PAGE_WIDTH) if is_experiment else [whole]))
    values = {"facts": facts, "pictures": pictures, "methods": METHODS, "tables": shown}
    write_page(folder, "study.html", title=title, **values)
    return study


def _of_experiment(folder: Path) -> PageContents:
    head = folders.read_json(file := folder / folders.STUDY_FILE, ExperimentHead)
    for name in {*head.measures} - MEASURES.keys():
        raise InputError(f"it has the unknown measure {quoted(name)}", "upgrade dctop", file)
    columns, words = Experiment.columns_of(head), [*head.varied, "status", tables.TEXT_MEASURE]
    rows = read_trials(folder, columns, words, optional=columns[2:])
    study = StudyResult(folder, rows, tables.tables(rows, head, stored_lies(folder)))
    facts = [counted(len(rows), "run"), counted(rows.seed.nunique(), "seed")]
    facts += [f"{name}: {some(map(_apart, labels), 8)}" for name, labels in head.settings.items()]
    return PageContents(
        f"Experiment: {head.name}", facts, study, experiment_charts.charts(study, head)
    )


def _apart(label: str) -> str:
    """A label as it stands in a list that commas divide."""
    return f"({label})" if "," in label else label


def _of_preset(folder: Path) -> PageContents:
    head = folders.read_json(file := folder / folders.STUDY_FILE, StudyHead)

    def rows_of(kind: type[Study[StudyHead]]) -> pd.DataFrame:
        return read_trials(folder, kind.columns_of(head), kind.text_columns)

    match head.kind:
        case "sweep":
            found, charts = sweep_tables.tables(rows := rows_of(Sweep)), sweep_charts.charts
        case "privacy":
            found = privacy_tables.tables(rows := rows_of(PrivacyStudy), head)
            charts = privacy_charts.charts
            if head.edition < 3 and head.settings.policy == "amend":
                tell([f"{folder}: {OVERSTATED_ROUNDS}"])
        case "privacy test":
            found = privacy_test.tables(rows := rows_of(privacy_test.PrivacyTest))
            charts = privacy_charts.bound_charts
        case "concerns":
            found = concern_tables.tables(rows := rows_of(ConcernStudy))
            charts = concern_charts.charts
        case "incentives":
            found = incentive_tables.tables(rows := rows_of(IncentivesStudy), stored_lies(folder))
            charts = incentive_charts.charts
        case _:
            raise InputError(
                f"it is of the unknown kind {quoted(head.kind)}", "upgrade dctop", file
            )
    settings, (low, high) = head.settings, head.kappa_range
    policy = "" if head.policies else settings.policy
    facts = [
        counted(rows.trial.nunique(), "trial"),
        f"{head.metric} metric",
        *text.rules_facts(settings.mechanism, settings.phases, policy),
        *([f"the reserve of {head.target}"] if head.target else []),
        f"{settings.search} search",
        f"κ = {low:g}" if low == high else f"κ from {low:g} to {high:g}",
        "reserves from {:g} to {:g}".format(*head.reserve_range),
    ]
    title = "Privacy study" if head.kind == "privacy" else head.kind.capitalize()
    study = StudyResult(folder, rows, found)
    return PageContents(f"{title}: {head.name}", facts, study, charts(study))
