"""Run a negotiation or a day of them, finish one that was interrupted, or compare one."""

import shlex
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Unpack

from agents.search import Search
from agents.strategy import Strategy
from broadcast.mechanism import Mechanism
from ctop_data.cost.settings import Metric
from ctop_data.errors import InputError
from ctop_data.scenario import Scenario
from dctop import checks, keywords, provenance
from dctop.api.endings import ended
from dctop.api.preparation import Again, begun, known_after_the_end, reserves_again, resumed
from dctop.notes import resumable, tell
from dctop.rolls.conduct import conduct, day_of, stored_if_over
from dctop.rolls.day import Day
from dctop.rolls.result import Roll
from dctop.runs import baselines
from dctop.runs.folder import RESULT_FILE, RollSettings, RunFolder
from dctop.runs.negotiation import Hosting, Negotiation
from dctop.runs.progress import Progress, Watch
from dctop.runs.result import Finished, Outcome, R, Result, outcome_of
from dctop.runs.true_costs import with_own_true_costs, with_true_costs, with_weighted_min
from dctop.runs.typed_settings import (
    RunOptions,
    RunSettings,
)
from dctop.scenarios.source import Source, load_scenario
from deploy.plan import DEFAULT_TIMEOUT_S
from deploy.reserves import ReserveSource
from deploy.runtime import RuntimeName
from regulator.policies import Policy

_USUAL = RollSettings()
_HOSTING = "runtime", "address", "placement", "timeout_s"


@keywords.explained(keywords.RUN)
def run(
    scenario: Source = "demo",
    *,
    reserves: Mapping[str, ReserveSource] | None = None,
    runtime: RuntimeName = "ray",
    address: str | None = None,
    placement: Mapping[str, str] | None = None,
    timeout_s: float = DEFAULT_TIMEOUT_S,
    out: str | Path | None = None,
    overwrite: bool = False,
    watch: Watch | None = None,
    fly: bool = True,
    **settings: Unpack[RunSettings],
) -> Result:
    """Negotiate a scenario: a built-in name, a file, a folder, a DataFrame or a `Scenario`.

    A `Policy`, a `Search` or a `Strategy` may stand for a name. `watch` is called with a `Progress`
    as the negotiation goes on.
    """
    hosting = Hosting.checked(runtime, address, placement, timeout_s)
    negotiation = begun(load_scenario(scenario), settings, reserves, hosting, out, overwrite, fly)
    return _finish(negotiation, lambda: negotiation.conduct(watch))


@keywords.explained(keywords.ROLL)
def roll(
    scenario: Source = "storm",
    *,
    every_min: float = _USUAL.every_min,
    threshold: float = _USUAL.threshold,
    notice_min: float = _USUAL.notice_min,
    change_min: float = _USUAL.change_min,
    hedge_min: float = _USUAL.hedge_min,
    income: float = _USUAL.income,
    reserves: Mapping[str, ReserveSource] | None = None,
    runtime: RuntimeName = "ray",
    address: str | None = None,
    placement: Mapping[str, str] | None = None,
    timeout_s: float = DEFAULT_TIMEOUT_S,
    out: str | Path | None = None,
    overwrite: bool = False,
    watch: Watch | None = None,
    fly: bool = True,
    **settings: Unpack[RunSettings],
) -> Roll:
    """Negotiate a program through its day, with only what is known at each time.

    The scenario, `watch` and code of your own are as for `run`.
    """
    hosting = Hosting.checked(runtime, address, placement, timeout_s)
    rules = RollSettings(
        every_min=checks.number("every", every_min, 1, 1e6),
        threshold=checks.number("the threshold", threshold, 0),
        notice_min=checks.number("the notice", notice_min, 0, 1440),
        change_min=checks.number("the cost of a change", change_min, 0, 1e6),
        hedge_min=checks.number("the hedge", hedge_min, 0, 1e6),
        income=checks.number("the income", income, 0, 1e9),
    )
    if settings.get("target_gap") is not None:
        raise InputError("a roll has no target gap, since its costs change", "leave it out")
    day = Day(load_scenario(scenario), rules)
    negotiation = begun(day.scenario, settings, reserves, hosting, out, overwrite, fly, day)
    return _finish(negotiation, lambda: conduct(negotiation, day, watch))


