"""The oversight policies side by side on `national`."""

import dctop
from benchmarks import measure
from benchmarks.policies import side_by_side

SEEDS = {"paper": 10, "shared": 10, "adaptive": 10}


def main() -> None:
    table = side_by_side(dctop.load_scenario("national"), SEEDS, verbose=True)
    adaptive = table.loc["adaptive"]
    measure.target("adaptive, share settled", adaptive.settled, at_least=1)
    measure.target("adaptive, worst gap to C-CTOP, %", adaptive.worst_gap_pct, at_most=2)
