"""Run or continue an experiment, and write its report."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from broadcast.mechanism import Mechanism
from ctop_data.errors import InputError
from dctop import checks, keywords
from dctop.api.studies import conducted, listed_of
from dctop.experiments import rivals
from dctop.experiments.design import Design, checked_seeds, design_of, read_design
from dctop.experiments.experiment import Experiment
from dctop.experiments.measures import OF_LIES
from dctop.notes import tell
from dctop.runs.settings import checked_runtime
from dctop.studies.folder import open_folder
from dctop.studies.learning import MOST_LEARNING
from dctop.studies.lie_search import searched_lies
from dctop.studies.summary import StudyResult
from dctop.studies.trials import StudyWatcher
from deploy.runtime import RuntimeName


@keywords.explained(keywords.EXPERIMENT)
def experiment(
    design: str | Path | Mapping[str, Any],
    *,
    out: str | Path,
    seeds: int | Sequence[int] | None = None,
    mechanism: Mechanism | str | Sequence[Mechanism | str] = (),
    quick: bool = False,
    learning: int = 0,
    runtime: RuntimeName = "ray",
    address: str | None = None,
    workers: int | None = None,
    watch: StudyWatcher | None = None,
) -> StudyResult:
    """Run every combination of some settings at the same seeds, and compare them.

    A run that fails is recorded with its cause, and the others go on. Calling it again with the
    same `out` continues an experiment that was stopped, or extends it to more seeds.

    Args:
        design: A TOML file, the same keys as a dict, or "rivals" for the built-in comparison of
            mechanisms. Each setting of `run` may have a list of values, and `seeds` and `measures`
            say what to run and to record. Any code that it names is imported.
        out: The folder for trials.csv, the tables, the figures and report.html.
        watch: It is called with the runs that are done and the runs in all.

    Returns:
        Its `trials` is a DataFrame with a row for each run. Its `tables` has the `means` by
        combination, and the `effects` of each setting as paired differences.

    Example:
        design = {"mechanism": ["amend", "clarke"], "concerns": "drawn", "measures": ["recovered"]}
        experiment(design, out="runs/two").tables["effects"]
    """
    where = checked_runtime(runtime, address, workers)
    planned = _design(design, quick).with_mechanisms(listed_of(mechanism))
    if seeds is not None:
        planned = replace(planned, seeds=checked_seeds(seeds)).within_limits()
    if checks.whole("learning", learning, 0, MOST_LEARNING):
        planned = planned.with_learning(int(learning))
    study = Experiment.of(planned)
    if OF_LIES.intersection(planned.measures):
        open_folder(Path(out), study)
        lies = searched_lies(study, study.lie_search, Path(out), where, go_on=True)
        study = replace(study, lies=lies)
    return conducted(study, len(study.labels) * len(planned.seeds), out, where, watch)


def _design(given: str | Path | Mapping[str, Any], quick: bool) -> Design:
    if given == rivals.NAME:
        if Path(rivals.NAME).is_file():
            tell(["rivals is the built-in experiment; for your file of that name, write ./rivals"])
        return design_of(rivals.rivals(quick))
    if quick:
        raise InputError("only the experiment rivals has a quick form", "leave out --quick")
    if not isinstance(given, Mapping):
        return read_design(Path(given))
    try:
        return design_of(given)
    except InputError as error:
        raise error if error.file else InputError(error.problem, error.mend) from None
