"""The whole built-in day, inline under `adaptive`."""

import json

from benchmarks import measure


def main() -> None:
    command = "run", "day", "--policy=adaptive", "--runtime=inline", "--json"
    cost = measure.cost_of(measure.DCTOP, *command)
    result = json.loads(cost.output)
    print(
        f"{len(result['bundle']):,} flights settle in {result['rounds']} rounds and "
        f"{cost.seconds:.0f} s, from {result['filed']['system_cost']:.0f} to "
        f"{result['system_cost']:.0f}; flown, {result['flown']['change']:+.1%}."
    )
    measure.target("settled", result["settled"], at_least=1)
    measure.target("GB", cost.peak_gb, at_most=8)
