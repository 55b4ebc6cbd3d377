"""Concerns: the costs that only a centre knows, and a model that has been told of some.

A centre's *true cost* is its public cost J plus its private cost u. No repr shows a concern.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ctop_data.arrays import Bundles, Floats, Ints
from ctop_data.cost.model import CostModel, Improver, Seeds
from ctop_data.cost.private import Disc, LocalConcern, PrivateCosts, SectorConcern
from ctop_data.cost.scratch import DIGITS, Move, ScratchPlan, alone


@dataclass(frozen=True)
class Concerns:
    """One centre's private costs.

    `options` has a cost by (flight, position of the option), both counted from 0. If they
    were drawn, `discs` has the places that they came from.
    """

    options: Mapping[tuple[int, int], float] = field(default_factory=dict, repr=False)
    sectors: Sequence[SectorConcern] = field(default=(), repr=False)
    discs: Sequence[Disc] = field(default=(), repr=False)

    @property
    def local(self) -> list[LocalConcern]:
        """Those that have a place and a time."""
        return [*self.sectors, *self.discs]

    troubles = local  # its released name

    def times(self, factor: float) -> "Concerns":
        """The same concerns, so many times as costly."""
        return Concerns(
            {key: cost * factor for key, cost in self.options.items()},
            tuple(replace(own, cost=own.cost * factor) for own in self.sectors),
            tuple(replace(own, cost=own.cost * factor) for own in self.discs),
        )

    def __bool__(self) -> bool:
        return bool(self.options or self.sectors)


NO_CONCERNS = Concerns()


class ToldCost(CostModel):
    """The true costs, as far as they are known to one who is told these centres' concerns."""

    def __init__(self, public: CostModel, concerns: Mapping[int, Concerns]) -> None:
        super().__init__(public.centres, public.flight_start)
        self.filed, self.fallback, self.restarts = public.filed, public.fallback, public.restarts
        self._public, self._concerns = public, concerns
        self._by_option = np.zeros((self.flight_start[-1], self.centres))
        for centre, own in concerns.items():
            for (flight, position), cost in own.options.items():
                self._by_option[self.flight_start[flight] + position, centre] = cost
        self._sectors = tuple(concern for own in concerns.values() for concern in own.sectors)
        self.privy_to = hash(self._by_option.tobytes()), self._sectors

    def __reduce__(self) -> tuple[Any, ...]:
        return ToldCost, (self._public, self._concerns)

    @property
    def patience(self) -> int:
        return self._public.patience

    @property
    def fixed(self) -> Floats:
        return self._public.fixed

    def private(self, bundle: bytes) -> Floats:
        """Each centre's u."""
        chosen = self.flight_start[:-1] + np.frombuffer(bundle, np.uint8, self.flights)
        costs: Floats = self._by_option[chosen].sum(axis=0)
        return costs + self._public.of_sectors(bundle, self._sectors) if self._sectors else costs

    def private_changes(self, plan: bytes, amendments: Sequence[Sequence[Move]]) -> list[float]:
        moves = [move for amendment in amendments for move in amendment]
        if self._sectors and moves:
            scratches = (model.tryout(plan, moves) for model in (self, self._public))
            whole, known = ([alone(scratch, each) for each in amendments] for scratch in scratches)
            return [*map(float, np.subtract(whole, known).round(DIGITS - 1))]
        cost, start = self._by_option.sum(axis=1).tolist(), self.flight_start.tolist()
        return [
            sum(cost[start[at] + option] - cost[start[at] + plan[at]] for at, option, _ in each)
            for each in amendments
        ]

    def for_a_planner(self) -> CostModel:
        return ToldCost(self._public.for_a_planner(), self._concerns)

    def objection(self, bundle: bytes) -> str | None:
        return self._public.objection(bundle)

    def evaluate(self, bundles: Bundles) -> Floats:
        plans = [*map(bytes, bundles)]
        return np.add([*map(self._public.price, plans)], [*map(self.private, plans)])

    def cost_by_step(self, bundle: bytes) -> Floats:
        return self._public.cost_by_step(bundle)

    def movable(self, weights: Floats) -> Ints:
        return np.union1d(
            self._public.movable(weights), self._weighted(weights).flights(self.flight_start)
        )

    def improver(
        self, weights: Floats, start: bytes, seeds: Seeds, private: PrivateCosts | None = None
    ) -> Improver:
        return self._public.improver(weights, start, seeds, self._weighted(weights))

    def tryout(
        self,
        plan: bytes,
        moves: Sequence[Move],
        private: PrivateCosts | None = None,
        weights: Floats | None = None,
    ) -> ScratchPlan:
        own = self._weighted(np.ones(self.centres) if weights is None else weights)
        return self._public.tryout(plan, moves, own, weights)

    def alternatives(self, plan: bytes) -> list[Move]:
        return self._public.alternatives(plan)

    def served_in_order(self, flights: Ints) -> bytes:
        return self._public.served_in_order(flights)

    def compile(self) -> None:
        self._public.compile()

    def _weighted(self, weights: Floats) -> PrivateCosts:
        return PrivateCosts((self._by_option * weights).sum(axis=1), self._sectors)


def told(public: CostModel, concerns: Mapping[int, Concerns]) -> CostModel:
    """The model with these centres' concerns, by their places. With none, it is the public one."""
    return ToldCost(public, concerns) if any(concerns.values()) else public
