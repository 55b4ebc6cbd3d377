"""The cost of a plan: `encounters` at the delayed departures, and a share of the minutes."""

import threading
from collections import deque
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from ctop_data.airspace.geometry import Floats, Ints
from ctop_data.cost.arrays import Bundles, genes, indices
from ctop_data.cost.delays.annealing import RIGID, sweep
from ctop_data.cost.delays.improver import GROUP, PlanImprover
from ctop_data.cost.delays.outlook import Outlook
from ctop_data.cost.delays.tally import Priced
from ctop_data.cost.delays.traffic import Traffic
from ctop_data.cost.encounters.timeline import Timeline
from ctop_data.cost.model import CostBasis, CostModel, Improver, Seeds
from ctop_data.program.plans import delays_of, plan_of
from ctop_data.program.rationing import Rationing


@dataclass(eq=False, repr=False)
class PlanCost(CostModel):
    rationing: Rationing
    traffic: Traffic
    timeline: Timeline
    sent_outlook: Outlook | None = None
    group: ClassVar[int] = GROUP

    def __post_init__(self) -> None:
        super().__init__(self.timeline.centres, indices(self.rationing.options.flight_start))
        self.filed = plan_of(*np.zeros((2, self.flights)))
        self.fallback = self.rationing.fallback
        self._known = deque[Priced](maxlen=2 * self.centres)  # this pool and the last
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return PlanCost, (self.rationing, self.traffic, self.timeline, self.outlook)

    @classmethod
    def of(cls, basis: CostBasis, rationing: Rationing, traffic: Traffic | None = None) -> Self:
        """A `traffic` that is given must cover the rationing's longest delay."""
        traffic = traffic or Traffic.of(basis, int(rationing.longest_min.max()))
        return cls(rationing, traffic, Timeline.of(basis, rationing.choices.delay_min.max()))

    @cached_property
    def outlook(self) -> Outlook:
        """Only a search needs it."""
        return self.sent_outlook or Outlook.of(self.rationing)

    def for_a_planner(self) -> CostModel:
        return _PlannersCost(self.rationing, self.traffic, self.timeline, self.outlook)

    def objection(self, bundle: bytes) -> str | None:
        return self.rationing.objection(bundle)

    def evaluate(self, bundles: Bundles) -> Floats:
        """A bundle with no delays is taken too."""
        costs = np.empty((len(bundles), self.centres))
        for cost, plan in zip(costs, map(bytes, bundles), strict=True):
            airlines = self.traffic.per_minute * self.rationing.minutes(plan).sum()
            with self._lock:
                priced = self.traffic.workload(*self._flown(plan), self.centres, self._known)
                self._known.append(priced)
            cost[:] = priced.costs + airlines
        return costs

    def cost_by_step(self, bundle: bytes) -> Floats:
        return self.timeline.cost_by_step(*self._flown(bundle))

    def movable(self, weights: Floats) -> Ints:
        """Through its slots, any flight with a choice may matter to any centre."""
        return self.outlook.movable if weights.any() else np.empty(0, np.int64)

    def improver(self, weights: Floats, start: bytes, seeds: Seeds) -> Improver:
        parts = self.rationing, self.traffic, self.outlook
        return PlanImprover(*parts, weights, start, seeds(), self.group)

    def served_in_order(self, flights: Ints) -> bytes:
        """Later flights hold their places in the FAA's plan."""
        rationing, random = self.rationing, np.zeros(1, np.uint64)
        flown, start = rationing.chosen(rationing.faa), rationing.choices.flight_start(self.flights)
        for flight in flights:
            source = np.arange(start[flight], start[flight + 1])
            patch = self.traffic.patch(rationing, np.ones(self.centres), flown, source)
            sweep(patch, np.zeros(len(rationing.room)), 0.0, RIGID, random)
            flown[flight] = source[patch.choice[0]]
        return rationing.plan(flown)

    def compile(self) -> None:
        flown = self.rationing.chosen(self.fallback)
        self.traffic.patch(self.rationing, np.ones(self.centres), flown, flown[:1])
        self.evaluate(np.array([genes(self.fallback)] * 2))
        self.movable(np.ones(self.centres))

    def _flown(self, plan: bytes) -> tuple[Ints, Ints]:
        return self.rationing.options.chosen(plan), delays_of(plan, self.flights)


class _PlannersCost(PlanCost):
    """A central planner has time to reheat far larger groups, which small ones cannot match."""

    group = 400
    patience = 15
    restarts = 2
