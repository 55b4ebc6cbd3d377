"""Audit a run, or run or continue a study of privacy and write its report."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeVar, Unpack

import msgspec

from broadcast.mechanism import Mechanism
from broadcast.messages import RESERVE_RANGE
from ctop_data.cost.settings import Metric
from ctop_data.errors import InputError
from ctop_data.scenario import Scenario
from dctop import checks, keywords
from dctop.api.stepping import SteppedNegotiation
from dctop.api.studies import by_label, conducted, listed_of
from dctop.notes import tell
from dctop.privacy.audits import Audit, audit_of, checked_prior, unread_sentence
from dctop.privacy.defences import ConcernEstimator, Defence, Estimator, defence_of
from dctop.rolls.conduct import stored_records
from dctop.runs.folder import RunFolder
from dctop.runs.own_code import OwnCode, found_code, label_of
from dctop.runs.settings import checked_runtime, cost_scale
from dctop.runs.typed_settings import (
    BasicSettings,
    PolicySettings,
)
from dctop.scenarios.concerns import DRAWN
from dctop.scenarios.source import Source, load_scenario
from dctop.studies.cells import Cell
from dctop.studies.concern_study import DECOYS, ConcernStudy
from dctop.studies.defended import DefendedStudy
from dctop.studies.draws import study_head
from dctop.studies.head import StudyHead, stored_head
from dctop.studies.privacy_study import DEFENCES, PrivacyStudy
from dctop.studies.privacy_test import PrivacyTest
from dctop.studies.summary import StudyResult
from dctop.studies.trials import StudyWatcher
from deploy.runtime import RuntimeName
from regulator.record import Record

Kind = TypeVar("Kind", bound=DefendedStudy)

DEFENDING = {"reports", "distortion", "common_reserve", "privacy_budget", "decoys"}
REPEATS = 4
TESTED = *DEFENCES, "budget=0.5", "budget=1", "budget=2"
# At a cost scale of 1. Nearly all is leaked in the first rounds.
TEST_KAPPA, TEST_ROUNDS = 10, 2


def audit(
    run_dir: str | Path | SteppedNegotiation,
    *,
    prior: Sequence[float] = RESERVE_RANGE,
    coalition: Mapping[str, float | str] | None = None,
    metric: Metric | None = None,
    out: str | Path | None = None,
    mechanism: Mechanism | str | None = None,
    until: int | None = None,
) -> Audit:
    """Estimate what an observer knows of each reserve and suspects of each centre's concerns.

    It reads only what is public. Of a roll, a reserve is that at the start of the day.

    Args:
        run_dir: A run's folder, finished or not, or a negotiation that `start` has begun.
        prior: The range of a uniform prior; by default, the run's public range if it has one.
        coalition: The reserves of some centres that pool what they know.
        metric: The run's own metric, if it had one.
        out: A folder for a map of the suspected concerns, as audit.png and audit.pdf.
        mechanism: The run's mechanism, if it is not a built-in one.
        until: Read no further than the end of this round, or in a roll of this revision.
    """
    checked_prior(prior)
    until = None if until is None else checks.whole("until", until)
    records: Iterable[Record]
    if isinstance(run_dir, SteppedNegotiation):
        if metric or mechanism:
            raise InputError(
                "a stepped negotiation has its metric and mechanism", "leave those out"
            )
        scenario, head, records = run_dir.scenario, run_dir.head, [run_dir.record]
    else:
        folder = RunFolder.open(Path(run_dir), metric)
        scenario, head = folder.scenario, folder.head
        records = stored_records(folder, head.own_code({"mechanism": mechanism}))
    found = audit_of(scenario, head, records, prior, coalition, until)
    if out is not None and found.concerns is not None:
        from dctop.reports.figures.concern_charts import (
            suspicions_figure,  # matplotlib is slow to import
        )
        from dctop.reports.figures.drawing import Chart, save, styled

        Path(out).mkdir(parents=True, exist_ok=True)
        with styled():
            save(Chart("audit", "", suspicions_figure(scenario, found.concerns)), Path(out))
    return found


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
    **settings: Unpack[PolicySettings],
) -> StudyResult:
    """Measure what leaks under each defence, in a study that is written as a `sweep` is.

    The defences take turns over the trials, each on the same draws. The observers' prior is the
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
    return conducted(study, trials, out, where, watch)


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
    **settings: Unpack[PolicySettings],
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
    return conducted(study, trials, out, where, watch)


@keywords.explained(keywords.CONCERN_STUDY)
def concern_study(
    scenario: Source = "demo",
    *,
    out: str | Path,
    trials: int = 30,
    defences: Sequence[str | Defence] = DECOYS,
    estimators: Sequence[str | ConcernEstimator] = (),
    kappa_range: Sequence[float] | None = None,
    reserve_range: Sequence[float] = RESERVE_RANGE,
    runtime: RuntimeName = "ray",
    address: str | None = None,
    workers: int | None = None,
    watch: StudyWatcher | None = None,
    **settings: Unpack[BasicSettings],
) -> StudyResult:
    """Measure what amendments give away of concerns, and what each defence recovers.

    A trial is one draw of κ, reserves and concerns, negotiated by `amend` under every defence.
    An estimator of your own gets a `ConcernView` and a centre's index, and gives a list of
    `SectorConcern` or `Disc`, the likeliest first.
    """
    where, trials = checked_runtime(runtime, address, workers), checks.whole("trials", trials)
    scenario = load_scenario(scenario)
    if settings.get("policy") not in (None, "amend"):
        raise InputError("this study is of the policy amend alone", "leave out the policy")
    given = {**settings, "concerns": settings.get("concerns") or DRAWN}
    given |= {"policy": "amend"} if settings.get("mechanism") in (None, "amend") else {}
    head, own = study_head("concerns", scenario, kappa_range, reserve_range, given, out)
    study = _defended(ConcernStudy, head, own, scenario, defences, estimators, settings)
    study = replace(study, blind=study.first.central(head.settings.seed))
    return conducted(study, trials, out, where, watch)


def _defended(
    kind: type[Kind],
    head: StudyHead,
    own: OwnCode,
    scenario: Scenario,
    defences: Sequence[str | Defence],
    estimators: Sequence[object],
    settings: Mapping[str, object],
) -> Kind:
    """Make a study of any kind, with the defences and estimators that the user names."""
    prior = checked_prior(head.reserve_range)
    for name in settings.keys() & DEFENDING:
        raise InputError(f"{name} would apply under every defence", "list it in --defences")
    if own.strategies:
        raise InputError(
            "the estimators take every centre to be honest", "leave out the strategies"
        )
    if head.settings.privacy_budget:
        fix = "take it out of [negotiation], and list it in --defences"
        raise InputError("the scenario's privacy budget would apply under every defence", fix)
    plain = (cell := Cell.of(scenario, head, own)).terms
    tell(unread_sentence(plain.phase_names))
    named = dict(defence_of(each, plain, prior) for each in listed_of(defences or ["none"]))
    found = [found_code("estimator", each, None) for each in listed_of(estimators)]
    guessing = by_label([(label_of(each), each) for each in found])
    head = msgspec.structs.replace(head, defences=(*named,), estimators=(*guessing,))
    cells = {label: replace(cell, terms=each.terms) for label, each in named.items()}
    return kind(head, cells, named, [*guessing.values()])
