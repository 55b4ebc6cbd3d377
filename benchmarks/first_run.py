"""`northeast` with an empty cache, and what a node is sent for it, against the last release."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks import measure

COMMAND = "run", "northeast", "--policy=amend", "--concerns=drawn", "--json"
SAME = "bundle", "costs", "expenditures", "true_costs"
# All that the driver puts in the object store for the model. No Ray is started.
SENT = """
import types, dctop
from ray import cloudpickle
from deploy.parts import Sender
sizes = []
put = lambda value: sizes.append(len(cloudpickle.dumps(value, 5)))
Sender(types.SimpleNamespace(cloudpickle=cloudpickle, put=put), True).send(
    dctop.load_scenario("northeast").model
)
print(sum(sizes))
"""


def measured(checkout: Path) -> tuple[float, float, list[object]]:
    """Return a first run's seconds, the megabytes for a node, and the run's result."""
    with tempfile.TemporaryDirectory() as folder:
        env = os.environ | {"PYTHONPATH": str(checkout), "DCTOP_CACHE_DIR": f"{folder}/cache"}
        command = sys.executable, "-m", "dctop", *COMMAND, f"--out={folder}/run"
        seconds, _, output = measure.cost_of(*command, cwd=checkout, env=env)
        sent = subprocess.check_output([sys.executable, "-c", SENT], cwd=checkout, env=env)
    return seconds, int(sent) / 1e6, [json.loads(output)[key] for key in SAME]


def main() -> None:
    now, old = measured(measure.ROOT), measured(measure.the_release())
    measure.target("the results are equal", now[2] == old[2], at_least=1)
    for at, unit, most in ((0, "s for the first run", 2 / 3), (1, "MB for a node", 1 / 2)):
        label = f"{now[at]:.0f} {unit} / {old[at]:.0f} of {measure.RELEASE}"
        measure.target(label, now[at] / old[at], at_most=most)
