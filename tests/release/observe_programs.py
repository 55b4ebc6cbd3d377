"""What a user's program can see of all that came with programs, as plain data.

Like `observe.py`, it uses the public API alone, and works in a copy of the stored files.
"""

import os
from pathlib import Path
from unittest.mock import patch

import dctop

RESERVES = {"ZAU": 2.5, "ZID": 12.0, "ZTL": 8.0}
TERMS = {"reserves": RESERVES, "kappa": 3, "runtime": "inline"}
BUILD = {"artccs": [*RESERVES], "start": "13:00", "end": "16:00", "crossing": 3, "levels": 3}
EMPTY_SKY = {"background": False} if "background" in dctop.build_scenario.__annotations__ else {}
FORECASTS = """
[negotiation]
policy = "adaptive"
max_rounds = 4

[program]
max_extra_min = 30

[[program.fcas]]
name = "LINE"
known = 2001-06-29T11:00:00Z
line = [[-84.5, 38.5], [-88.5, 38.5]]
start = 2001-06-29T13:00:00Z
end = 2001-06-29T18:00:00Z
rate = 8

[[program.fcas]]
name = "LINE"
known = 2001-06-29T13:40:00Z
line = [[-84.0, 38.0], [-88.0, 38.0]]
rate = 4
"""
# By folder: the function, its scenario, its settings, and the trials stored and extended to.
STUDIES = {
    "program_sweep": (dctop.sweep, "program", {"seed": 5}, 2, 3),
    "incentives": (
        dctop.incentives,
        "scenario",
        {"policies": ["paper", "guarded"], "strategies": ["bluff"], "training": 1, "max_rounds": 4},
        2,
        3,
    ),
    "privacy_test": (dctop.privacy_test, "scenario", {"defences": ["none", "budget=1"]}, 4, 8),
}
COMMANDS = (
    "run program --runtime=inline",
    "compare program --runtime=inline",
    "roll program --runtime=inline",
    "replay roll",
    "fly program_finished",
    "assign program --method=optimum",
    "privacy audit roll",
    "sweep program --trials=2 --seed=5 --runtime=inline --out=program_sweep",
    "incentives scenario --policies=paper,guarded --strategies=bluff --training=1 --max-rounds=4 "
    "--trials=2 --runtime=inline --out=incentives",
    "privacy test scenario --defences=none,budget=1 --trials=4 --runtime=inline --out=privacy_test",
)


def build(out):
    Path("forecasts.toml").write_text(FORECASTS)
    return dctop.build_scenario(out, program="forecasts.toml", **BUILD, **EMPTY_SKY)


def extended(study, trials):
    function, scenario, settings, *_ = STUDIES[study]
    return function(scenario, out=study, trials=trials, runtime="inline", **settings)


def attributes():
    roll, allocation = dctop.replay("roll"), dctop.assign("program")
    given = {
        "roll": roll,
        "revision": roll.revisions[0],
        "flown": roll.flown,
        "change": roll.flown.over_rate,
        "measures": roll.program,
        "allocation": allocation,
    }
    return {kind: [n for n in dir(item) if n[0] != "_"] for kind, item in given.items()}


def timeless(content):
    """A result's JSON, without what differs from one run to the next."""
    if isinstance(content, list):
        return [*map(timeless, content)]
    if not isinstance(content, dict):
        return content
    left_out = "format", "timings", "seconds"
    return {key: timeless(value) for key, value in content.items() if key not in left_out}


def _course(result):
    kept = "bundle", "delays_min", "costs", "expenditures", "settings", "excluded"
    whole = result.to_dict()
    rounds = [[now.kappa, now.turns, now.system_cost, now.settled] for now in result.history]
    return {key: whole[key] for key in kept} | {"rounds": rounds}


def _under_a_budget():
    Path("key").write_text("a key that a release was recorded with")
    with patch.dict(os.environ, DCTOP_KEY_FILE="key"):
        return _course(dctop.run("scenario", privacy_budget=1, distortion=2, **TERMS))


def _compared():
    """C-CTOP stands apart, since it may only get better."""
    outcomes = dctop.compare("program", seed=2, **TERMS)
    return {n: [o.system_cost, o.total_min] for n, o in outcomes.items() if n != "c-ctop"}


SEEDED = {
    "program": lambda: _course(dctop.run("program", seed=1, policy="shared", **TERMS)),
    "compared": _compared,
    "roll": lambda: _course(dctop.roll("program", seed=1, every_min=45, income=0.5, **TERMS)),
    "liars": lambda: _course(
        dctop.run("scenario", strategies={"ZAU": "bluff", "ZID": "selfish"}, **TERMS)
    ),
    "budget": _under_a_budget,
    "search": lambda: dctop.assign("program", method="search", seed=3).to_dict(),
    "storm": lambda: _course(dctop.run("storm", max_rounds=2, fly=False, runtime="inline")),
}
