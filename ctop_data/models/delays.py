"""The cost of a plan: `encounters` at the delayed departures, overload, and the minutes."""

import threading
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from ctop_data.arrays import Bundles, Floats, Ints, genes, indices
from ctop_data.cost.delays.pricer import DelayPricer
from ctop_data.cost.delays.scratch import DelayScratchPlan
from ctop_data.cost.delays.tally import PricedPlan
from ctop_data.cost.encounters.timeline import Timeline
from ctop_data.cost.model import CostBasis, CostModel, Seeds
from ctop_data.cost.private import Objective, PrivateCosts, SectorConcern
from ctop_data.cost.scratch import Move, ScratchPlan
from ctop_data.program.plans import delays_of
from ctop_data.program.rationing import Rationing
from ctop_data.search.delays.annealing import RIGID, sweep
from ctop_data.search.delays.guide import SearchGuide
from ctop_data.search.delays.improver import GROUP, PlanImprover


@dataclass(eq=False, repr=False)
class PlanCost(CostModel):
    rationing: Rationing
    pricer: DelayPricer
    timeline: Timeline
    sent_guide: SearchGuide | None = None
    group: ClassVar[int] = GROUP

    def __post_init__(self) -> None:
        super().__init__(self.timeline.centres, indices(self.rationing.options.flight_start))
        self.filed = self.rationing.filed
        self.fallback = self.rationing.fallback
        self._known = deque[PricedPlan](maxlen=2 * self.centres)  # this pool and the last
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return PlanCost, (self.rationing, self.pricer, self.timeline, self.guide)

    @classmethod
    def of(cls, basis: CostBasis, rationing: Rationing, pricer: DelayPricer | None = None) -> Self:
        """Make the model. A `pricer` that is given must cover the rationing's longest delay."""
        pricer = pricer or DelayPricer.of(basis, int(rationing.longest_min.max()))
        return cls(rationing, pricer, Timeline.of(basis, rationing.choices.delay_min.max()))

    @cached_property
    def guide(self) -> SearchGuide:
        return self.sent_guide or SearchGuide.of(self.rationing)

    @property
    def fixed(self) -> Floats:
        fixed, sectors = self.pricer.background.fixed, self.pricer.overload
        if not sectors:
            return fixed
        return fixed + sectors.weight * sectors.by_centre(sectors.background, self.centres)

    @property
    def minute_cost(self) -> float:
        """What one of the airlines' minutes costs all centres together."""
        return self.pricer.per_minute * self.centres

    def overload(self, bundle: bytes) -> Floats | None:
        if not (sectors := self.pricer.overload):
            return None
        return sectors.by_centre(sectors.counts(*self.flown(bundle)), self.centres)

    def of_sectors(self, bundle: bytes, concerns: Sequence[SectorConcern]) -> Floats:
        if not (sectors := self.pricer.overload):
            return np.zeros(self.centres)
        return sectors.private_costs(sectors.counts(*self.flown(bundle)), concerns, self.centres)

    def tryout(
        self,
        plan: bytes,
        moves: Sequence[Move],
        private: PrivateCosts | None = None,
        weights: Floats | None = None,
    ) -> ScratchPlan:
        objective = Objective(np.ones(self.centres) if weights is None else weights, private)
        return DelayScratchPlan(self.rationing, self.pricer, objective, plan, moves)

    def alternatives(self, plan: bytes) -> list[Move]:
        choices, flown = self.rationing.choices, self.rationing.chosen(plan)
        is_full = self.rationing.demand(plan) >= self.rationing.room
        held = choices.slots[flown][choices.flight]
        is_new = (choices.slots[:, :, None] != held[:, None]).all(axis=2)
        fits = ~(is_full[choices.slots] & is_new).any(axis=1)
        fits[flown] = False
        position = choices.option - self.flight_start[choices.flight]
        every = np.column_stack([choices.flight, position, choices.delay_min])
        return [Move(*row) for row in every[fits].tolist()]

    def tidied(self, bundle: bytes) -> bytes:
        return self.rationing.plan(self.rationing.chosen(bundle))

    def objection_to_moves(self, plan: bytes, moves: Sequence[Move]) -> str | None:
        if (objection := super().objection_to_moves(plan, moves)) or not moves:
            return objection
        flight, position, delay_min = np.array(moves).T
        option, choices = self.flight_start[flight] + position, self.rationing.choices
        at = choices.at_most(option, delay_min)
        if ((choices.option[at] == option) & (choices.delay_min[at] == delay_min)).all():
            return None
        return "a move has a delay that the program does not allow, or that reaches no new period"

    def for_a_planner(self) -> CostModel:
        return _PlannersCost(self.rationing, self.pricer, self.timeline, self.guide)

    def objection(self, bundle: bytes) -> str | None:
        return self.rationing.objection(bundle)

    def evaluate(self, bundles: Bundles) -> Floats:
        """Costs by plan and centre. A bundle with no delays is taken too."""
        costs = np.empty((len(bundles), self.centres))
        for cost, plan in zip(costs, map(bytes, bundles), strict=True):
            airlines = self.pricer.per_minute * self.rationing.minutes(plan).sum()
            with self._lock:
                priced = self.pricer.workload(*self.flown(plan), self.centres, self._known)
                self._known.append(priced)
            cost[:] = priced.costs + airlines + self.pricer.background.by_centre(*self.flown(plan))
            if (sectors := self.pricer.overload) and (overload := self.overload(plan)) is not None:
                cost += sectors.weight * overload
        return costs

    def cost_by_step(self, bundle: bytes) -> Floats:
        return self.timeline.cost_by_step(*self.flown(bundle))

    def movable(self, weights: Floats) -> Ints:
        """Every flight that has a choice, since through its slots it may matter to any centre."""
        return self.guide.movable if weights.any() else np.empty(0, np.int64)

    def improver(
        self, weights: Floats, start: bytes, seeds: Seeds, private: PrivateCosts | None = None
    ) -> PlanImprover:
        return PlanImprover(
            self.rationing,
            self.pricer,
            self.guide,
            Objective(weights, private),
            start,
            seeds(),
            self.group,
        )

    def served_in_order(self, flights: Ints) -> bytes:
        """Let each flight take its best choice that fits, while later ones hold the FAA's."""
        rationing, random = self.rationing, np.zeros(1, np.uint64)
        flown, start = rationing.chosen(rationing.faa), rationing.choices.flight_start(self.flights)
        load = self.pricer.load(rationing, objective := Objective(np.ones(self.centres)), flown)
        for flight in flights:
            source = np.arange(start[flight], start[flight + 1])
            patch = self.pricer.patch(rationing, objective, flown, source, load)
            sweep(patch, np.zeros(len(rationing.room)), 0.0, RIGID, random)
            flown[flight] = source[patch.choice[0]]
        return rationing.plan(flown)

    def compile(self) -> None:
        flown = self.rationing.chosen(self.fallback)
        objective = Objective(np.ones(self.centres))
        load = self.pricer.load(self.rationing, objective, flown)
        self.pricer.patch(self.rationing, objective, flown, flown[:1], load)
        self.evaluate(np.array([genes(self.fallback)] * 2))
        self.movable(np.ones(self.centres))

    def flown(self, plan: bytes) -> tuple[Ints, Ints]:
        """Each flight's option and delay."""
        return self.rationing.options.chosen(plan), delays_of(plan, self.flights)


class _PlannersCost(PlanCost):
    """The same costs for a central planner, who has time to reheat far larger groups."""

    group = 400
    patience = 15
    restarts = 2
