"""The plan of least total minutes, by HiGHS: one binary for each choice that is worth having."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

from ctop_data.program.rationing import Rationing

TIME_LIMIT_S = 60.0


class Optimum(NamedTuple):
    """A plan, and the minutes below which no plan is. It is `proven` if it reaches them."""

    plan: bytes
    bound_min: float
    proven: bool


def optimum(rationing: Rationing, time_limit_s: float = TIME_LIMIT_S, seed: int = 0) -> Optimum:
    """Solve for the plan of least minutes.

    If the time runs out, it is the better of HiGHS's plan and our search's from the seed.
    """
    free, flights = rationing.program.free, rationing.flights
    kept = rationing.undominated
    choices, every = rationing.choices.take(kept), np.arange(len(kept))
    user, nth = np.nonzero(choices.slots != free)
    rows = np.concatenate([choices.flight, flights + choices.slots[user, nth]])
    places = rows.astype(np.int32), np.concatenate([every, user]).astype(np.int32)
    uses = coo_array((np.ones(len(rows)), places), shape=(flights + free, len(kept)))
    one_each = np.ones(flights)
    low, high = np.append(one_each, np.zeros(free)), np.append(one_each, rationing.room[:free])
    found = milp(
        choices.minutes,
        integrality=np.ones(len(kept)),
        bounds=Bounds(0, 1),
        constraints=LinearConstraint(uses.tocsc(), low, high),
        options={"time_limit": time_limit_s, "mip_rel_gap": 0},
    )
    plans = [] if found.x is None else [rationing.plan(kept[found.x > 0.5])]
    if found.status != 0:
        from ctop_data.cost.delays.minutes import least_minutes  # numba takes a while to import

        plans.append(least_minutes(rationing, seed).plan)
    plan = min([*plans, rationing.faa], key=lambda plan: rationing.minutes(plan).sum())
    if found.status == 0:
        return Optimum(plan, float(rationing.minutes(plan).sum()), proven=True)
    unhindered = np.minimum.reduceat(choices.minutes, choices.flight_start(flights)[:-1]).sum()
    bound_min = np.nanmax([unhindered, found.get("mip_dual_bound") or np.nan])
    return Optimum(plan, float(bound_min), proven=False)
