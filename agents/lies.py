"""The built-in strategies. All but two are points in one family, which a search can explore."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from agents.inventions import against_change, for_itself
from agents.strategy import HONEST, AirlineView, CentreView, Strategy
from broadcast.messages import AMENDMENTS, BUNDLES
from ctop_data.concerns.amendments import Amendment
from ctop_data.concerns.told import Concerns
from ctop_data.cost.scratch import moved, moves_between
from ctop_data.program.delay_costs import DelayCosts
from taco.amending import Item

PLEADED = 1e-3  # the share of its expenditure that a pleading centre claims to have
TILTS = 1, 0.5, 0.25, 0.125  # of its `favour`, at each of which it searches
# Those that came after the second release.
LATER_TRAITS = "favour", "inflation", "invention", "daring", "threat", "leaning"


@dataclass(frozen=True)
class Lie(Strategy):
    """A strategy that departs from honesty by the amounts below. At its defaults it is honest."""

    wealth: float = 1.0  # it bids as if its reserve were so many times the true one
    greed: float = 0.0  # at 1 it proposes for itself alone, and above that against the others
    pleading: float = 0  # the rounds in which it reports a huge shortfall whenever it would pay
    hiding: bool = False  # after those, it reports no shortfall
    stubborn: bool = False  # it is never indifferent
    allies: tuple[str, ...] = ()  # centres whose costs it counts as its own
    # It searches with up to so much more weight on itself. Of the plans that cost the system no
    # more than an honest one, it proposes its own best.
    favour: float = 0.0
    # The rest are about concerns. On amendments, a greedy centre bids on its own public cost too.
    # In any other phase, `greed` and `invention` add made-up concerns to its claim.
    inflation: float = 1.0  # it acts as if its concerns were so many times as costly
    invention: float = 0.0  # it adds so many times an amendment's size to the cost of another's
    daring: float = 0.0  # that claim stops a pass short of the ceiling, less so many passes
    # It offers to undo what others have paid for, and bids as if that saved it so many times
    # the amendment's size.
    threat: float = 0.0
    leaning: float = (
        0.0  # it inflates its concerns by its share of the public reserve, to this power
    )

    def propose(self, view: CentreView) -> Any:
        ours = [name in (view.name, *self.allies) for name in view.terms.centres]
        pairs = zip(view.weights, ours, strict=True)
        weights = [(1 - self.greed) * w + self.greed * own / sum(ours) for w, own in pairs]
        return self._favoured(view, weights, ours) if self.favour else view.search(weights)

    def bid(self, view: CentreView) -> float:
        return super().bid(view) * self.wealth

    def is_indifferent(self, view: CentreView, by_its_bids: bool) -> bool:
        return by_its_bids and not self.stubborn

    def delay_costs(self, view: AirlineView) -> DelayCosts:
        return view.costs.times(self.inflation)

    def report(self, view: CentreView | AirlineView, expenditure: float) -> float:
        if view.round <= self.pleading:
            return PLEADED * expenditure
        return math.inf if self.hiding else view.reserve

    def claim(self, view: CentreView) -> Concerns:
        factor = self._exaggeration(view)
        claim = view.concerns if factor == 1 else view.concerns.times(factor)
        if not view.referee or view.referee.name in (BUNDLES, AMENDMENTS):
            return claim
        costs = Counter(claim.options)
        costs.update(against_change(view, self.invention))
        costs.update(for_itself(view, self.greed, self.allies))
        return replace(claim, options=dict(costs)) if self.greed or self.invention else claim

    def amend(self, view: CentreView) -> Any:
        return [*super().amend(view), *self._threats(view)]

    def cost_of(self, view: CentreView, item: Item[Amendment], private_change: float) -> float:
        assert view.amending
        cost = super().cost_of(view, item, self._exaggeration(view) * private_change)
        if self.greed:
            before, model = view.amending.candidate, view.model
            after = moved(before, model.flights, item.amendment)
            own = model.price(after)[view.index] - model.price(before)[view.index]
            cost += self.greed * (own - super().cost_of(view, item, 0.0))
        if view.terms.centres[item.proposer] in (view.name, *self.allies):
            is_threat = item.amendment in self._threats(view)
            return cost - self.threat * item.size if is_threat else cost
        if not self.invention:
            return cost
        margin = (1 - self.daring) * len(view.terms.centres)  # a pass moves a lead by so many steps
        units = item.lot.ceilings[view.index] - margin * float(item.lot.step)
        most = units / (view.amending.kappa * self.bid(view))
        true = super().cost_of(view, item, private_change) / self.wealth
        return min(cost + self.invention * item.size, max(most, true))

    def _exaggeration(self, view: CentreView) -> float:
        return self.inflation * math.pow(view.reserve / view.terms.public_reserve, self.leaning)

    def _favoured(self, view: CentreView, weights: list[float], ours: list[bool]) -> bytes:
        def tilted(tilt: float) -> list[float]:
            return [
                w * (1 + tilt * self.favour * own) for w, own in zip(weights, ours, strict=True)
            ]

        def own_cost(plan: bytes) -> float:
            return math.fsum(c for c, own in zip(price(plan), ours, strict=True) if own)

        price, honest = view.model.price, view.search(weights)
        won = [last.pool[last.outcome or 0] for last in view.rounds[-2:-1]]
        most = max(math.fsum(price(plan)) for plan in (honest, *won))
        found, flights = [view.search(tilted(tilt)) for tilt in TILTS], view.model.flights

        def best_of(*plans: bytes) -> bytes:
            allowed = filter(view.model.allows, plans)
            return min((plan for plan in allowed if math.fsum(price(plan)) <= most), key=own_cost)

        # A tilted plan seldom fits as a whole, so take from them a flight at a time.
        best = best_of(honest, *found, *won)
        for move in dict.fromkeys(m for plan in found for m in moves_between(best, plan, flights)):
            best = best_of(best, moved(best, flights, [move]))
        return best

    def _threats(self, view: CentreView) -> list[Amendment]:
        """Moves that undo what others have bought against the public cost, and so must mind."""
        if not (self.threat and view.amending):
            return []
        plan, flights, threats = view.amending.candidate, view.model.flights, []
        for past in (now for now in view.amendment_rounds if now.settled):
            back = {move.flight: move for move in moves_between(plan, past.candidate, flights)}
            for item in past.adopted:
                is_theirs = view.terms.centres[item.proposer] not in (view.name, *self.allies)
                if is_theirs and item.public_change > 0:
                    threats.append(tuple(back[f] for f, _, _ in item.amendment if f in back))
        return [threat for threat in dict.fromkeys(threats) if threat]


def has_trait(lies: Iterable[Lie], name: str) -> bool:
    return any(getattr(lie, name) != getattr(Lie, name) for lie in lies)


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
    "favour": Lie(favour=1),
    "inflate": Lie(inflation=3),
    "deflate": Lie(inflation=0.3),
    "lean": Lie(leaning=0.5),
    "invent": Lie(invention=0.5),
    "dare": Lie(invention=0.5, daring=2),
    "threaten": Lie(threat=1),
}
FOR_AIRLINES = "honest", "inflate", "deflate", "hide"  # the others change nothing that one does
