"""Time and memory of pricing, ten rounds and the flown check, by flights and by centres.

Ten times the flights at the same density are the same traffic again every eight hours.
"""

import json
import sys
import tempfile
from pathlib import Path

import pandas as pd

import dctop
from benchmarks import measure

ROUNDS = 10  # of `adaptive`, which would stop at another round for each size
EAST = "ZNY", "ZDC", "ZOB", "ZID", "ZTL", "ZAU", "ZBW", "ZJX", "ZME", "ZKC"

# In a process of its own, so that the peak memory is this run's. getrusage would inherit ours.
_CHILD = f"""
import json, sys, time, dctop
dctop.run(sys.argv[2], runtime="inline")  # a tiny scenario, to load the kernels
scenario, started = dctop.load_scenario(sys.argv[1]), time.perf_counter()
result = dctop.run(scenario, runtime="inline", policy="adaptive", max_rounds={ROUNDS})
seconds = time.perf_counter() - started
peak_mb = int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) / 1e3
print(json.dumps([len(result.bundle), len(result.costs), result.rounds, seconds, peak_mb]))
"""


def _cost(scenario: Path) -> tuple[float, float]:
    dctop.load_scenario(scenario)  # into the cache
    output = measure.cost_of(
        sys.executable, "-c", _CHILD, scenario, scenario.parent / "tiny"
    ).output
    flights, centres, rounds, seconds, peak_mb = json.loads(output)
    print(
        f"{flights:,} flights, {centres} centres, {rounds} rounds: {seconds:.1f} s {peak_mb:.0f} MB"
    )
    return seconds, peak_mb


def _repeated(base: Path, out: Path, times: int) -> Path:
    options = pd.read_csv(base / "options.csv", parse_dates=["departure"])
    copies = [
        options.assign(
            flight=options.flight + f"-{copy}",
            departure=options.departure + pd.Timedelta(hours=8 * copy),
        )
        for copy in range(times)
    ]
    out.mkdir()
    pd.concat(copies).to_csv(out / "options.csv", index=False)
    (out / "scenario.toml").write_text((base / "scenario.toml").read_text())
    return out


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, hour = Path(name), {"start": "13:00", "end": "14:00", "levels": 3}
        dctop.build_scenario(folder / "tiny", artccs=EAST[:1], flights=20, background=False, **hour)
        dctop.build_scenario(folder / "one", background=False, **hour)
        _cost(folder / "one")  # which may compile, and would flatter both ratios
        one_s, one_mb = _cost(folder / "one")
        ten_s, ten_mb = _cost(_repeated(folder / "one", folder / "ten", 10))
        measure.target("ten times the flights, time", ten_s / one_s, at_most=12)
        measure.target("ten times the flights, memory", ten_mb / one_mb, at_most=12)
        for count in (3, 5, 10):
            dctop.build_scenario(
                folder / str(count), artccs=EAST[:count], crossing=0, background=False, **hour
            )
            _cost(folder / str(count))