@keywords.explained(keywords.RESUME)
def resume(
    run_dir: str | Path,
    *,
    reserves: Mapping[str, ReserveSource] | None = None,
    runtime: RuntimeName = "ray",
    address: str | None = None,
    placement: Mapping[str, str] | None = None,
    timeout_s: float = DEFAULT_TIMEOUT_S,
    metric: Metric | None = None,
    watch: Watch | None = None,
    strategies: Mapping[str, Strategy | str] | None = None,
    policy: Policy | str | None = None,
    search: Search | str | None = None,
    mechanism: Mechanism | str | None = None,
    concerns: str | Mapping[str, str | Path] | None = None,
    delay_costs: str | Path | Scenario | Mapping[str, str | Path] | None = None,
) -> Result:
    """Finish an interrupted run or roll, as it would have ended.

    The folder holds no reserve, so those that were given as numbers must be given again. So must
    any strategies, and a mechanism, policy or search of your own. Files of concerns and of delay
    costs are read again from their paths, unless `concerns` and `delay_costs` give others.
    """
    hosting = Hosting.checked(runtime, address, placement, timeout_s)
    folder = RunFolder.open(Path(run_dir), metric, resuming=True)
    code = {"mechanism": mechanism, "strategies": strategies, "policy": policy, "search": search}
    own = folder.head.own_code(code)
    day, again = day_of(folder) if folder.head.roll else None, Again(concerns, delay_costs)
    if finished := stored_if_over(folder, day, own):
        if watch:
            for closed in (*finished.result.steps, None):
                watch(Progress(finished.result.rounds, "over", [], closed))
        if strategies or search:
            tell(["the run had finished, so no strategy and no search is used"])
        if not (folder.path / RESULT_FILE).exists():
            folder.write(finished)
        if reserves and isinstance(whole := finished.result, Roll):
            known = reserves_again(folder, reserves, read_here=True)
            finished = finished.having(drained=whole.drained_of(known))
        true = known_after_the_end(folder, again, hosting)
        result = ended(with_own_true_costs(finished, true.concerns), folder.head, folder, true)
        folder.move_home()
        return result
    negotiation = resumed(folder, own, reserves, again, hosting)
    if day:
        return _finish(negotiation, lambda: conduct(negotiation, day, watch))
    return _finish(negotiation, lambda: negotiation.conduct(watch))


@keywords.explained(keywords.RUN)
def compare(scenario: Source = "demo", **options: Unpack[RunOptions]) -> dict[str, Outcome]:
    """Negotiate as `run` does, and set the result beside the baselines.

    The keys are `negotiated` (a Result), `c-ctop`, `f-ctop`, `voting`, `ccs` and `filed`. A program
    adds `faa-ctop` and `optimum`, and airlines add `faa-substituted` and `negotiated-substituted`.
    Concerns add the planners `blind` and `told`, everyone's `true_costs`, and the result's
    `recovered` and `true_gains`, unless they are files on a cluster's nodes. `voting` and `ccs`
    pick from the first round on bundles, so a mechanism that has none is compared without them.
    `airlines` adds `before-swaps`. Costs of delay that are known add `faa-weighted`, in which the
    airlines substitute by those, and everyone's `weighted_min`.
    """
    scenario, rest = load_scenario(scenario), dict[str, Any](options)
    hosting = Hosting.checked(**{name: rest.pop(name) for name in _HOSTING if name in rest})
    reserves, out, watch = (rest.pop(name, None) for name in ("reserves", "out", "watch"))
    overwrite, fly = rest.pop("overwrite", False), rest.pop("fly", True)
    negotiation = begun(scenario, rest, reserves, hosting, out, overwrite, fly)
    result = _finish(negotiation, lambda: negotiation.conduct(watch))
    search, seed = result.settings["search"], result.settings["seed"]
    pool_costs = [list(outcome.costs.values()) for outcome in result.first_pool]
    picks = {}
    if pool_costs:
        picks = {"voting": baselines.voted(pool_costs, seed), "ccs": baselines.cheapest(pool_costs)}
    plans = {
        "c-ctop": baselines.kept_central(scenario, search, seed),
        "f-ctop": baselines.first_come(scenario),
    }
    outcomes = {
        "negotiated": result,
        **{name: outcome_of(scenario, plan) for name, plan in plans.items()},
        **{name: result.first_pool[at] for name, at in picks.items()},
        **{
            name: outcome_of(scenario, plan)
            for name, plan in baselines.of_the_program(scenario).items()
        },
        **({"negotiated-substituted": result.substituted} if result.substituted else {}),
        **({"before-swaps": result.before_swaps} if result.before_swaps else {}),
        **({"faa-weighted": result.faa_weighted} if result.faa_weighted else {}),
        "filed": result.filed,
    }
    outcomes = with_weighted_min(outcomes, scenario, negotiation.known.delay_costs)
    if not result.settings.get("private_costs"):
        return outcomes
    if result.true_costs is None:
        tell(["the concerns stay on the centres' nodes, so there is no told planner to compare"])
        return outcomes
    secrets = negotiation.known.concerns, negotiation.known_reserves
    return with_true_costs(outcomes, scenario, *secrets, plans["c-ctop"])


def _finish(negotiation: Negotiation, hold: Callable[[], Finished[R]]) -> R:
    """Hold the run or the roll, and write its files and its report if it has a folder."""
    head, folder = negotiation.head, negotiation.folder
    if not folder:
        return ended(hold(), head, None, negotiation.known)
    again = " with the same --mechanism" if negotiation.own.mechanism else ""
    with resumable(f"dctop resume {shlex.quote(str(folder.home))}{again} finishes the run"):
        provenance.record(folder.path)
        try:
            folder.write(finished := hold())
        except InputError:
            folder.withdraw()
            raise
        result = ended(finished, head, folder, negotiation.known)
        folder.move_home()
        return result
