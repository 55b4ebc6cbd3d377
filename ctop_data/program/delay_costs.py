"""What a plan costs an airline, in weighted minutes. Only the airline knows that.

A leg's *minutes* are its RTC and how late it leaves, whether for its own delay or because its
aircraft is late. Each minute costs the leg's *weight*. A *step* adds a fixed cost once the minutes
reach a threshold, as a missed connection does.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ctop_data import libm
from ctop_data.arrays import Flags, Floats, Ints
from ctop_data.flights.legs import LAST, Rotations
from ctop_data.program.plans import delays_of
from ctop_data.program.rationing import Rationing
from ctop_data.program.substitution import PARTS, shared_anew

MOST_PASSES = 4  # of a substitution; a second is needed only if two legs share an aircraft
_STREAM = 2008  # keeps these draws apart from the others of a seed
Steps = Mapping[int, Sequence[tuple[float, float]]]  # by flight: each one's threshold and cost


@dataclass(frozen=True, repr=False, eq=False)
class DelayCosts:
    """One airline's costs. Its `legs` are its flights and all that their aircraft fly afterwards.

    The other arrays are by leg, in that order.
    """

    legs: Ints  # places among all the scenario's flights
    rotations: Rotations
    weights: Floats
    step_min: Floats  # a row for each leg, filled up with steps that cost nothing
    step_cost: Floats

    @classmethod
    def of(cls, flights: Ints, rotations: Rotations) -> "DelayCosts":
        """The costs of an airline with these flights, if all its minutes count alike."""
        legs = rotations.reached_from(flights)
        return cls(legs, rotations.take(legs), np.ones(len(legs)), *np.zeros((2, len(legs), 0)))

    def weighted(self, weights: Floats, steps: Steps | None = None) -> "DelayCosts":
        """The same legs with these weights and steps, which are by flight of the scenario."""
        own = [(steps or {}).get(leg, ()) for leg in self.legs.tolist()]
        table = np.zeros((2, len(own), max(map(len, own))))
        for at, each in enumerate(own):
            table[:, at, : len(each)] = np.reshape(each, (-1, 2)).T
        return replace(self, weights=weights[self.legs], step_min=table[0], step_cost=table[1])

    def times(self, factor: float) -> "DelayCosts":
        return replace(self, weights=factor * self.weights, step_cost=factor * self.step_cost)

    def as_bytes(self) -> bytes:
        rotations, steps = self.rotations, (self.step_min, self.step_cost)
        arrays = self.legs, rotations.following, rotations.slack_min, self.weights, *steps
        return b"".join(array.tobytes() for array in arrays)

    def total(self, rationing: Rationing, plan: bytes) -> float:
        """A plan's weighted minutes."""
        delay_min, rtc_min = self._planned(rationing, plan)
        late_min = np.maximum(delay_min, self.rotations.inherited_min(delay_min, rtc_min))
        return float(self._cost(np.arange(len(self.legs)), late_min + rtc_min).sum())

    def by_choice(self, rationing: Rationing, plan: bytes) -> Floats:
        """What each choice would cost its flight and the later legs, if no other flight changed."""
        choices, (delay_min, rtc_min) = rationing.choices, self._planned(rationing, plan)
        own = np.flatnonzero(self.owns(rationing)[choices.flight])
        costs, leg = np.zeros(len(choices.flight)), np.searchsorted(self.legs, choices.flight[own])
        inherited_min = self.rotations.inherited_min(delay_min, rtc_min)[leg]
        minutes = np.maximum(choices.delay_min[own], inherited_min)
        minutes += rationing.options.rtc_min[choices.option[own]]
        while len(own):
            costs[own] += self._cost(leg, minutes)
            passed_min, leg = minutes - self.rotations.slack_min[leg], self.rotations.following[leg]
            own, leg, passed_min = (each[leg != LAST] for each in (own, leg, passed_min))
            minutes = np.maximum(delay_min[leg], passed_min) + rtc_min[leg]
        return costs

    def owns(self, rationing: Rationing) -> Flags:
        """Which of the negotiated flights are among its legs."""
        return np.isin(np.arange(rationing.flights), self.legs)

    def substituted(self, rationing: Rationing, plan: bytes, is_own: Flags) -> bytes:
        """The plan once the airline has shared out its own slots anew, with nothing to pay."""
        found = [plan]
        while len(found) <= MOST_PASSES:
            cost = PARTS * self.by_choice(rationing, found[-1])
            found.append(shared_anew(rationing, found[-1], is_own, cost))
            if found[-1] in found[:-1] or (self.rotations.following == LAST).all():
                break
        return min(found, key=lambda each: round(self.total(rationing, each), 6))

    def _planned(self, rationing: Rationing, plan: bytes) -> Floats:
        """Each leg's delay, and its RTC. A background flight has neither."""
        options, own = rationing.options, self.legs[self.legs < rationing.flights]
        given = delays_of(plan, rationing.flights)[own], options.rtc_min[options.chosen(plan)[own]]
        return np.pad(np.array(given), ((0, 0), (0, len(self.legs) - len(own))))

    def _cost(self, legs: Ints, minutes: Floats) -> Floats:
        steps = self.step_cost[legs] * (minutes[:, None] >= self.step_min[legs])
        return np.asarray(self.weights[legs] * minutes + steps.sum(axis=1))


@dataclass(frozen=True, repr=False)
class Fleets:
    """What is public of a scenario's airlines: each one's legs, with every weight at 1."""

    flights: tuple[str, ...]  # the negotiated ones, and then the background
    negotiated: int
    plain: dict[str, DelayCosts]

    @classmethod
    def of(
        cls, flights: tuple[str, ...], airlines: Sequence[str], rotations: Rotations
    ) -> "Fleets":
        """`airlines` has that of each negotiated flight, or "" if it has none."""
        own = {name: np.flatnonzero(np.array(airlines) == name) for name in sorted({*airlines})}
        plain = {name: DelayCosts.of(at, rotations) for name, at in own.items() if name}
        return cls(flights, len(airlines), plain)

    def weighted(self, weights: Floats) -> dict[str, DelayCosts]:
        """Each airline's costs with these weights, which are 1 for the flights that they lack."""
        weights = np.pad(weights, (0, len(self.flights) - len(weights)), constant_values=1)
        return {name: own.weighted(weights) for name, own in self.plain.items()}

    def drawn(self, seed: int, spread: float) -> dict[str, DelayCosts]:
        """Draw log-normal weights with a mean of 1. `spread` is the deviation of their log."""
        logs = np.random.default_rng([seed, _STREAM]).normal(0, spread, len(self.flights))
        return self.weighted(libm.exp(logs - spread**2 / 2))


def substituted_by(costs: Mapping[str, DelayCosts], rationing: Rationing, plan: bytes) -> bytes:
    """The plan once each airline has substituted, by its own costs."""
    for name, own in costs.items():
        plan = own.substituted(rationing, plan, np.array(rationing.program.airlines) == name)
    return plan
