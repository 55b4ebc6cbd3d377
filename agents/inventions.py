"""Concerns that a liar makes up, in a phase where centres state or act on their concerns.

Each function gives costs by (flight, position of the option), and refers to the plan as it stands.
"""

import math
from collections.abc import Sequence

from agents.strategy import CentreView
from ctop_data.cost.scratch import moved, moves_between

OptionCosts = dict[tuple[int, int], float]
SELFISH_WEIGHT = 3.0  # on its own cost, in the search for what it would rather see flown


def against_change(view: CentreView, amount: float) -> OptionCosts:
    """Claim that any change harms it, so that others must pay more for theirs.

    At an `amount` of 1, a change costs it what an average flight costs an average centre.
    """
    model, plan = view.model, view.referee.plan
    cost = amount * math.fsum(model.price(plan) - model.fixed) / (model.flights * model.centres)
    wanted = {flight for flight, _ in view.concerns.options}  # it would obstruct itself there
    flights = (flight for flight in range(model.flights) if amount and flight not in wanted)
    return {key: cost for flight in flights for key in _others(view, flight, plan[flight])}


def for_itself(view: CentreView, amount: float, allies: Sequence[str]) -> OptionCosts:
    """Pass off public costs as concerns, so that its own and its allies' count for more.

    For each change that would spare them some, it claims `amount` times that of any other option.
    """
    if not amount:
        return {}
    model, plan, costs = view.model, view.referee.plan, OptionCosts()
    ours = [name in (view.name, *allies) for name in view.terms.centres]
    wanted = view.search([SELFISH_WEIGHT if own else 1.0 for own in ours])
    for move in moves_between(plan, wanted, model.flights):
        after = model.price(moved(plan, model.flights, [move]))
        pairs = zip(model.price(plan), after, ours, strict=True)
        spared = math.fsum(old - new for old, new, own in pairs if own)
        if spared > 0 and move.option != plan[move.flight]:
            costs |= dict.fromkeys(_others(view, move.flight, move.option), amount * spared)
    return costs


def _others(view: CentreView, flight: int, position: int) -> list[tuple[int, int]]:
    return [(flight, at) for at in range(view.model.option_counts[flight]) if at != position]
