"""The cost model of a table of pairs."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from ctop_data.arrays import Bundles, Flags, Floats, Indices, Ints, floats, genes, indices
from ctop_data.cost.jit import compiled
from ctop_data.cost.model import CostBasis, CostModel, Improver, Seeds
from ctop_data.cost.pairs.table import Pairs
from ctop_data.cost.pairs.tally import Tally
from ctop_data.cost.private import PrivateCosts
from ctop_data.search.pairs import walk as moves
from ctop_data.search.pairs.improver import PairImprover
from ctop_data.search.pairs.walk import Walk

LEAST_GAIN = 1e-9  # of the mean weight: any less is rounding


@dataclass(eq=False, repr=False)
class PairCost(CostModel):
    pairs: Pairs
    flight_start: Indices
    own_cost: Floats  # by option: what it costs each centre, whatever else flies
    reaches: Flags  # by flight and centre: whether the one can cost the other anything
    strong: float  # the cost of the typical pair; a costlier one binds two flights into a group
    timeline: Callable[[Ints], Floats]  # from the options flown, to the cost by centre and step

    restarts = 4  # a stream of flights may settle on the wrong levels, and grafting repairs that

    def __post_init__(self) -> None:
        super().__init__(self.reaches.shape[1], self.flight_start)
        self._option_flight = indices(np.repeat(np.arange(len(self.filed)), self.option_counts))
        self._tally = Tally.empty(self.pairs, len(self.filed), self.centres)
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return PairCost, tuple(getattr(self, field.name) for field in fields(self))

    @classmethod
    def of(cls, pairs: Pairs, basis: CostBasis, timeline: Callable[[Ints], Floats]) -> Self:
        options, centres = basis.options, len(basis.centres)
        own_cost = floats(options.rtc_min * (basis.cost.rtc_weight / centres))
        reaches = np.repeat(own_cost[:, None] != 0, centres, axis=1)
        typical = _survey(pairs, reaches)
        by_flight = np.logical_or.reduceat(reaches, options.flight_start[:-1])
        return cls(pairs, indices(options.flight_start), own_cost, by_flight, typical, timeline)

    def evaluate(self, bundles: Bundles) -> Floats:
        """Costs by bundle and centre, each from the last, since a pool's differ in few flights."""
        costs = np.empty((len(bundles), self.centres))
        with self._lock:
            for bundle, cost in zip(bundles, costs, strict=True):
                chosen = np.add(self.flight_start[:-1], bundle, dtype=np.int32)
                self._tally.turn_to(self.pairs, chosen)
                cost[:] = self._tally.costs + self.own_cost.take(chosen).sum()
        return costs

    def cost_by_step(self, bundle: bytes) -> Floats:
        return self.timeline(self.flight_start[:-1].astype(np.int64) + genes(bundle))

    def movable(self, weights: Floats) -> Ints:
        return np.flatnonzero(self.reaches[:, weights != 0].any(axis=1) & (self.option_counts > 1))

    def improver(
        self, weights: Floats, start: bytes, seeds: Seeds, private: PrivateCosts | None = None
    ) -> Improver:
        walk, movable = self._walk(weights, start, seeds()), self.movable(weights)
        if private:
            walk.marginal[:] += private.by_option
            movable = np.union1d(movable, private.flights(self.flight_start))
        return PairImprover(self.pairs, walk, movable, self.strong)

    def served_in_order(self, flights: Ints) -> bytes:
        walk = self._walk(np.ones(self.centres), self.filed, seed=0)
        moves.serve(self.pairs, walk, flights)
        return walk.bundle()

    def compile(self) -> None:
        improver = self.improver(np.ones(self.centres), self.filed, lambda: 0)
        improver.explore(bytearray(improver.founders([self.filed])[0][0]))
        self.price(self.filed)

    def _walk(self, weights: Floats, bundle: bytes, seed: int) -> Walk:
        walk = Walk(
            self.flight_start,
            self._option_flight,
            np.array(weights, np.float64),
            LEAST_GAIN * float(abs(weights).mean()),
            option=self.flight_start[:-1] + genes(bundle),
            marginal=self.own_cost * weights.sum(),
            random=np.array([seed], np.uint64),
        )
        moves.fly_all(self.pairs, walk)
        return walk


@compiled
def _survey(pairs: Pairs, reaches: Flags) -> float:
    """Mark the centres in which each option has pairs, and give the cost of the typical pair.

    That is the mean, with each pair counted by its cost.
    """
    total = squares = 0.0
    for option in range(len(reaches)):
        for pair in range(pairs.option_start[option], pairs.option_start[option + 1]):
            reaches[option, pairs.centre[pair]] = True
            total, squares = total + pairs.cost[pair], squares + pairs.cost[pair] ** 2
    return squares / total if total else 0.0
