"""The ways to pick a bundle that the negotiation is compared with."""

import inspect
import math
import random
from collections import Counter
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from agents.planning import STRONG, Find, converged, from_scratch, kept
from agents.search import search
from ctop_data.cache import digest_of
from ctop_data.cost.model import CostModel
from ctop_data.scenario import Scenario
from dctop.notes import tell

if TYPE_CHECKING:
    from ctop_data.search.delays.optimum import Optimum

SPREAD_REPEATS = 3


def central(
    model: CostModel, name: str, seed: int, as_a_centre: bool = False, find: Find = STRONG
) -> bytes:
    """C-CTOP: one planner's search on the system cost.

    The plain GA runs once, as the authors' does. The strong search is run to convergence, and
    stands in for a user's own, which is then measured against it. `as_a_centre` keeps it to the
    centres' own moves, for the studies that were begun with those.
    """
    model = model if as_a_centre else model.for_a_planner()
    if name == "paper":
        return search("paper", model, [1.0] * model.centres, (seed, "central"))
    return from_scratch(model, seed, find)


def kept_central(scenario: Scenario, name: str, seed: int) -> bytes:
    """C-CTOP's plan, from the cache if it has been searched for before. It knows no secret."""
    return kept(central_subject(scenario, name, seed), lambda: central(scenario.model, name, seed))


def central_subject(scenario: Scenario, name: str, seed: int) -> str:
    """What the cache keeps C-CTOP's plan as. It is empty if the metric is a user's function."""
    files = [Path(__file__), *(Path(inspect.getfile(each)) for each in (from_scratch, search))]
    code = digest_of(files, version("deap"))
    return "" if scenario.metric else f"central {scenario.digest} {name} {seed} {code}"


def first_come(scenario: Scenario) -> bytes:
    """F-CTOP: in order of departure, each flight takes the option of least system cost.

    Later flights are held on their first meanwhile.
    """
    filed_s = scenario.options.departure_s[scenario.options.flight_start[:-1]]
    return scenario.model.served_in_order(np.argsort(filed_s, kind="stable"))


def of_the_program(scenario: Scenario) -> dict[str, bytes]:
    """The FAA's plan, that of least minutes, and any with substitutions. None looks at workload."""
    if not scenario.rationing:
        return {}
    plans = {"faa-ctop": scenario.rationing.faa, "optimum": least_minutes(scenario).plan}
    return plans | ({"faa-substituted": fair} if (fair := scenario.faa_substituted) else {})


def least_minutes(scenario: Scenario) -> "Optimum":
    """Solve for the plan of least minutes, with a note if it is not proven."""
    from ctop_data.search.delays.optimum import (  # SciPy takes a while to import
        TIME_LIMIT_S,
        optimum,
    )

    if not (found := optimum(scenario.required_rationing())).proven:
        tell([f"the optimum is the best found in {TIME_LIMIT_S:g} s, and is not proven"])
    return found


def voted(pool_costs: Sequence[Sequence[float]], seed: int) -> int:
    """Voting: each centre votes for the bundle that costs it least. Ties fall at random."""
    draw = random.Random(f"{seed} voting")
    votes = Counter(
        draw.choice([at for at, cost in enumerate(own) if cost == min(own)])
        for own in zip(*pool_costs, strict=True)
    )
    return draw.choice(sorted(at for at in votes if votes[at] == max(votes.values())))


def cheapest(pool_costs: Sequence[Sequence[float]]) -> int:
    """CCS: the bundle of least system cost."""
    return min(range(len(pool_costs)), key=lambda at: math.fsum(pool_costs[at]))


def searched_spread(model: CostModel) -> float:
    """A lower bound on B_max: the widest range of any one centre's cost that a search finds."""
    widest = 0.0
    for centre, own in enumerate(np.eye(model.centres)):
        least, most = (
            model.price(converged(model, (sign * own).tolist(), "spread", SPREAD_REPEATS))[centre]
            for sign in (1, -1)
        )
        widest = max(widest, most - least)
    return widest
