"""A day of revisions against the FAA's revised rule, on `storm` and on real SIGMETs."""

import gc
import tempfile
from dataclasses import replace

import msgspec
import pandas as pd
import psutil

import dctop
from benchmarks import measure
from ctop_data.cost.delays.gathering import _gathered
from ctop_data.models.delays import PlanCost
from ctop_data.models.revised import FIRST_HORIZON_MIN
from dctop.mechanisms.built_in import MECHANISMS
from dctop.rolls.day import Day
from dctop.runs.folder import RollSettings
from dctop.runs.settings import Settings, drawn_reserves
from deploy import inline
from deploy.plan import Plan
from tests.outside import OUTSIDE

SEEDS = 10
SIGMETS = OUTSIDE / "weather" / "sigmets_2025-07-14.geojson.gz"
NORTH_EAST = ["ZBW", "ZNY", "ZDC"]


def _row(roll: dctop.Roll) -> dict[str, float]:
    return {
        "settled": roll.settled,
        "revisions": len(roll.revisions),
        "rounds": roll.rounds,
        "seconds": roll.timings["total"],
        "minutes": roll.total_min,
        "over_rate": roll.program.over_rate,
        "worst_delay": roll.program.worst_delay_min,
        "planned_pct": 100 * roll.flown.planned_change,
        "flown_pct": 100 * roll.flown.change,
        "over_rate_flown": roll.flown.over_rate.agreed,
        "drained": len(roll.drained),
    }


def _judge(name: str, rolls: list[dctop.Roll]) -> None:
    rows, first = pd.DataFrame(map(_row, rolls)).astype(float), rolls[0]
    print(rows.agg(["min", "max"]).round(1).T)
    print(f"Over the rates as flown, by the FAA's rule: {first.flown.over_rate.filed:.0f}")
    for label in ("faa", "unrevised", "hindsight"):
        plan = getattr(first, label)
        print(
            f"{label}: {plan.total_min:,.0f} minutes, workload {plan.workload:,.0f}, {plan.program}"
        )
    measure.target(
        f"{name}: minutes / the FAA's", rows.minutes.max() / first.faa_total_min, at_most=1
    )
    most_over = rows.over_rate.max() / first.faa.program.over_rate
    measure.target(f"{name}: overruns / the FAA's", most_over, at_most=1)
    measure.target(f"{name}: least gain as flown, %", -rows.flown_pct.max(), at_least=20)


def _against_nothing(storm: dctop.Scenario) -> None:
    """From nothing, the same flights are frozen, but there is no plan, no weight and no table."""
    day, reserves, rows = Day(storm, RollSettings()), drawn_reserves(storm.centres, 0), []
    terms = Settings.checked({}, storm).terms(storm.centres, day.first_model())
    table_s = min(measure.timed(lambda: _gathered(storm, FIRST_HORIZON_MIN))[1] for _ in range(2))

    def hold(terms, model):
        held[:] = [model]
        return inline.negotiate(
            Plan(terms, model, MECHANISMS[terms.mechanism_name], reserves), lambda _: None
        )

    held, revised = [], day.revised(terms, hold)
    for _ in day.revisions.times:
        now, seconds = measure.timed(lambda: next(revised))
        anew = now.rationing.standing._replace(assigned=False)
        model = PlanCost.of(storm, replace(now.rationing, standing=anew), held[0].pricer)
        first = msgspec.structs.replace(now.record.terms, revision=None)
        cold, cold_s = measure.timed(lambda: hold(first, model))  # noqa: B023
        costs = [sum(model.price(each.agreed_bundle())) for each in (now.record, cold)]
        rows.append((now.due.reason, seconds, cold_s, 100 * (costs[0] / costs[1] - 1)))
    table = pd.DataFrame(rows[1:], columns=["reason", "revision_s", "anew_s", "dearer_pct"])
    print(table.round(1).to_string(), f"\nThe table of meetings takes {table_s:.1f} s.")
    worst = (table.revision_s / (table.anew_s + table_s)).max()
    measure.target("slowest revision / the same from nothing", worst, at_most=1 / 3)
    measure.target(
        "all revisions / the same, given the table", table.revision_s.sum() / table.anew_s.sum()
    )


def _memory(storm: dctop.Scenario) -> None:
    def note(progress):
        if progress.closed:
            gc.collect()
            sizes.append(psutil.Process().memory_full_info().uss / 1e6)

    sizes = []
    dctop.roll(storm, every_min=10, runtime="inline", fly=False, max_rounds=2, watch=note)
    quarter = len(sizes) // 4
    print(f"{len(sizes)} revisions; MB after each quarter: {sizes[quarter - 1 :: quarter]}")
    growth = max(sizes[-quarter:]) / max(sizes[quarter : 2 * quarter])
    measure.target("memory in the last quarter / in the second", growth, at_most=1.05)


def main() -> None:
    storm = dctop.load_scenario("storm")
    _against_nothing(storm)
    _memory(storm)
    _judge("storm", [dctop.roll(storm, seed=seed, runtime="inline") for seed in range(SEEDS)])
    print(f"With no hedge: {_row(dctop.roll(storm, hedge_min=0, runtime='inline'))}")
    if not SIGMETS.exists():
        return print("The SIGMETs are missing; see docs/data.md.")
    with tempfile.TemporaryDirectory() as folder:
        real = dctop.build_scenario(
            folder, weather=SIGMETS, artccs=NORTH_EAST, levels=3, background=False
        )
    _judge("SIGMETs", [dctop.roll(real, policy="adaptive", runtime="inline")])
    costly = dctop.roll(
        dctop.load_scenario(real, rtc_weight=1), policy="adaptive", runtime="inline"
    )
    return print(f"With a minute weighing 1: {_row(costly)}")
