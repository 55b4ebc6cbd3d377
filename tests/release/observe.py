"""What a user's program can see of dctop, as plain data. It uses the public API alone.

`record.py` stores this from a released commit, and the tests compare today's with it.
"""

import contextlib
import dataclasses
import inspect
import io
import json
import re
from pathlib import Path

import pandas as pd
import typer

import dctop
import taco
from dctop.cli import execute
from dctop.cli.app import app

RESERVES = {"ZAU": 2.5, "ZID": 12.0, "ZTL": 8.0}
BUILD = {"artccs": [*RESERVES], "start": "12:00", "crossing": 3, "flights": 12, "options": 3}
# Up to 843ece5, a built scenario had no background.
EMPTY_SKY = {"background": False} if "background" in dctop.build_scenario.__annotations__ else {}
BUILD |= EMPTY_SKY
STUDIES = {
    "sweep": (dctop.sweep, {"policy": "shared", "seed": 3}),
    "privacy": (dctop.privacy_study, {"defences": ["none", "distortion=2+binary"], "seed": 4}),
}
METRICS = {
    "eigen": {},
    "covariance": {},
    "local": {"rtc_weight": 0.01},
    "overload": {"capacity": 3},
}
SETTINGS = {
    "defaults": {},
    "adaptive": {"policy": "adaptive", "seed": 1, "max_rounds": 6},
    "authors": {"policy": "shared", "seed": 2, "search": "paper", "bid": "own"},
}
COMMANDS = (
    "run scenario --runtime=inline",
    "compare scenario --runtime=inline",
    "replay finished",
    "resume finished",
    "report finished",
    "evaluate scenario bundles.csv",
    "auction costs.csv --valuations=0.8,1.2",
    "advise scenario --trials=2 --rounds=2 --search=paper",
    "sweep scenario --trials=4 --policy=shared --seed=3 --runtime=inline --out=sweep",
    "privacy study scenario --trials=2 --defences=none,distortion=2+binary --seed=4 "
    "--runtime=inline --out=privacy",
    "privacy audit finished --coalition=ZID=12",
    "scenario build --artccs=ZAU --flights=2 --out=built",
    "scenario check scenario",
    "route KABE LRP EMI KCLT",
)


def signatures():
    """Each exported function's parameters, and each exported class's."""
    exported = {
        f"{package.__name__}.{name}": getattr(package, name)
        for package in (dctop, taco)
        for name in package.__all__
    }
    return {
        name: [
            [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
            for p in inspect.signature(
                item.__init__ if name.endswith("Error") else item
            ).parameters.values()
        ]
        for name, item in exported.items()
    }


def flags(command=None, path="dctop"):
    """By command: the spellings of each flag and argument, with its default."""
    command = command or typer.main.get_command(app)
    own = {word: [repr(p.default), p.required] for p in command.params for word in p.opts}
    found = {path: own}
    for name, below in getattr(command, "commands", {}).items():
        found |= flags(below, f"{path} {name}")
    return found


def attributes():
    """The public attributes of what the API gives. It works in a copy of the stored files."""
    scenario, progress = dctop.load_scenario("scenario"), []
    result = dctop.run(scenario, runtime="inline", watch=progress.append)
    table = {"A": {"north": 10, "south": 4}, "B": {"north": 7, "south": 9}}
    route, audit = dctop.read_route("KABE LRP KCLT"), dctop.audit("finished")
    advice = dctop.advise(scenario, trials=1, rounds=1, search="paper")
    given = {
        "scenario": scenario,
        **{f"scenario.{n}": getattr(scenario, n) for n in ("options", "paths", "tracks", "cost")},
        "scenario.model": scenario.model,
        "traffic": scenario.tracks.traffic,
        "result": result,
        "outcome": result.filed,
        "round": result.history[0],
        "progress": progress[0],
        "check": dctop.check_scenario("scenario"),
        "route": route,
        "waypoint": route.points[0],
        "audit": audit,
        "estimate": audit.observer["ZAU"],
        "advice": advice,
        "pilot": advice.pilot[0],
        "study": extended("sweep", 4),
        "auction": dctop.auction(table, [0.8, 1.2]),
        "settlement": dctop.negotiate_table(table),
        "agreement": taco.run_auction([[10, 4], [7, 9]], [0.8, 1.2]),
        "error": dctop.InputError("problem"),
    }
    return {kind: [n for n in dir(item) if n[0] != "_"] for kind, item in given.items()}


def json_keys(command):
    """The path of every key that a command prints, and the type of its value."""
    Path("costs.csv").write_text("agent,north,south\nA,10,4\nB,7,9\n")
    flights = dctop.load_scenario("scenario").flights
    Path("bundles.csv").write_text(f"{','.join(flights)}\n{','.join('1' * len(flights))}\n")
    with contextlib.redirect_stdout(io.StringIO()) as out:
        assert execute([*command.split(), "--json"]) == 0
    return sorted(set(_paths(json.loads(out.getvalue()), "")))


def _paths(value, path):
    if isinstance(value, dict):
        for key, item in value.items():  # centres and flights are data, not keys
            yield from _paths(item, f"{path}.{'*' if re.match('[A-Z]', key) else key}")
    elif isinstance(value, list):
        for item in value:
            yield from _paths(item, f"{path}[]")
    elif value is None:
        yield f"{path}: null"
    else:
        yield f"{path}: {'number' if type(value) in (int, float) else type(value).__name__}"


def seeded(metric, settings):
    """A comparison on the demo: every method's bundle and costs, and the course of the rounds."""
    scenario = dctop.load_scenario("demo", metric=metric, **METRICS[metric])
    return _essence(dctop.compare(scenario, runtime="inline", **SETTINGS[settings]))


def seeded_crowd(folder):
    """Enough flights under `local` for the search to anneal."""
    centres = ["ZNY", "ZDC", "ZOB", "ZBW"]
    scenario = dctop.build_scenario(
        folder, artccs=centres, start="13:00", flights=150, metric="local", **EMPTY_SKY
    )
    return _essence({"negotiated": dctop.run(scenario, runtime="inline", policy="shared")})


def _essence(outcomes):
    found = {
        name: {"bundle": "".join(map(str, outcome.bundle.values())), "costs": outcome.costs}
        for name, outcome in outcomes.items()
    }
    result = outcomes["negotiated"]
    rounds = [[now.kappa, now.turns, now.system_cost, now.settled] for now in result.history]
    return found | {"rounds": rounds, "paid": result.expenditures, "settings": result.settings}


def extended(study, trials):
    function, settings = STUDIES[study]
    return function("scenario", out=study, trials=trials, runtime="inline", **settings)


def rows(file):
    """A study's rows, but for their times."""
    return pd.read_csv(file).filter(regex="(?<!_s)$")


def audited(run):
    return dataclasses.asdict(dctop.audit(run))
