"""The built-in strategies. All but two are points in one family, which a search can explore."""

import math
from dataclasses import dataclass
from typing import Any

from agents.strategy import HONEST, CentreView, Strategy

PLEADED = 1e-3  # the share of its expenditure that a pleading centre claims to have


@dataclass(frozen=True)
class Lie(Strategy):
    """A strategy that departs from honesty by the amounts below. At its defaults it is honest."""

    wealth: float = 1.0  # it bids as if its reserve were so many times the true one
    greed: float = 0.0  # at 1 it proposes for itself alone, and above that against the others
    pleading: float = 0  # the rounds in which it reports a huge shortfall whenever it would pay
    hiding: bool = False  # after those, it reports no shortfall
    stubborn: bool = False  # it is never indifferent
    allies: tuple[str, ...] = ()  # centres whose costs it counts as its own

    def propose(self, view: CentreView) -> Any:
        ours = [name in (view.name, *self.allies) for name in view.terms.centres]
        pairs = zip(view.weights, ours, strict=True)
        return view.search(
            [(1 - self.greed) * w + self.greed * own / sum(ours) for w, own in pairs]
        )

    def bid(self, view: CentreView) -> float:
        return super().bid(view) * self.wealth

    def is_indifferent(self, view: CentreView, by_its_bids: bool) -> bool:
        return by_its_bids and not self.stubborn

    def report(self, view: CentreView, expenditure: float) -> float:
        if view.round <= self.pleading:
            return PLEADED * expenditure
        return math.inf if self.hiding else view.reserve


class Silent(Strategy):
    def propose(self, view: CentreView) -> None:
        return None


STRATEGIES: dict[str, Strategy] = {
    "honest": HONEST,
    "bluff": Lie(wealth=10, pleading=8),
    "understate": Lie(wealth=10),
    "overstate": Lie(wealth=0.1),
    "selfish": Lie(greed=1),
    "hide": Lie(hiding=True),
    "stall": Lie(wealth=10, greed=1, pleading=math.inf, stubborn=True),
    "silent": Silent(),
}
