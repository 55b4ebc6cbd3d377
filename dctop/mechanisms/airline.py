"""An airline as a party: its secrets, and its search for the swaps that are worth their price."""

import itertools
import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from agents.strategy import AirlineView
from broadcast.mechanism import Party
from ctop_data.arrays import Flags, Floats, Ints
from ctop_data.cost.private import PrivateCosts
from ctop_data.errors import blamed_on, broke_the_rules
from ctop_data.program.delay_costs import DelayCosts

if TYPE_CHECKING:
    from ctop_data.models.delays import PlanCost

LEAST_GAIN_MIN = 0.1  # weighted, and after payment; it does not swap for less
MOST_TRIED = 20_000  # plans times flights, up to which it tries every plan
THRIFT = 1, 2, 4, 16  # how many times it counts a price, until it finds swaps that it can pay for


class AirlineParty(Party):
    """An airline values a trading unit at the public rate, so its reserve is only a budget."""

    model: "PlanCost"

    @property
    def costs(self) -> DelayCosts:
        """Its costs of delay, as its strategy would have them. They are secret."""
        if not isinstance(costs := self._ask(self._brief.strategy.delay_costs), DelayCosts):
            raise broke_the_rules(self._role, self._brief.strategy, "give view.costs, or its times")
        return costs

    def can_pay(self, units: Fraction) -> bool:
        """Whether it can pay so much in all."""
        claim = self._ask(self._brief.strategy.report, float(units)) if units > 0 else 0
        if not isinstance(claim, Real):
            raise broke_the_rules(self._role, self._brief.strategy, "a reserve is a number")
        return units <= max(float(claim), 0)

    def best_plan(self, surcharges: Floats, price_of: Callable[[bytes], float | None]) -> bytes:
        """The plan that is best for it, with its price.

        `price_of` gives a plan's price in cost, or None if it cannot be had. Beside the change in
        public cost, that is about the `surcharges` of its choices, which bar those at infinity.
        """
        rationing, costs, start = self.model.rationing, self.costs, self.referee.plan
        surcharges = surcharges.copy()
        surcharges[rationing.chosen(start)] = 0
        source, worth = self._open_to_it(np.isfinite(surcharges)), self.model.minute_cost

        def loss(plan: bytes) -> float:
            price = price_of(plan) if self.model.allows(plan) else None
            return math.inf if price is None else costs.total(rationing, plan) + price / worth

        counts = np.unique(rationing.choices.flight[source], return_counts=True)[1]
        if math.prod(counts.tolist()) * rationing.flights <= MOST_TRIED:
            best = min(self._every_plan(source, counts), key=loss)
        else:
            own = worth * costs.by_choice(rationing, start)
            plain = source[surcharges[source] == 0]
            tries = itertools.product(THRIFT, (source, plain)[: 1 + (len(plain) < len(source))])
            found = (self._annealed(among, own / thrift + surcharges) for thrift, among in tries)
            best = next((plan for plan in found if price_of(plan) is not None), start)
        return best if loss(best) <= costs.total(rationing, start) - LEAST_GAIN_MIN else start

    def _open_to_it(self, allowed: Flags) -> Ints:
        """Its flights' allowed choices that need no slot which the other airlines have filled."""
        rationing, is_own = self.model.rationing, self.referee.flights_of(self.name)
        choices, flown = rationing.choices, rationing.chosen(self.referee.plan)
        taken = np.bincount(choices.slots[flown[~is_own]].ravel(), minlength=len(rationing.room))
        fits = (rationing.room > taken)[choices.slots].all(axis=1)
        return np.union1d(np.flatnonzero(allowed & fits & is_own[choices.flight]), flown[is_own])

    def _every_plan(self, source: Ints, counts: Ints) -> Iterator[bytes]:
        rationing = self.model.rationing
        flown = rationing.chosen(self.referee.plan)
        for each in itertools.product(*np.split(source, counts.cumsum())[:-1]):
            flown[rationing.choices.flight[[*each]]] = each
            yield rationing.plan(flown)

    def _annealed(self, source: Ints, by_choice: Floats) -> bytes:
        seed = self._brief.seed, self.terms.carriers.index(self.name), self.referee.round
        private = PrivateCosts(np.zeros(self.model.flight_start[-1]), (), by_choice)
        draw = int(np.random.default_rng(seed).integers(1, 2**63))
        improver = self.model.improver(
            np.ones(self.model.centres), self.referee.plan, lambda: draw, private
        )
        return improver.among(source)

    @property
    def _role(self) -> str:
        return f"{self.name}'s strategy"

    def _ask(self, question: Callable[..., Any], *facts: object) -> Any:
        secrets = self._brief.secrets
        with blamed_on(self._role, self._brief.strategy):
            view = AirlineView(self.name, self.referee, secrets.reserve, secrets.costs)
            return question(view, *facts)
