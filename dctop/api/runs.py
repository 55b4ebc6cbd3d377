"""Run a negotiation, finish an interrupted one, replay or fly one, or compare one."""

import secrets
import shlex
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from agents.search import Search
from agents.strategy import Strategy
from ctop_data.cost.settings import MAX_DEPARTURE_ERROR_MIN, Metric
from ctop_data.errors import InputError, some
from ctop_data.scenario import Scenario
from dctop import checks
from dctop.notes import resumable
from dctop.runs import baselines
from dctop.runs.flown import Flown, flown_check
from dctop.runs.folder import RESULT_FILE, RunFolder, RunHead
from dctop.runs.negotiation import Negotiation, Progress, reporter
from dctop.runs.own_code import OwnCode, is_own
from dctop.runs.result import (
    Outcome,
    Result,
    Stopwatch,
    outcome_of,
)
from dctop.runs.settings import Settings, checked_reserves, checked_runtime, drawn_reserves
from dctop.scenarios.source import Source, load_scenario
from deploy.plan import DEFAULT_TIMEOUT_S
from deploy.reserves import ReserveSource, is_reference
from deploy.runtime import Runtime, RuntimeName
from regulator.policies import Policy
from regulator.record import Record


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
    watch: Callable[[Progress], None] | None = None,
    fly: bool = True,
    **settings: Any,
) -> Result:
    """Negotiate a scenario.

    A reserve is a number, or "file:PATH" or "env:NAME" for the centre to read where it runs.
    With none given, all are drawn from the seed. `placement` pins centres to Ray resources.
    `fly=False` leaves out the flown check.

    The settings are kappa, seed, search, policy, bid, unit, gamma, epsilon, max_rounds,
    max_turns, target_gap, reports, distortion, common_reserve, privacy_budget, reserve_range and
    strategies, which has a name or a `Strategy` by centre. A `Policy`, a `Search` or
    "module:Name" may stand for a name.
    """
    where, timeout_s = checked_runtime(runtime, address), checks.number("timeout", timeout_s)
    scenario = load_scenario(scenario)
    own = OwnCode.among(settings, centres := scenario.centres)
    chosen = Settings.checked(settings, scenario, own)
    terms = chosen.terms(centres, scenario.model, scenario.digest, secrets.token_hex(8))
    drawn = drawn_reserves(centres, chosen.seed, terms.reserve_range)
    sources = checked_reserves(
        drawn if reserves is None else reserves, terms, read_here=not where.is_cluster
    )
    head = RunHead(
        terms=terms,
        search=chosen.search,
        seed=chosen.seed,
        drawn=reserves is None,
        references={name: str(source) for name, source in sources.items() if is_reference(source)},
        placement=_checked_placement(placement or {}, scenario, where),
        fly=bool(fly),
    )
    folder = None if out is None else RunFolder.create(Path(out), head, scenario, overwrite)
    return _finish(
        Negotiation(head, scenario, folder, sources, head.placement, where, timeout_s, own), watch
    )


def resume(
    run_dir: str | Path,
    *,
    reserves: Mapping[str, ReserveSource] | None = None,
    runtime: RuntimeName = "ray",
    address: str | None = None,
    placement: Mapping[str, str] | None = None,
    timeout_s: float = DEFAULT_TIMEOUT_S,
    metric: Metric | None = None,
    watch: Callable[[Progress], None] | None = None,
    strategies: Mapping[str, Strategy | str] | None = None,
    policy: Policy | str | None = None,
    search: Search | str | None = None,
) -> Result:
    """Finish an interrupted run, as it would have ended.

    The folder holds no reserve, so those that were given as numbers must be given again. So must
    any strategies, and a policy or search of your own.
    """
    where, timeout_s = checked_runtime(runtime, address), checks.number("timeout", timeout_s)
    folder = RunFolder.open(Path(run_dir), metric)
    head, scenario = folder.head, folder.scenario
    given = {"strategies": strategies, "policy": policy, "search": search}
    own = _given_again(head, given)
    record = folder.record(own.policy, finished=False)
    if record.stage == "over":
        reporter(watch)(record)
        result = folder.result(record)
        if not (folder.path / RESULT_FILE).exists():
            folder.write(record, result)
        _report(folder, record, result)
        return result
    head.check_given(own, "policy", "search")
    known: dict[str, ReserveSource] = {
        **(
            drawn_reserves(scenario.centres, head.seed, head.terms.reserve_range)
            if head.drawn
            else head.references
        ),
        **checks.by_centre("reserves", reserves or {}, scenario.centres),
    }
    if missing := [name for name in scenario.centres if name not in known]:
        problem = f"a run folder holds no reserve, so that of {some(missing)} is unknown"
        raise InputError(problem, "give the same --reserves as at the start", folder.path)
    sources = checked_reserves(known, head.terms, read_here=not where.is_cluster)
    if placement is None:
        placement = head.placement if where.is_cluster else {}
    pinned = _checked_placement(placement, scenario, where)
    return _finish(
        Negotiation(head, scenario, folder, sources, pinned, where, timeout_s, own), watch
    )


