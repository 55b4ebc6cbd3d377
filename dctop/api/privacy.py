"""Run or continue a privacy study or a privacy test, and write its report."""

from collections.abc import Sequence
from pathlib import Path
from typing import Unpack

import msgspec

from ctop_data.errors import InputError
from ctop_data.scenario import Scenario
from dctop import checks, keywords
from dctop.api.studies import by_label, listed_of
from dctop.privacy.audits import checked_prior
from dctop.privacy.defences import Defence, Estimator, defence_of
from dctop.reports.study_page import report_study
from dctop.runs.own_code import OwnCode, found_code, label_of
from dctop.runs.settings import RESERVE_RANGE, checked_runtime, cost_scale
from dctop.runs.typed_settings import (
    MechanismSettings,
)
from dctop.scenarios.source import Source, load_scenario
from dctop.studies.draws import study_head
from dctop.studies.folder import stored_head
from dctop.studies.head import Study, StudyHead
from dctop.studies.privacy_study import DEFENCES, PrivacyStudy
from dctop.studies.privacy_test import TRIALS_PER_BATCH, PrivacyTest
from dctop.studies.summary import StudyResult
from dctop.studies.trials import StudyWatcher, conduct_study
from deploy.runtime import RuntimeName

REPEATS = 4
TESTED = *DEFENCES, "budget=0.5", "budget=1", "budget=2"
# At a cost scale of 1. Nearly all is leaked in the first rounds.
TEST_KAPPA, TEST_ROUNDS = 10, 2


@keywords.explained(keywords.PRIVACY_STUDY)
def privacy_study(
    scenario: Source = "demo",
    *,
    out: str | Path,
    trials: int = 1000,
    defences: Sequence[str | Defence] = DEFENCES,
    kappa_range: Sequence[float] | None = None,
    reserve_range: Sequence[float] = RESERVE_RANGE,
    runtime: RuntimeName = "ray",
    address: str | None = None,
    workers: int | None = None,
    watch: StudyWatcher | None = None,
    repeats: int | None = None,
    estimators: Sequence[str | Estimator] = (),
    **settings: Unpack[MechanismSettings],
) -> StudyResult:
    """Measure what leaks under each defence, in a study that is written as a `sweep` is.

    The defences take turns over the trials, each on the same draws. The onlookers' prior is the
    range that reserves are drawn from. A `Defence` or an `Estimator` may stand for a name.
    """
    where, trials = checked_runtime(runtime, address, workers), checks.whole("trials", trials)
    if repeats is not None:
        repeats = checks.whole("repeats", repeats, high=100)
    else:
        repeats = stored.repeats if (stored := stored_head(out)) else REPEATS
    scenario = load_scenario(scenario)
    head, own = study_head("privacy", scenario, kappa_range, reserve_range, settings, out)
    head = msgspec.structs.replace(head, repeats=repeats)
    study = _defended(PrivacyStudy, head, own, scenario, defences, estimators, settings)
    conduct_study(study, trials, Path(out), where, watch)
    return report_study(Path(out))


@keywords.explained(keywords.PRIVACY_TEST)
def privacy_test(
    scenario: Source = "demo",
    *,
    out: str | Path,
    trials: int = 1000,
    defences: Sequence[str | Defence] = TESTED,
    estimators: Sequence[str | Estimator] = (),
    centre: str | None = None,
    kappa: float | None = None,
    reserve_range: Sequence[float] = RESERVE_RANGE,
    runtime: RuntimeName = "ray",
    address: str | None = None,
    workers: int | None = None,
    watch: StudyWatcher | None = None,
    **settings: Unpack[MechanismSettings],
) -> StudyResult:
    """Give a 99% lower bound on each defence's ε, from each view.

    A trial is one negotiation under each defence, with one centre's reserve at an end of the range.
    By default that is the first centre, and a negotiation stops after two rounds.
    """
    where, trials = checked_runtime(runtime, address, workers), checks.whole("trials", trials, 4)
    scenario = load_scenario(scenario)
    (target,) = checks.by_centre("centre", {centre or scenario.centres[0]: 0}, scenario.centres)
    kappa = TEST_KAPPA / cost_scale(scenario.model) if kappa is None else kappa
    kappas, given = [checks.number("kappa", kappa)] * 2, {"max_rounds": TEST_ROUNDS, **settings}
    head, own = study_head("privacy test", scenario, kappas, reserve_range, given, out)
    head = msgspec.structs.replace(head, target=target)
    study = _defended(PrivacyTest, head, own, scenario, defences, estimators, settings)
    conduct_study(study, trials, Path(out), where, watch, TRIALS_PER_BATCH)
    return report_study(Path(out))


def _defended(
    kind: type[PrivacyStudy | PrivacyTest],
    head: StudyHead,
    own: OwnCode,
    scenario: Scenario,
    defences: Sequence[str | Defence],
    estimators: Sequence[str | Estimator],
    settings: MechanismSettings,
) -> Study:
    """Make a study of either kind, with the defences and estimators that the user names."""
    prior = checked_prior(head.reserve_range)
    for name in settings.keys() & {"reports", "distortion", "common_reserve", "privacy_budget"}:
        raise InputError(f"{name} would apply under every defence", "list it in --defences")
    if own.strategies:
        raise InputError(
            "the estimators take every centre to be honest", "leave out the strategies"
        )
    if head.settings.privacy_budget:
        mend = "take it out of [negotiation], and list it in --defences"
        raise InputError("the scenario's privacy budget would apply under every defence", mend)
    plain = head.terms(scenario.model)
    named = dict(defence_of(each, plain, prior) for each in listed_of(defences or ["none"]))
    found = [found_code("estimator", each, None) for each in listed_of(estimators)]
    guessing = by_label([(label_of(each), each) for each in found])
    head = msgspec.structs.replace(head, defences=(*named,), estimators=(*guessing,))
    return kind(head, [*named.values()], [*guessing.values()], scenario.model, own)
