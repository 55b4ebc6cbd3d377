"""The cost of a plan: `encounters` at the delayed departures, and a share of the minutes."""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from ctop_data.airspace.geometry import EARTH_RADIUS_KM, Flags, Floats, Ints, position_vectors
from ctop_data.cost.arrays import Bundles, indices
from ctop_data.cost.delays.annealing import RIGID, sweep
from ctop_data.cost.delays.gathering import meetings_of
from ctop_data.cost.delays.improver import Outlook, PlanImprover
from ctop_data.cost.delays.meetings import PEAK
from ctop_data.cost.delays.minutes import least_minutes
from ctop_data.cost.delays.traffic import Traffic
from ctop_data.cost.encounters.timeline import Timeline
from ctop_data.cost.model import CostBasis, CostModel, Improver, Seeds
from ctop_data.flights.ragged import runs
from ctop_data.program.plans import delays_of, plan_of
from ctop_data.program.rationing import Rationing

SHORTLIST = 24  # choices of a flight
KM_PER_MIN_APART = 15  # flights so far apart count as much as ones a minute apart


@dataclass(eq=False, repr=False)
class PlanCost(CostModel):
    rationing: Rationing
    traffic: Traffic
    outlook: Outlook
    timeline: Timeline

    def __post_init__(self) -> None:
        super().__init__(self.timeline.centres, indices(self.rationing.options.flight_start))
        self.filed = plan_of(*np.zeros((2, self.flights)))
        self.fallback = self.rationing.faa

    def __reduce__(self) -> tuple[Any, ...]:
        return PlanCost, tuple(getattr(self, field.name) for field in fields(self))

    @classmethod
    def of(cls, basis: CostBasis, rationing: Rationing) -> Self:
        departure_s = basis.options.departure_s
        traffic = Traffic(
            meetings_of(basis, float(rationing.longest_min.max())),
            basis.trajectories.course,
            (departure_s - departure_s.min()) / 60,
            basis.cost.rtc_weight / len(basis.centres),
        )
        lean, peaks = least_minutes(rationing, seed=0), traffic.meetings.shape[:, PEAK]
        typical = float(np.square(peaks).sum(dtype=float) / (peaks.sum(dtype=float) or 1))
        shortlist = _shortlist(rationing, lean.prices_min)
        outlook = Outlook(lean, shortlist, _whereabouts(basis, rationing), typical or 1.0)
        return cls(
            rationing, traffic, outlook, Timeline.of(basis, rationing.choices.delay_min.max())
        )

    def objection(self, bundle: bytes) -> str | None:
        return self.rationing.objection(bundle)

    def evaluate(self, bundles: Bundles) -> Floats:
        """A bundle with no delays is taken too."""
        costs = np.empty((len(bundles), self.centres))
        for cost, plan in zip(costs, map(bytes, bundles), strict=True):
            airlines = self.traffic.per_minute * self.rationing.minutes(plan).sum()
            cost[:] = self.traffic.workload(*self._flown(plan), self.centres) + airlines
        return costs

    def cost_by_step(self, bundle: bytes) -> Floats:
        return self.timeline.cost_by_step(*self._flown(bundle))

    def movable(self, weights: Floats) -> Ints:
        """Through its slots, any flight with a choice may matter to any centre."""
        counts = np.diff(self.rationing.choices.flight_start(self.flights))
        return np.flatnonzero((counts > 1) & weights.any())

    def improver(self, weights: Floats, start: bytes, seeds: Seeds) -> Improver:
        return PlanImprover(self.rationing, self.traffic, self.outlook, weights, start, seeds())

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
        self.price(self.fallback)

    def _flown(self, plan: bytes) -> tuple[Ints, Ints]:
        return self.rationing.options.chosen(plan), delays_of(plan, self.flights)


def _shortlist(rationing: Rationing, prices_min: Floats) -> Flags:
    """Each flight's cheapest choices, with their slots at the prices."""
    choices = rationing.choices
    priced_min = choices.minutes + prices_min[choices.slots].sum(axis=1)
    _, rank = runs(np.bincount(choices.flight))
    listed = np.zeros(len(rank), np.bool_)
    listed[np.lexsort((priced_min, choices.flight))[rank < SHORTLIST]] = True
    return listed


def _whereabouts(basis: CostBasis, rationing: Rationing) -> Floats:
    """Where and when each flight lands as filed, in minutes."""
    motion, filed = basis.trajectories, basis.options.flight_start[:-1]
    course = motion.course[filed]
    last = (motion.first[course + 1] - 1).clip(0)
    place_km = EARTH_RADIUS_KM * position_vectors(motion.lat[last], motion.lon[last])
    time_s = basis.options.departure_s[filed] + motion.span_s[1][course]
    return np.column_stack([place_km / KM_PER_MIN_APART, time_s / 60])
