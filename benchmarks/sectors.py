"""Overload on `northeast` in the real high sectors: planned with them, and without."""

import pandas as pd

import dctop
from benchmarks import measure
from dctop.runs.flown import flown_check
from dctop.runs.true_costs import plan_in
from tests.outside import OUTSIDE

SEEDS = 10
RTC_WEIGHT = 0.1  # as on `storm`
REAL = OUTSIDE / "sectors" / "perti_us_high.geojson.gz"


def _judged(scenario: dctop.Scenario, skies: dict[str, dctop.Scenario], seed: int) -> list[dict]:
    result = dctop.run(scenario, seed=seed, runtime="inline", fly=False)
    plan = plan_in(result, scenario)
    return [
        {
            "sectors": name,
            "minutes": result.total_min,
            "workload_pct": 100 * flown.change,
            "seated_pct": 100 * flown.seated.change,
            "faa_overload": flown.overload_seated.filed,
            "overload_pct": 100 * flown.overload_seated.change,
            "everywhere_pct": 100 * flown.overload.change,
        }
        for name, sky in skies.items()
        for flown in [flown_check(scenario, plan, seed=seed, sky=sky)]
    ]


def main() -> None:
    skies = {"built-in": dctop.load_scenario("northeast", rtc_weight=RTC_WEIGHT)}
    if REAL.exists():
        skies["real"] = dctop.load_scenario("northeast", sectors=REAL, rtc_weight=RTC_WEIGHT)
    for name, scenario in skies.items():
        rows = pd.DataFrame(row for seed in range(SEEDS) for row in _judged(scenario, skies, seed))
        print(f"Planned with the {name} sectors, against the FAA's rule:")
        print(rows.groupby("sectors").agg(["min", "median", "max"]).round(1).T, flush=True)
        own = rows[rows.sectors == name]
        limit = 12 if name == "built-in" else None
        measure.target("least fall in the six centres' work, %", -own.seated_pct.max(), limit)
        measure.target("least fall in their overload, %", -own.overload_pct.max(), 30)
