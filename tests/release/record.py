"""Store what a release gives: `python tests/release/record.py tests/release/COMMIT`.

Run it once, with that commit of dctop installed. What it has stored is never changed.
"""

import json
import os
import shutil
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import observe

import dctop

KEPT = {
    "scenario": ["scenario.toml", "options.csv"],
    "finished": [
        "run.json",
        "scenario.npz",
        "transcript.msgpack",
        "result.json",
        "assignments.csv",
        "agreed.geojson",
        "agreed.scn",
    ],
    "interrupted": ["run.json", "scenario.npz", "transcript.msgpack"],
    "sweep": ["study.json", "trials.csv"],
    "privacy": ["study.json", "trials.csv"],
}


def interrupt(progress):
    if progress.round == 2 and progress.awaited == ["ZTL"]:
        raise KeyboardInterrupt


def main(out):
    def store(name, content):
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in content.items())
        (out / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")

    scenario = dctop.build_scenario("scenario", **observe.BUILD)
    terms = {"reserves": observe.RESERVES, "kappa": 3, "policy": "adaptive", "runtime": "inline"}
    dctop.run(scenario, out="finished", **terms)
    with suppress(KeyboardInterrupt):
        dctop.run(scenario, out="interrupted", watch=interrupt, **terms)
    observe.extended("sweep", 4)
    observe.extended("privacy", 2)
    for folder, names in KEPT.items():
        (out / folder).mkdir(parents=True)
        for name in names:
            shutil.copy(Path(folder, name), out / folder)

    store("keys", {command: observe.json_keys(command) for command in observe.COMMANDS})
    store("flags", observe.flags())
    store("signatures", observe.signatures())
    store("attributes", observe.attributes())
    store("audit", observe.audited("finished"))
    seeds = {f"{m} {s}": observe.seeded(m, s) for m in observe.METRICS for s in observe.SETTINGS}
    store("seeds", seeds | {"crowd": observe.seeded_crowd("crowd")})
    for study, trials in (("sweep", 6), ("privacy", 4)):
        observe.extended(study, trials)
        shutil.copy(Path(study, "trials.csv"), out / f"{study}_extended.csv")


if __name__ == "__main__":
    target = Path(sys.argv[1]).absolute()
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        main(target)
