"""The negotiation against the FAA's rule on `storm`, and the trade of minutes for workload.

It redraws docs/trade.png.
"""

import pandas as pd

import dctop
from benchmarks import measure
from ctop_data.cost.delays.optimum import optimum
from dctop.reports.drawing import COLOURS, GREY, blank, look, styled
from dctop.runs.baselines import central
from dctop.runs.flown import flown_check
from dctop.runs.result import Result
from tests.outside import ROOT

SEEDS = 10
RTC_WEIGHTS = 0.0, 0.02, 0.05, 0.2, 0.5, 2.0  # beside the scenario's own


def _row(result: Result) -> dict[str, float]:
    flown, measures = result.flown, result.program
    return {
        "settled": result.settled,
        "rounds": result.rounds,
        "seconds": result.timings["total"],
        "system_cost": result.system_cost,
        "minutes": result.total_min,
        "workload": result.workload,
        "planned_pct": 100 * flown.planned_change,
        "flown_pct": 100 * flown.change,
        "seated_pct": 100 * flown.seated.change,
        "unseated_pct": 100 * flown.unseated.change,
        "losses": flown.losses_of_separation.agreed,
        "over_rate": flown.over_rate.agreed,
        "worst_delay": measures.worst_delay_min,
        "rerouted": measures.rerouted,
    }


def _draw(trade: pd.DataFrame, others: dict[str, tuple[float, float]], own_weight: float) -> None:
    with styled():
        figure, axes = blank(
            "The airlines' minutes (RTC + delay)", "Workload against the FAA's rule, %"
        )
        figure.set_size_inches(6, 3.8)
        axes.plot(trade.minutes, trade.flown_pct, **look(0), label="Negotiated, as flown")
        axes.plot(trade.minutes, trade.planned_pct, ":", color=GREY, label="Negotiated, as planned")
        for weight, row in trade.iterrows():
            style = {"weight": "bold"} if weight == own_weight else {}
            place = row.minutes, row.flown_pct
            axes.annotate(f"{weight:g}", place, (5, 4), textcoords="offset points", size=8, **style)
        for at, (name, place) in enumerate(others.items(), 1):
            axes.plot(
                *place, "sD"[at - 1], color=COLOURS[at], markersize=7, label=f"{name}, as flown"
            )
        axes.set_xlim(0)
        figure.legend(loc="outside upper right", ncols=2)
        figure.savefig(ROOT / "docs" / "trade.png", dpi=130)


def main() -> None:
    storm = dctop.load_scenario("storm")
    results = [dctop.run(storm, seed=seed, runtime="inline") for seed in range(SEEDS)]
    seeds, faa, flown = pd.DataFrame(map(_row, results)), results[0].faa, results[0].flown
    print(seeds.astype(float).agg(["min", "median", "max"]).round(1).T)
    print(f"The FAA's rule: {faa} {faa.program}\n{flown}")
    measure.target("most minutes / the FAA's", seeds.minutes.max() / faa.total_min, at_most=1)
    measure.target("least gain as planned, %", -seeds.planned_pct.max(), at_least=25)
    measure.target("least gain as flown, %", -seeds.flown_pct.max(), at_least=25)
    best = sum(storm.model.price(central(storm.model, "strong", 0)))
    measure.target("worst gap to C-CTOP, %", 100 * (seeds.system_cost.max() / best - 1))
    least = optimum(storm.rationing).plan
    print(f"The optimum: {storm.measures(least)}\n{(as_flown := flown_check(storm, least))}")
    rows = {storm.cost.rtc_weight: _row(results[0])}
    for weight in RTC_WEIGHTS:
        rows[weight] = _row(
            dctop.run(dctop.load_scenario(storm, rtc_weight=weight), runtime="inline")
        )
    print((trade := pd.DataFrame(rows).T.sort_index().astype(float)).round(1).to_string())
    others = {
        "The FAA's rule": (faa.total_min, 0.0),
        "The optimum": (storm.total_min(least), 100 * as_flown.change),
    }
    _draw(trade, others, storm.cost.rtc_weight)
