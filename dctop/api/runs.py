"""Run a negotiation or a day of them, finish one that was interrupted, or compare one."""

import secrets
import shlex
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Unpack

from agents.search import Search
from agents.strategy import Strategy
from ctop_data.cost.settings import Metric
from ctop_data.errors import InputError, some
from ctop_data.scenario import Scenario
from dctop import checks, keywords
from dctop.api.endings import ended, ended_again
from dctop.notes import resumable, tell
from dctop.rolls.conduct import conduct, day_of, stored_if_over
from dctop.rolls.day import Day
from dctop.rolls.result import Roll
from dctop.runs import baselines
from dctop.runs.folder import RESULT_FILE, RollSettings, RunFolder, RunHead
from dctop.runs.negotiation import Negotiation
from dctop.runs.own_code import OwnCode
from dctop.runs.progress import Progress, Watch
from dctop.runs.result import Finished, Outcome, R, Result, outcome_of
from dctop.runs.settings import Settings, checked_reserves, checked_runtime, drawn_reserves
from dctop.runs.true_costs import with_true_costs
from dctop.runs.typed_settings import (
    RunOptions,
    RunSettings,
)
from dctop.scenarios.concerns import checked_concerns, sources_of
from dctop.scenarios.source import Source, load_scenario
from deploy.plan import DEFAULT_TIMEOUT_S
from deploy.reserves import ReserveSource, is_reference
from deploy.runtime import Runtime, RuntimeName
from regulator.policies import Policy

_USUAL = RollSettings()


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
    where, timeout_s = checked_runtime(runtime, address), checks.number("timeout", timeout_s)
    scenario = load_scenario(scenario)
    negotiation = _begun(
        scenario, None, settings, reserves, where, placement, timeout_s, out, overwrite, fly
    )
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
    where, timeout_s = checked_runtime(runtime, address), checks.number("timeout", timeout_s)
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
    negotiation = _begun(
        day.scenario, day, settings, reserves, where, placement, timeout_s, out, overwrite, fly
    )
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
) -> Result:
    """Finish an interrupted run or roll, as it would have ended.

    The folder holds no reserve, so those that were given as numbers must be given again. So must
    any strategies, and a policy or search of your own.
    """
    where, timeout_s = checked_runtime(runtime, address), checks.number("timeout", timeout_s)
    folder = RunFolder.open(Path(run_dir), metric)
    head, scenario = folder.head, folder.scenario
    given = {"strategies": strategies, "policy": policy, "search": search}
    own = head.own_code(given)
    day = day_of(folder) if head.roll else None
    if finished := stored_if_over(folder, day, own.policy):
        if watch:
            for closed in (*finished.result.steps, None):
                watch(Progress(finished.result.rounds, "over", [], closed))
        if not (folder.path / RESULT_FILE).exists():
            folder.write(finished)
        return ended_again(finished, folder)
    head.check_given(own, "policy", "search")
    drawn = drawn_reserves(scenario.centres, head.seed, head.terms.reserve_range)
    known: dict[str, ReserveSource] = {**drawn} if head.drawn else {**head.references}
    known |= checks.by_centre("reserves", reserves or {}, scenario.centres)
    if missing := [name for name in scenario.centres if name not in known]:
        problem = f"a run folder holds no reserve, so that of {some(missing)} is unknown"
        raise InputError(problem, "give the same --reserves as at the start", folder.path)
    sources = checked_reserves(known, head.terms, read_here=not where.is_cluster)
    if placement is None:
        placement = head.placement if where.is_cluster else {}
    pinned = _checked_placement(placement, scenario, where)
    concerns = sources_of(head.concerns, scenario, head.seed, read_here=not where.is_cluster)
    negotiation = Negotiation(
        head, scenario, folder, sources, pinned, where, timeout_s, own, concerns
    )
    if day:
        return _finish(negotiation, lambda: conduct(negotiation, day, watch))
    return _finish(negotiation, lambda: negotiation.conduct(watch))


