"""How far C-CTOP is from the exact optimum, on the `overload` metric."""

import statistics
import tempfile

import dctop
from dctop.runs.baselines import central
from tests.milp import least_overload


def main() -> None:
    for flights, capacity in ((30, 3), (100, 10), (300, 30)):
        with tempfile.TemporaryDirectory() as out:
            centres = {"artccs": ["ZAU", "ZID", "ZTL"], "start": "12:00", "crossing": 2}
            scenario = dctop.build_scenario(
                out,
                flights=flights,
                metric="overload",
                capacity=capacity,
                background=False,
                **centres,
            )
        model, exact = scenario.model, least_overload(scenario)
        found = [sum(model.price(central(model, "strong", seed))) for seed in range(20)]
        print(
            f"overload, {flights} flights, capacity {capacity}: "
            f"filed {sum(model.price(model.filed)):g}, MILP {exact:g}, "
            f"C-CTOP median {statistics.median(found):g} and worst {max(found):g}",
            flush=True,
        )