def replay(
    run_dir: str | Path, *, metric: Metric | None = None, policy: Policy | str | None = None
) -> Result:
    """Work out a run's result again from its public files.

    Raises InputError, which names the first message that breaks the rules. A policy of your own is
    among those, so it must be given again.
    """
    folder, stopwatch = RunFolder.open(Path(run_dir), metric), Stopwatch()
    folder.head.check_given(own := _given_again(folder.head, {"policy": policy}), "policy")
    return replace(folder.result(folder.record(own.policy)), timings=stopwatch.timings())


def fly(
    run_dir: str | Path,
    *,
    departure_error_min: float | None = None,
    draws: int | None = None,
    seed: int = 0,
    metric: Metric | None = None,
) -> Flown:
    """Fly a run's filed and agreed bundles, with each departure off by a normal error.

    The error's standard deviation defaults to the scenario's, and the draws to 4 to 20, by size.
    """
    if departure_error_min is not None:
        departure_error_min = checks.number(
            "the departure error", departure_error_min, 0, MAX_DEPARTURE_ERROR_MIN
        )
    draws = None if draws is None else checks.whole("draws", draws, low=2, high=10_000)
    seed = checks.whole("seed", seed, low=0, high=2**63 - 1)
    folder = RunFolder.open(Path(run_dir), metric)
    record = folder.record()
    folder.planned_result(record)
    bundle = record.agreed_bundle()
    return flown_check(folder.scenario, bundle, departure_error_min, draws, seed)


def compare(scenario: Source = "demo", **options: Any) -> dict[str, Outcome]:
    """The outcomes `negotiated` (a Result), `c-ctop`, `f-ctop`, `voting`, `ccs` and `filed`.

    A program adds `faa-ctop` and `optimum`. The options are those of `run`.
    """
    scenario = load_scenario(scenario)
    result = run(scenario, **options)
    search, seed = result.settings["search"], result.settings["seed"]
    pool_costs = [list(outcome.costs.values()) for outcome in result.first_pool]
    return {
        "negotiated": result,
        "c-ctop": outcome_of(scenario, baselines.central(scenario.model, search, seed)),
        "f-ctop": outcome_of(scenario, baselines.first_come(scenario)),
        "voting": result.first_pool[baselines.voted(pool_costs, seed)],
        "ccs": result.first_pool[baselines.cheapest(pool_costs)],
        **{
            name: outcome_of(scenario, plan)
            for name, plan in baselines.of_the_program(scenario).items()
        },
        "filed": result.filed,
    }


def _given_again(head: RunHead, given: Mapping[str, Any]) -> OwnCode:
    """A built-in policy or search may be named too, if it is the run's."""
    for role in ("policy", "search"):
        was, now = head.settings()[role], given.get(role)
        if now is not None and not is_own(now) and str(now).lower() != was:
            raise InputError(f"the run had the {role} {was}", f"leave out --{role}, or give that")
    return OwnCode.among(given, head.terms.centres)


def _checked_placement(
    placement: Mapping[str, str], scenario: Scenario, runtime: Runtime
) -> dict[str, str]:
    if placement and not runtime.is_cluster:
        raise InputError("a centre can be placed only on a cluster", "give its --address")
    return checks.by_centre("placement", placement, scenario.centres)


def _finish(negotiation: Negotiation, watch: Callable[[Progress], None] | None) -> Result:
    if not (folder := negotiation.folder):
        return negotiation.conduct(watch)[1]
    with resumable(f"dctop resume {shlex.quote(str(folder.path))} finishes the run"):
        record, result = negotiation.conduct(watch)
        folder.write(record, result)
        _report(folder, record, result)
    return result


def _report(folder: RunFolder, record: Record, result: Result) -> None:
    from dctop.reports.run_page import write_run_report  # matplotlib takes a while to import

    write_run_report(folder, record, result)
