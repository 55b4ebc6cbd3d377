"""Write the report of whatever a folder holds."""

from pathlib import Path

from ctop_data.cost.settings import Metric
from ctop_data.errors import InputError
from dctop import folders
from dctop.reports.run_page import write_run_report
from dctop.reports.study_page import report_study
from dctop.runs.folder import RunFolder


def report(folder: str | Path, *, metric: Metric | None = None) -> Path:
    """Write report.html for a run, a sweep or a privacy study, and give its path."""
    folder = Path(folder)
    if (folder / folders.STUDY_FILE).exists():
        report_study(folder)
    elif (folder / folders.RUN_FILE).exists():
        run = RunFolder.open(folder, metric)
        record = run.record()
        write_run_report(run, record, run.result(record))
    else:
        raise InputError("it holds no run and no study", "give the --out folder of one", folder)
    return folder / folders.REPORT_FILE
