"""What a user gives as `delay_costs`: "drawn", "drawn=SPREAD", or files by airline."""

from typing import Any

import numpy as np

from ctop_data.scenario import Scenario
from dctop import checks
from dctop.scenarios.concerns import checked_files, drawn_with
from deploy.airlines import CostFile, CostSource, costs_of

SPREAD = 0.46  # the standard deviation of drawn log-weights, as in Estes's benchmark
GivenCosts = float | dict[str, str]  # a spread to draw with, or paths by airline


def checked_delay_costs(name: str, given: Any) -> GivenCosts:
    if (number := drawn_with(given, SPREAD)) is not None:
        return checks.number("the spread of the weights", number, 0, 5)
    return checked_files(name, given, "airline", "write drawn, drawn=1, or AA=aa.csv,DL=dl.csv")


def cost_sources(
    given: GivenCosts | None, scenario: Scenario, seed: int, read_here: bool
) -> dict[str, CostSource]:
    """What each airline is handed: its costs, or on a cluster the path of its file.

    An airline with no file has the weights of the option table, and otherwise weights of 1.
    """
    fleets = scenario.fleets
    if isinstance(given, float):
        return {**fleets.drawn(seed, given)}
    paths = checks.by_centre("delay_costs", given or {}, [*fleets.plain], "airline")
    files = {name: CostFile(path, fleets) for name, path in paths.items()}
    read = {n: costs_of(n, file, tell=True) if read_here else file for n, file in files.items()}
    return {**fleets.weighted(np.ones(0) if scenario.weights is None else scenario.weights), **read}
