"""Small scenarios with real airlines and aircraft, and their costs in the plainest Python."""

import csv
import gzip
from datetime import datetime
from functools import cache

import dctop
from ctop_data import builtin
from tests.helpers import RESERVES

QUICK = {"runtime": "inline", "fly": False, "max_rounds": 2}
PROGRAM = """
[negotiation]
max_rounds = 3

[cost]
metric = "encounters"
rtc_weight = 0.3

[program]
max_extra_min = {extra}

[[program.fcas]]
name = "ATL"
airport = "KATL"
start = 2008-04-28T13:00:00Z
end = 2008-04-28T15:30:00Z
{rate}
"""


@cache
def schedule():
    """The built-in day's flights to and from Atlanta."""
    head, *rows = gzip.decompress((builtin.FOLDER / builtin.DAY_OF_2008).read_bytes()).splitlines()
    return b"\n".join([head, *(row for row in rows if b",ATL," in row)])


def build(out, flights=80, rate=None, extra=45, start="12:00", **more):
    """A morning's flights that are bound for Atlanta, which cannot take them all."""
    out.mkdir(exist_ok=True)
    (out / "day.csv").write_bytes(schedule())
    (out / "program.toml").write_text(
        PROGRAM.format(rate=f"rate = {rate}" if rate else "cut = 0.15", extra=extra)
    )
    given = {"schedule": out / "day.csv", "program": out / "program.toml", "start": start}
    given |= {"artccs": [*RESERVES], "bound_for": ["ATL"], "flights": flights, "options": 3}
    dctop.build_scenario(out, **given | more)
    return out


def weighted_min(folder, scenario, outcome, weights, steps=()):
    """By airline, from the folder's tables: follow each aircraft through its day."""
    legs = {}
    for table in ("options.csv", "background.csv"):
        for row in csv.DictReader((folder / table).open()) if (folder / table).exists() else ():
            if int(row["option"]) == outcome.bundle.get(row["flight"], 1):
                legs[row["flight"]] = row
    totals, last = dict.fromkeys(scenario.program.airlines, 0.0), {}
    for name, leg in sorted(legs.items(), key=lambda item: item[1]["departure"]):
        leaves = datetime.fromisoformat(leg["departure"]).timestamp() / 60
        due, late, at, counts = last.get(leg["tail"], (0, 0, None, False))
        follows = at == leg["origin"] and due <= leaves
        inherited = late - max(0, leaves - due - 30) if follows else 0
        minutes = max(outcome.delays_min.get(name, 0), inherited, 0) + float(leg["rtc_min"])
        counts = name in outcome.bundle or (follows and counts)
        last[leg["tail"]] = leaves + float(leg["block_min"]), minutes, leg["destination"], counts
        if counts:
            totals[name[:2]] += weights.get(name, 1) * minutes
            totals[name[:2]] += sum(
                cost for f, after, cost in steps if f == name and minutes >= after
            )
    return totals
