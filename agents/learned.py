"""A liar whose lie depends on what it observes, through weights that can be learned.

At each question it works out a few *features* from its view. Each trait of a `Lie` is a weighted
sum of those, and the `Lie` then answers. With all weights at 0 it is honest.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from agents.lies import Lie
from agents.strategy import AirlineView, CentreView, Strategy
from ctop_data.concerns.amendments import Amendment
from ctop_data.concerns.told import Concerns, told
from ctop_data.program.delay_costs import DelayCosts
from taco.amending import Item

TRAITS = "wealth", "inflation", "greed", "pleading", "invention"
FEATURES = "constant", "reserve", "concerns", "round", "spent"
STEADY = 3  # the first so many features never change in a negotiation
WEIGHTS = len(TRAITS) * len(FEATURES)


@dataclass(frozen=True)
class LearnedLie(Strategy):
    """`weights` has those of each trait in turn, with one for each feature."""

    weights: tuple[float, ...] = (0.0,) * WEIGHTS

    def lie_in(self, view: CentreView | AirlineView) -> Lie:
        """Traits are rounded, so that lies which are nearly alike share their searches."""
        terms = np.reshape(self.weights, (len(TRAITS), -1)) * features_of(view)
        terms[0, STEADY:] = 0  # the bus refuses bids that no one valuation fits
        sums = (4 * terms.sum(axis=1).clip(-2, 2)).round() / 4
        wealth, inflation, greed, pleading, invention = sums.tolist()
        return Lie(
            wealth=10**wealth,
            inflation=4**inflation,
            greed=min(max(greed, 0), 1.5),
            pleading=math.inf if pleading >= 0.5 else 0,
            invention=max(5**invention - 1, 0),
        )

    def propose(self, view: CentreView) -> Any:
        return self.lie_in(view).propose(view)

    def bid(self, view: CentreView) -> float:
        return self.lie_in(view).bid(view)

    def claim(self, view: CentreView) -> Concerns:
        return self.lie_in(view).claim(view)

    def cost_of(self, view: CentreView, item: Item[Amendment], private_change: float) -> float:
        return self.lie_in(view).cost_of(view, item, private_change)

    def delay_costs(self, view: AirlineView) -> DelayCosts:
        return self.lie_in(view).delay_costs(view)

    def report(self, view: CentreView | AirlineView, expenditure: float) -> float:
        return self.lie_in(view).report(view, expenditure)


def features_of(view: CentreView | AirlineView) -> list[float]:
    """What a party can tell of its position, as `FEATURES` names it. Each is about −1 to 1."""
    referee, reserve = view.referee, max(view.reserve, 1e-9)
    if isinstance(view, AirlineView):
        share = len(view.costs.legs) / referee.model.flights
        spent = vars(referee).get("paid", {}).get(view.name, 0)
    else:
        plan, at = view.model.fallback, view.index
        true = told(view.model, {at: view.concerns}).price(plan)[at]
        share = 1 - view.model.price(plan)[at] / true if true > 0 else 0
        last = (view.amendment_rounds or view.rounds)[-2:-1]
        spent = sum(now.expenditure(at) for now in last)
    wealth = math.log10(reserve / referee.terms.public_reserve)
    return [1, wealth, *np.clip([share, (referee.round - 1) / 8, spent / reserve], -1, 1)]
