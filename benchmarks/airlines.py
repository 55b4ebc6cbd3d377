"""The airlines' swaps on three real days, and knock-on against what BTS has recorded.

Each storm is a line across the approaches to the day's worst airspace, for ten hours. It keeps out
30% of the filed entries. The storms and the way that costs are drawn were fixed before any run.
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import dctop
from benchmarks import measure
from ctop_data.errors import Findings
from ctop_data.files.flights.schedule_table import read_schedule
from ctop_data.flights.legs import Rotations, table_of
from tests.outside import OUTSIDE

DAYS = "2008-04-28", "2008-03-31", "2008-04-04"
# By day: the centres, the first of which the flights are bound for, and the storm's two parts.
STORMS = {
    "2008-03-31": ("ZAU ZOB ZID ZMP ZKC", [[-84.5, 43.5], [-85.0, 40.5], [-88.5, 38.5]]),
    "2008-04-04": ("ZTL ZDC ZID ZME ZJX", [[-81.0, 36.5], [-86.0, 36.0], [-88.0, 32.0]]),
}
MEASURES = ["weighted", "weighted_and_paid", "airlines_losing", "workload_kept", "overload_kept"]
DESIGN = {"seeds": 10, "delay_costs": ["drawn", "drawn=1"], "airlines": ["none", "free", "priced"]}
DESIGN |= {"measures": [*MEASURES, "order_found", "overdrawn"]}


def knock_on(file: Path) -> tuple[float, float]:
    """Give our knock-on over BTS's, and their correlation by flight.

    Each leg is fed how late it left and what it then lost in the air, and none of BTS's causes.
    BTS gives causes only for flights that land 15 minutes late, so ours counts only for those.
    """
    table = pd.read_csv(file).query("Cancelled == 0")
    table["leg"] = table.UniqueCarrier + table.FlightNum.astype(str) + table.TailNum.fillna("")
    flights = read_schedule(file, Findings())
    keys = [(f.name + f.leg.tail, f.leg.block_min, f.leg.recorded_min) for f in flights]
    table = table.drop_duplicates(by := ["leg", "CRSElapsedTime", "DepDelay"]).set_index(by)
    recorded = table.reindex(keys)[["ArrDelay", "LateAircraftDelay"]].fillna(0)
    landed_min, passed_min = recorded.to_numpy().T
    legs = table_of((f.leg, f.name[:2], f.origin.name, f.destination.name) for f in flights)
    departure_s = np.array([f.departure_s for f in flights])
    rotations = Rotations.of(legs, departure_s, np.zeros(len(legs)))
    left_min = np.nan_to_num([f.leg.recorded_min for f in flights])
    ours = rotations.inherited_min(left_min.clip(0), landed_min - left_min) * (landed_min >= 15)
    return ours.sum() / passed_min.sum(), np.corrcoef(ours, passed_min)[0, 1]


def other_day(day: str) -> dctop.Scenario:
    centres, line = STORMS[day][0].split(), STORMS[day][1]
    start, end = (pd.Timestamp(day, tz="UTC") + pd.Timedelta(hours=hour) for hour in (16, 26))
    keys = ['sectors = "built-in"', "[cost]", 'metric = "encounters"', "rtc_weight = 0.3"]
    keys += ["[program]", "max_extra_min = 30", 'scope = "captured"']
    for at in (0, 1):
        keys += ["[[program.fcas]]", f'name = "FCA{at + 1}"', f"line = {line[at : at + 2]}"]
        keys += [f"start = {start.isoformat()}", f"end = {end.isoformat()}", "cut = 0.3"]
        keys += [f'destinations = ["{centres[0]}"]']
    with tempfile.TemporaryDirectory() as folder:
        (program := Path(folder, "storm.toml")).write_text("\n".join(keys))
        return dctop.build_scenario(
            folder,
            schedule=OUTSIDE / "bts2008" / f"{day}.csv.gz",
            program=program,
            artccs=centres,
            bound_for=centres[:1],
            start=f"{day}T14:00Z",
            end="01:00",
            levels=3,
        )


def swaps(scenario: dctop.Scenario | str, name: str, seeds: int = 10) -> None:
    design = DESIGN | {"scenario": scenario, "seeds": seeds}
    study = dctop.experiment(design, out=f"runs/airlines-{name}")
    measure.show(study, "means")
    priced = study.trials.query("airlines == 'priced' and delay_costs == 'drawn'")
    for kept in ("workload_kept_pct", "overload_kept_pct"):
        measure.target(f"{name}: {kept}", priced[kept].mean(), at_least=90)
    measure.target(f"{name}: weighted minutes, %", priced.weighted_pct.mean(), at_most=105)


def unlimited() -> None:
    """Check that it is the prices which keep the gain, and not that reserves run out."""
    rich = dict.fromkeys(dctop.load_scenario("northeast-2008").fleets.plain, 1e9)
    design = DESIGN | {"scenario": "northeast-2008", "airlines": "priced", "reserves": rich}
    measure.show(dctop.experiment(design, out="runs/airlines-unlimited"), "means")


def lies() -> None:
    design = {"scenario": "northeast-2008", "airlines": "priced", "delay_costs": "drawn"}
    design |= {"seeds": 18, "max_rounds": 2, "measures": ["airline_lie_gain"]}
    measure.show(dctop.experiment(design, out="runs/airlines-lies"), "means")


def main() -> None:
    swaps("northeast-2008", "northeast-2008")
    unlimited()
    lies()
    for day in DAYS if OUTSIDE.exists() else ():
        ratio, correlation = knock_on(OUTSIDE / "bts2008" / f"{day}.csv.gz")
        measure.target(f"{day}: knock-on over BTS's", ratio, at_least=0.8, at_most=1.25)
        measure.target(f"{day}: their correlation", correlation, at_least=0.65)
        if day in STORMS:
            swaps(other_day(day), day)
