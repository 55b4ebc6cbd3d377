"""`national` under `adaptive`, flown check included: against `--metric local`, on both runtimes."""

import json
import statistics

import dctop
from benchmarks import measure

COMMAND = measure.DCTOP, "run", "national", "--policy=adaptive", "--json"


def _run(runtime: str, *flags: str) -> tuple[measure.Cost, dict[str, object]]:
    cost = measure.cost_of(*COMMAND, f"--runtime={runtime}", *flags)
    result = json.loads(cost.output)
    stages = {stage: round(seconds, 1) for stage, seconds in result.pop("timings").items()}
    print(runtime, *flags, f"{cost.seconds:.1f} s, {cost.peak_gb:.2f} GB,", end=" ")
    print(f"{result['rounds']} rounds, {stages}", flush=True)
    return cost, result


def main() -> None:
    for metric in ("encounters", "local"):  # so that no run prepares or compiles
        scenario = dctop.load_scenario("national", metric=metric)
        dctop.run(scenario, runtime="inline", max_rounds=1)
    runs = {}
    for runtime in ("inline", "ray"):
        # One run on either side of the slow one evens out the machine's changing load.
        before, (local, _), after = _run(runtime), _run(runtime, "--metric=local"), _run(runtime)
        seconds = statistics.fmean(cost.seconds for cost, _ in (before, after))
        measure.target(f"{runtime}, local / encounters", local.seconds / seconds, at_least=8)
        runs[runtime] = after
    measure.target("the results are equal", runs["ray"][1] == runs["inline"][1], at_least=1)
    measure.target("Ray, GB", runs["ray"][0].peak_gb, at_most=8)
