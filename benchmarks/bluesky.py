"""An outside judge: BlueSky flies a run's two exports and counts the losses of separation itself.

BLUESKY_PYTHON names a Python that has `bluesky-simulator`, which is under the GPL and no
dependency of dctop.
"""

import json
import os
import subprocess
import tempfile
from pathlib import Path

import dctop
from benchmarks import measure

CENTRES = "ZNY", "ZDC", "ZOB", "ZID", "ZAU"
FLIGHTS = 400

# Detection is on and resolution off. A pair counts once, however long it stays too close.
_JUDGE = """
import json, sys
import bluesky as bs
bs.init(mode="sim", detached=True, workdir=sys.argv[2])
bs.stack.stack(f"IC {sys.argv[1]}")
bs.sim.step()
for command in ("DT 1", "ASAS ON", "RESO OFF", "ZONER 5", "ZONEDH 999", "OP", "FF"):
    bs.stack.stack(command)
lost, flown = set(), set()
while bs.sim.simt < 3600 * 9 and (bs.traf.ntraf or bs.sim.simt < 3600):
    bs.sim.step()
    flown.update(bs.traf.id)
    lost.update(map(frozenset, bs.traf.cd.lospairs))
print(json.dumps([len(flown), len(lost), bs.traf.ntraf]))
"""


def _judged(python: str, file: Path) -> int:
    command = python, "-c", _JUDGE, file, file.parent
    output = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    flown, losses, left = json.loads(output.splitlines()[-1])
    print(f"BlueSky, {file.name}: {flown} flown, {losses} losses, {left} never arrive", flush=True)
    return losses


def main() -> None:
    if not (python := os.environ.get("BLUESKY_PYTHON")):
        raise SystemExit("Set BLUESKY_PYTHON to a Python that has bluesky-simulator.")
    with tempfile.TemporaryDirectory() as name:
        run, choice = Path(name, "run"), {"start": "13:00", "flights": FLIGHTS, "levels": 3}
        scenario = dctop.build_scenario(
            Path(name, "scenario"), artccs=CENTRES, background=False, **choice
        )
        dctop.run(scenario, policy="adaptive", runtime="inline", out=run)
        for error_min in (0, 10):
            ours = dctop.fly(run, departure_error_min=error_min).losses_of_separation
            print(f"Ours, departures off by {error_min}: {ours.filed:.1f}, {ours.agreed:.1f}")
        filed, agreed = (_judged(python, run / f"{which}.scn") for which in ("filed", "agreed"))
    measure.target("BlueSky's losses, agreed / filed", agreed / filed, at_most=0.999)
