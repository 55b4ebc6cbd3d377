"""What `amend` recovers of the value of the centres' concerns: the figures of docs/results.md."""

import time
from collections.abc import Iterable
from dataclasses import dataclass, field

import pandas as pd

import dctop
from benchmarks import measure
from dctop.mechanisms.built_in import MECHANISMS
from dctop.runs.baselines import central
from dctop.runs.settings import Settings, cost_scale, drawn_reserves
from dctop.runs.true_costs import Framed, true_gains, true_model
from dctop.scenarios.concerns import sources_of
from deploy import inline
from deploy.plan import Plan
from regulator.record import Record

SEEDS = range(10)


class _Count:
    """A watcher. A round trip ends with each message that was the last one awaited."""

    def __init__(self) -> None:
        self.trips, self.started, self.bundles_s = 0, time.perf_counter(), 0.0

    def __call__(self, record: Record) -> None:
        self.trips += len(record.awaited()) == 1
        if not record.amending:
            self.bundles_s = time.perf_counter() - self.started


@dataclass
class _Trials:
    scenario: dctop.Scenario
    blind: bytes
    told_costs: dict[object, float] = field(default_factory=dict)

    def row(self, seed: int, severity: float = 1, equal: bool = False, **given: object) -> dict:
        scenario, model = self.scenario, self.scenario.model
        settings = Settings(**{"policy": "amend", "concerns": severity or None} | given)
        drawn = drawn_reserves(scenario.centres, seed)
        reserves = dict.fromkeys(drawn, 10.0) if equal else drawn
        concerns = sources_of(settings.concerns, scenario, seed, read_here=False)
        terms = settings.terms(scenario.centres, model)
        plan = Plan(
            terms, model, MECHANISMS[terms.mechanism_name], reserves, seed=seed, concerns=concerns
        )
        record = inline.negotiate(plan, count := _Count())
        seconds, agreed = time.perf_counter() - count.started, record.agreed_bundle()
        if not severity:
            first = record.agreement()
            return {
                "over_adaptive": sum(model.price(agreed)) / sum(first.pool_costs[first.outcome])
            }
        true = true_model(scenario, concerns)
        if (key := (seed, severity)) not in self.told_costs:
            self.told_costs[key] = Framed.of(true, self.blind, agreed, seed).told_cost
        blind, cost = (sum(true.price(each)) for each in (self.blind, agreed))
        framed = Framed(b"", blind, min(cost, self.told_costs[key]), cost)
        return {
            "blind_excess_pct": 100 * (blind / framed.told_cost - 1),
            "recovered_pct": 100 * framed.recovered,
            "least_gain": min(true_gains(true, self.blind, record, reserves)),
            "most_spent": max(record.expenditure(at) / r for at, r in enumerate(reserves.values())),
            "rounds": len(record.amendment_rounds),
            "void": sum(not now.settled for now in record.amendment_rounds),
            "round_trips": count.trips + record.number,  # and one for each round's reports
            "time_over_adaptive": seconds / count.bundles_s,
        }

    def table(self, title: str, seeds: Iterable[int] = SEEDS, **given: object) -> pd.DataFrame:
        rows = pd.DataFrame(self.row(seed, **given) for seed in seeds).astype(float)
        print(title, rows.agg(["min", "median", "max"]).round(3).to_string(), sep="\n", flush=True)
        if "least_gain" in rows:
            print("seeds with a centre worse off:", (rows.least_gain < 0).sum())
        return rows


def _checked(title: str, scenario: dctop.Scenario, share_pct: float) -> _Trials:
    trials = _Trials(scenario, central(scenario.model, "strong", 0))
    rows = trials.table(title)
    measure.target("blind over told, median %", rows.blind_excess_pct.median(), at_least=20)
    measure.target("recovered, median %", rows.recovered_pct.median(), at_least=share_pct)
    measure.target("seeds with no centre worse off", (rows.least_gain >= 0).sum(), at_least=9)
    measure.target("most spent of a reserve", rows.most_spent.max(), at_most=1)
    measure.target("time / adaptive's, median", rows.time_over_adaptive.median(), at_most=2)
    measure.target("most round trips", rows.round_trips.max(), at_most=1000)
    return trials


def with_no_program() -> None:
    (east := measure.east()).model.compile()
    trials = _checked("No program", east, 75)
    fresh = [true_model(east, sources_of(1.0, east, seed, False)) for seed in SEEDS[:3]]
    afresh = [sum(true.price(central(true, "strong", 0))) for true in fresh]
    print(
        "told, and afresh:",
        [(round(trials.told_costs[s, 1]), round(c)) for s, c in enumerate(afresh)],
    )
    none = trials.table("No concerns", severity=0)
    measure.target("with no concerns, most cost / adaptive's", none.over_adaptive.max(), at_most=1)
    trials.table("Whole bundles, under adaptive", policy="adaptive")
    trials.table("Equal reserves", equal=True)
    for times in (0.1, 10):
        trials.table(f"κ times {times}", kappa=times / cost_scale(east.model))
    for severity in (0.25, 4):
        trials.table(f"Severity {severity}", severity=severity)


def on_northeast() -> None:
    (northeast := dctop.load_scenario("northeast")).model.compile()
    trials = _checked("northeast", northeast, 60)
    trials.table("Whole bundles, under adaptive", SEEDS[:3], policy="adaptive")
    trials.table("No concerns", SEEDS[:1], severity=0)


def main() -> None:
    with_no_program()
    on_northeast()
