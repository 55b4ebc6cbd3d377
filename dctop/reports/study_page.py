"""A study's report, with its figures and tables as files beside it."""

from pathlib import Path

from ctop_data.errors import InputError, counted, quoted
from ctop_data.files import raw
from ctop_data.files.sheets import to_csv
from dctop import folders
from dctop.reports import incentive_charts, privacy_charts, sweep_charts, text
from dctop.reports.drawing import picture, styled
from dctop.reports.html import write_page
from dctop.studies import incentive_tables, privacy_tables, sweep_tables
from dctop.studies.incentives import IncentivesStudy
from dctop.studies.lie_search import stored_lies
from dctop.studies.privacy_study import PrivacyStudy
from dctop.studies.summary import StudyResult, read_trials
from dctop.studies.sweeps import columns_of
from dctop.studies.trials import StudyHead

FIGURES_FOLDER, TABLES_FOLDER = "figures", "tables"


def report_study(folder: Path) -> StudyResult:
    """Write a study's figures, tables and page from the rows that it has so far."""
    head = folders.read_json(folder / folders.STUDY_FILE, StudyHead)
    if head.kind == "sweep":
        title, rows = "Sweep", read_trials(folder, columns_of(head))
        study, charts = StudyResult(folder, rows, sweep_tables.tables(rows)), sweep_charts.charts
    elif head.kind == "privacy":
        title = "Privacy study"
        rows = read_trials(folder, PrivacyStudy.columns, PrivacyStudy.text_columns)
        study, charts = (
            StudyResult(folder, rows, privacy_tables.tables(rows)),
            privacy_charts.charts,
        )
    elif head.kind == "incentives":
        title, charts = "Incentives", incentive_charts.charts
        rows = read_trials(folder, IncentivesStudy.columns, IncentivesStudy.text_columns)
        study = StudyResult(folder, rows, incentive_tables.tables(rows, stored_lies(folder)))
    else:
        problem = f"it is of the unknown kind {quoted(head.kind)}"
        raise InputError(problem, "upgrade dctop", folder / folders.STUDY_FILE)

    (folder / FIGURES_FOLDER).mkdir(exist_ok=True)
    (folder / TABLES_FOLDER).mkdir(exist_ok=True)
    with styled():
        pictures = [picture(chart, folder / FIGURES_FOLDER) for chart in charts(study)]
    summary = {name: study.records(name) for name in study.tables}
    for name, table in study.tables.items():
        lines = [list(table.columns), *(list(record.values()) for record in summary[name])]
        raw.write_whole(folder / TABLES_FOLDER / f"{name}.csv", to_csv(lines))
    write_page(
        folder,
        "study.html",
        title=f"{title}: {head.name}",
        facts=[
            counted(rows.trial.nunique(), "trial"),
            f"{head.metric} metric",
            *([] if head.policies else [f"{head.settings.policy} policy"]),
            f"{head.settings.search} search",
            "κ from {:g} to {:g}".format(*head.kappa_range),
            "reserves from {:g} to {:g}".format(*head.reserve_range),
        ],
        pictures=pictures,
        tables=[(text.CAPTIONS[name], text.records_table(summary[name])) for name in study.tables],
    )
    return study
