"""Run or continue a study, and write its report."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import msgspec

from ctop_data.errors import InputError
from dctop import checks
from dctop.privacy.audits import checked_prior
from dctop.reports.study_page import report_study
from dctop.runs.flown import why_not_flyable
from dctop.runs.settings import RESERVE_RANGE, checked_runtime
from dctop.scenarios.source import Source, load_scenario
from dctop.studies.draws import study_head
from dctop.studies.privacy_study import DEFENCES, PrivacyStudy, defended
from dctop.studies.summary import StudyResult
from dctop.studies.sweeps import Sweep
from dctop.studies.trials import StudyWatcher, conduct
from deploy.runtime import RuntimeName


def sweep(
    scenario: Source = "demo",
    *,
    out: str | Path,
    trials: int = 1000,
    kappa_range: Sequence[float] | None = None,
    reserve_range: Sequence[float] = RESERVE_RANGE,
    runtime: RuntimeName = "ray",
    address: str | None = None,
    workers: int | None = None,
    watch: StudyWatcher | None = None,
    fly: bool = False,
    **settings: Any,
) -> StudyResult:
    """Write trials.csv, figures, tables and a report to `out`, or continue what is there.

    κ is log-uniform over its range, and reserves are uniform over theirs. The settings are
    those of `run`, but for kappa. With `fly`, each agreement gets the flown check.
    """
    where, trials = checked_runtime(runtime, address, workers), checks.whole("trials", trials)
    scenario = load_scenario(scenario)
    head = study_head("sweep", scenario, kappa_range, reserve_range, settings)
    if fly and (reason := why_not_flyable(scenario)):
        raise InputError(reason, "give finer tracks, or leave out --fly")
    head = msgspec.structs.replace(head, fly=bool(fly))
    conduct(Sweep.of(scenario, head), head, trials, Path(out), where, watch)
    return report_study(Path(out))


def privacy_study(
    scenario: Source = "demo",
    *,
    out: str | Path,
    trials: int = 1000,
    defences: Sequence[str] = DEFENCES,
    kappa_range: Sequence[float] | None = None,
    reserve_range: Sequence[float] = RESERVE_RANGE,
    runtime: RuntimeName = "ray",
    address: str | None = None,
    workers: int | None = None,
    watch: StudyWatcher | None = None,
    **settings: Any,
) -> StudyResult:
    """Like `sweep`, but it measures leakage. The prior is the range that reserves are drawn from.

    A trial is one negotiation. The defences take turns, each on the same draws. A defence is
    none, binary, coarse=FACTOR, distortion=FACTOR or common=RESERVE, or several joined by +.
    """
    where, trials = checked_runtime(runtime, address, workers), checks.whole("trials", trials)
    prior, scenario = checked_prior(reserve_range), load_scenario(scenario)
    if given := [name for name in ("reports", "distortion", "common_reserve") if name in settings]:
        raise InputError(f"{given[0]} would apply under every defence", "list it in --defences")
    names = tuple(dict.fromkeys("".join(name.lower().split()) for name in defences or ["none"]))
    head = study_head("privacy", scenario, kappa_range, reserve_range, settings)
    head = msgspec.structs.replace(head, defences=names)
    plain = head.settings.terms(scenario.centres, scenario.model, scenario.digest)
    study = PrivacyStudy(head, [defended(plain, name) for name in names], scenario.model, prior)
    conduct(study, head, trials, Path(out), where, watch)
    return report_study(Path(out))
