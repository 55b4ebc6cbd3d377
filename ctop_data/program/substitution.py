"""Substitution: each airline shares out anew, among its flights, the slots that a plan gives it.

That is one small integer program an airline, with a binary for each choice that needs no slot of
another's. Exempt flights, and those of no airline, stay as they are.
"""

import numpy as np

from ctop_data.arrays import Flags, Floats, Ints
from ctop_data.program.choices import Choices
from ctop_data.program.least_total import least_total
from ctop_data.program.plans import delays_of, plan_of
from ctop_data.program.rationing import Rationing

# Many plans have the same total. Costs in thousandths of a minute, with a slight and uneven cost
# for each change, make one of them the best by more than the solver's tolerance.
PARTS, CHANGE = 1000, 0.01


def substituted(rationing: Rationing, plan: bytes, weights: Floats | None = None) -> bytes:
    """The plan once each airline has the least total of weight × (RTC + delay) that it can."""
    choices = rationing.choices
    minutes = rationing.options.rtc_min[choices.option] + choices.delay_min
    cost = PARTS * minutes * (1.0 if weights is None else weights[choices.flight])
    names, airline = np.unique(rationing.program.airlines, return_inverse=True)
    for at in np.flatnonzero(names != ""):
        plan = shared_anew(rationing, plan, airline == at, cost)
    return plan


def shared_anew(rationing: Rationing, plan: bytes, is_own: Flags, cost: Floats) -> bytes:
    """The plan once these flights share their slots at the least `cost`, in `PARTS` by choice."""
    program, options, choices = rationing.program, rationing.options, rationing.choices
    option, delay_min = options.chosen(plan), delays_of(plan, rationing.flights)
    flown, is_own = rationing.chosen(plan), is_own & ~program.exempt
    change = CHANGE * (1 + np.random.default_rng(0).random(len(cost)))
    change[flown] = 0
    held = np.bincount(choices.slots[flown[is_own]].ravel(), minlength=program.free + 1)
    held[program.free] = len(cost)
    open_to_it = np.flatnonzero(is_own[choices.flight] & held[choices.slots].all(axis=1))
    if len(open_to_it):
        own = choices.take(open_to_it)._replace(minutes=(cost + change)[open_to_it])
        best = open_to_it[_cheapest(own, held)]
        option[is_own], delay_min[is_own] = choices.option[best], choices.delay_min[best]
    return plan_of(option - options.flight_start[:-1], delay_min)


def _cheapest(choices: Choices, room: Ints) -> Ints:
    kept = choices.worth_their_minutes(free=len(room) - 1)
    solved = least_total(choices.take(kept), room)
    assert solved.is_proven and solved.chosen is not None  # the airline's plan as it stands fits
    return kept[solved.chosen]