@keywords.explained(keywords.RUN)
def compare(scenario: Source = "demo", **options: Unpack[RunOptions]) -> dict[str, Outcome]:
    """Negotiate as `run` does, and set the result beside the baselines.

    The keys are `negotiated` (a Result), `c-ctop`, `f-ctop`, `voting`, `ccs` and `filed`. A program
    adds `faa-ctop` and `optimum`, and airlines add `faa-substituted` and `negotiated-substituted`.
    Concerns add the planners `blind` and `told`, everyone's `true_costs`, and the result's
    `recovered` and `true_gains`, unless they are files on a cluster's nodes.
    """
    scenario = load_scenario(scenario)
    result = run(scenario, **options)
    search, seed = result.settings["search"], result.settings["seed"]
    pool_costs = [list(outcome.costs.values()) for outcome in result.first_pool]
    plans = {
        "c-ctop": baselines.kept_central(scenario, search, seed),
        "f-ctop": baselines.first_come(scenario),
    }
    outcomes = {
        "negotiated": result,
        **{name: outcome_of(scenario, plan) for name, plan in plans.items()},
        "voting": result.first_pool[baselines.voted(pool_costs, seed)],
        "ccs": result.first_pool[baselines.cheapest(pool_costs)],
        **{
            name: outcome_of(scenario, plan)
            for name, plan in baselines.of_the_program(scenario).items()
        },
        **({"negotiated-substituted": result.substituted} if result.substituted else {}),
        "filed": result.filed,
    }
    if not result.settings.get("private_costs"):
        return outcomes
    if result.true_costs is None:
        tell(["the concerns stay on the centres' nodes, so there is no told planner to compare"])
        return outcomes
    given = options.get("concerns") or scenario.negotiation["concerns"]
    sources = sources_of(checked_concerns("concerns", given), scenario, seed, read_here=False)
    within = result.settings.get("reserve_range")
    reserves = options.get("reserves") or drawn_reserves(scenario.centres, seed, within)
    return with_true_costs(outcomes, scenario, sources, reserves, plans["c-ctop"])


def _checked_placement(
    placement: Mapping[str, str], scenario: Scenario, runtime: Runtime
) -> dict[str, str]:
    if placement and not runtime.is_cluster:
        raise InputError("a centre can be placed only on a cluster", "give its --address")
    return checks.by_centre("placement", placement, scenario.centres)


def _begun(
    scenario: Scenario,
    day: Day | None,
    settings: RunSettings,
    reserves: Mapping[str, ReserveSource] | None,
    where: Runtime,
    placement: Mapping[str, str] | None,
    timeout_s: float,
    out: str | Path | None,
    overwrite: bool,
    fly: bool,
) -> Negotiation:
    """Check what a run and a roll are both given, and make the folder if there is to be one."""
    own = OwnCode.among(settings, centres := scenario.centres)
    chosen = Settings.checked(settings, scenario, own)
    model = day.first_model() if day else scenario.model
    terms = chosen.terms(centres, model, scenario.digest, secrets.token_hex(8))
    drawn = drawn_reserves(centres, chosen.seed, terms.reserve_range)
    given = drawn if reserves is None else reserves
    sources = checked_reserves(given, terms, read_here=not where.is_cluster)
    concerns = sources_of(chosen.concerns, scenario, chosen.seed, read_here=not where.is_cluster)
    head = RunHead(
        terms=terms,
        search=chosen.search,
        seed=chosen.seed,
        drawn=reserves is None,
        references={name: str(own) for name, own in sources.items() if is_reference(own)},
        placement=_checked_placement(placement or {}, scenario, where),
        fly=bool(fly),
        roll=day.settings if day else None,
        sealed=day is not None,
        concerns=chosen.concerns,
    )
    folder = None if out is None else RunFolder.create(Path(out), head, scenario, overwrite)
    return Negotiation(
        head, scenario, folder, sources, head.placement, where, timeout_s, own, concerns
    )


def _finish(negotiation: Negotiation, hold: Callable[[], Finished[R]]) -> R:
    """Hold the run or the roll, and write its files and its report if it has a folder."""
    head, folder = negotiation.head, negotiation.folder
    if not folder:
        return ended(hold(), head, None, negotiation.known_concerns)
    with resumable(f"dctop resume {shlex.quote(str(folder.path))} finishes the run"):
        folder.write(finished := hold())
        return ended(finished, head, folder, negotiation.known_concerns)
