"""Run or continue a study, and write its report."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar, Unpack

import msgspec

from agents.strategy import Strategy
from broadcast.messages import RESERVE_RANGE
from ctop_data.errors import InputError, quoted
from dctop import checks, keywords
from dctop.reports.study_page import report_study
from dctop.runs.flown import why_not_flyable
from dctop.runs.own_code import is_own, label_of, strategy_of
from dctop.runs.settings import checked_runtime
from dctop.runs.typed_settings import (
    DefendedSettings,
    TrialSettings,
)
from dctop.scenarios.source import Source, load_scenario
from dctop.studies.cells import Cell
from dctop.studies.draws import study_head
from dctop.studies.folder import open_folder
from dctop.studies.head import stored_head
from dctop.studies.incentives import LEARNED, SEARCHED, IncentivesStudy
from dctop.studies.learning import MOST_LEARNING
from dctop.studies.lie_search import (
    LIMITS_FOR_LIARS,
    LieSearch,
    searched_lies,
    stored_lies,
)
from dctop.studies.study import Study
from dctop.studies.summary import StudyResult
from dctop.studies.sweeps import Sweep
from dctop.studies.trials import StudyWatcher, conduct_study
from deploy.runtime import Runtime, RuntimeName
from regulator.policies import GUARDING, Policy

T = TypeVar("T")

INCENTIVE_POLICIES = "paper", "shared", "adaptive", "guarded"
LIES = "bluff", "understate", "overstate", "selfish", "hide", "stall", "silent"
LIES_ABOUT_CONCERNS = "understate", "selfish", "inflate", "invent", "dare", "threaten"
LIES_IN_DECLARATIONS = "inflate", "deflate", "lean", "selfish", "invent", "bluff"


@keywords.explained(keywords.SWEEP)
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
    **settings: Unpack[TrialSettings],
) -> StudyResult:
    """Run the paper's Monte Carlo study: many negotiations, each beside the baselines.

    It writes trials.csv, figures, tables and a report to `out`, or continues what is there. `watch`
    is called with the trials done and the trials asked for.
    """
    where, trials = checked_runtime(runtime, address, workers), checks.whole("trials", trials)
    scenario = load_scenario(scenario)
    head, own = study_head("sweep", scenario, kappa_range, reserve_range, settings, out)
    if fly and (reason := why_not_flyable(scenario)):
        raise InputError(reason, "give finer tracks, or leave out --fly")
    stored = stored_head(out)  # one that was begun with no substitutions goes on without
    airlines = stored.airlines if stored else bool(scenario.faa_substituted)
    head = msgspec.structs.replace(head, fly=bool(fly), airlines=airlines)
    return conducted(Sweep.of(scenario, head, own), trials, out, where, watch)


@keywords.explained(keywords.INCENTIVES)
def incentives(
    scenario: Source = "demo",
    *,
    out: str | Path,
    trials: int = 30,
    policies: Sequence[Policy | str] | None = None,
    strategies: Sequence[Strategy | str] | None = None,
    training: int = 6,
    learning: int = 0,
    kappa_range: Sequence[float] | None = None,
    reserve_range: Sequence[float] = RESERVE_RANGE,
    runtime: RuntimeName = "ray",
    address: str | None = None,
    workers: int | None = None,
    watch: StudyWatcher | None = None,
    **settings: Unpack[DefendedSettings],
) -> StudyResult:
    """Measure who gains by lying, in a study that is written and continued as a `sweep` is.

    A trial is one draw of κ, reserves and any concerns, under each policy with each strategy.
    """
    where, trials = checked_runtime(runtime, address, workers), checks.whole("trials", trials)
    training, scenario = checks.whole("training", training, 0, 10_000), load_scenario(scenario)
    if (learning := checks.whole("learning", learning, 0, MOST_LEARNING)) and not training:
        raise InputError("a liar learns on the training draws", "give --training above 0")
    if len(scenario.centres) == 1:
        raise InputError("one centre has nobody to lie to", "give two or more with --artccs")
    if (policy := settings.pop("policy", None)) is not None and policies:
        raise InputError("both policy and policies are given", "list it among the policies")
    has_concerns = bool(settings.get("concerns") or scenario.negotiation.get("concerns"))
    listed = listed_of(
        policies
        or (
            [policy]
            if policy
            else _usual_policies({**scenario.negotiation, **settings}, has_concerns)
        )
    )
    usual = LIES_ABOUT_CONCERNS if has_concerns else LIES
    lies = strategies or (LIES_IN_DECLARATIONS if has_concerns and listed == [None] else usual)
    tried = map(strategy_of, listed_of(lies))
    named, regimes = by_label([(label_of(strategy), strategy) for strategy in tried]), []
    for each in listed:
        given = {**LIMITS_FOR_LIARS, **scenario.negotiation, **settings, "policy": each}
        head, own = study_head("incentives", scenario, kappa_range, reserve_range, given, out)
        terms = (cell := Cell.of(scenario, head, own)).terms
        label = terms.policy if each or not terms.mechanism else terms.mechanism
        regimes.append((head.own_code.pop("policy", label), cell))
    cells, folder = by_label(regimes), Path(out)
    head = msgspec.structs.replace(
        head, policies=(*cells,), strategies=(*named,), training=training, learning=learning
    )
    open_folder(folder, study := IncentivesStudy(head, cells, named, stored_lies(folder)))
    search = LieSearch.around(named.values(), training, head.settings.seed)
    search = search._replace(learning=learning)
    lies_found = searched_lies(study, search, folder, where) if training else {}
    return conducted(replace(study, found=lies_found), trials, out, where, watch)


def conducted(
    study: Study[Any], trials: int, out: str | Path, where: Runtime, watch: StudyWatcher | None
) -> StudyResult:
    """Run or continue any study, and write its report."""
    conduct_study(study, trials, Path(out), where, watch)
    return report_study(Path(out))


def _usual_policies(settings: Mapping[str, Any], has_concerns: bool) -> list[str | None]:
    """Those that suit a study's mechanism. None stands for the one that `run` would use."""
    mechanism = settings.get("mechanism") or ("amend" if has_concerns else "bundles")
    if (name := None if is_own(mechanism) else str(mechanism).lower()) != "bundles":
        return ["amend" if name == "amend" else None]
    return [name for name in INCENTIVE_POLICIES if not (has_concerns and name in GUARDING)]


def listed_of(given: Any) -> list[Any]:
    """Make a list of one thing, of several, or of names with commas between them."""
    if isinstance(given, Mapping):
        raise InputError("the centres take turns at each strategy", "list the strategies alone")
    return [*checks.names(given)] if isinstance(given, str | list | tuple) else [given]


def by_label(labelled: list[tuple[str, T]]) -> dict[str, T]:
    """Make a dictionary of labelled things. No label may recur, or be that of a found lie."""
    for label, count in Counter([SEARCHED, LEARNED, *(label for label, _ in labelled)]).items():
        if count > 1:
            raise InputError(
                f"two are named {quoted(label)}", "give each once, and a name of its own"
            )
    return dict(labelled)
