"""The help against importing NumPy, and whole commands against a bare Ray."""

import os
import statistics
import subprocess
import sys
import tempfile

from benchmarks import measure
from ctop_data.cache import CACHE_VARIABLE

# As Ray starts by itself, but for the settings that keep it off the network.
BARE_RAY = """
import os
from deploy.session import private_settings, short_temporary_folder
with short_temporary_folder() as home:
    os.environ.update(private_settings(home), RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0")
    import ray
    ray.init("local", include_dashboard=False, resources={"TPU": 0}, _temp_dir=str(home))
    Empty = ray.remote(num_cpus=0)(type("Empty", (), {}))
    actors = [Empty.remote() for _ in range(5)]
    ray.get([actor.__ray_ready__.remote() for actor in actors])
    ray.shutdown()
"""
FIRST_RUN = 10 / 9  # ten seconds, on a machine where a bare Ray takes nine


def _seconds(*command: object, **environment: str) -> float:
    words, given = [*map(str, command)], os.environ | environment
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    return measure.timed(lambda: subprocess.run(words, check=True, env=given, **quiet))[1]


def _medians(repeats: int, *commands: tuple[object, ...]) -> list[float]:
    """They take turns, after one run each to warm them."""
    rounds = [[_seconds(*command) for command in commands] for _ in range(1 + repeats)]
    return [*map(statistics.median, zip(*rounds[1:], strict=True))]


def main() -> None:
    ours, numpy = _medians(15, (measure.DCTOP, "--help"), (sys.executable, "-c", "import numpy"))
    measure.target("help / import numpy", ours / numpy, at_most=3)
    demo = measure.DCTOP, "run", "demo"
    with tempfile.TemporaryDirectory() as folder:
        storm = measure.DCTOP, "run", "storm", "--out", folder, "--overwrite"  # as `make run`
        bare_s, demo_s, storm_s = _medians(3, (sys.executable, "-c", BARE_RAY), demo, storm)
        first_s = _seconds(*demo, **{CACHE_VARIABLE: f"{folder}/cache"})
    print(f"Bare {bare_s:.1f} s; demo {demo_s:.1f} s, first {first_s:.1f} s; storm {storm_s:.1f} s")
    measure.target("warm demo / bare Ray", demo_s / bare_s, at_most=1.5)
    measure.target(
        "what the first demo adds / bare Ray", (first_s - demo_s) / bare_s, at_most=FIRST_RUN
    )
    measure.target("warm storm with its report / bare Ray", storm_s / bare_s, at_most=4)
