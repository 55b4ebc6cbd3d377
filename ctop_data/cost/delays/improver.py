"""How a search moves among plans that fit: each move anneals a patch, and is kept if it fits."""

import math
from collections.abc import Sequence

import numpy as np

from ctop_data.airspace.geometry import Floats, Ints
from ctop_data.cost.delays.annealing import Schedule, anneal, descend
from ctop_data.cost.delays.outlook import Outlook
from ctop_data.cost.delays.patch import Patch, fits
from ctop_data.cost.delays.traffic import Traffic
from ctop_data.cost.model import Breeding
from ctop_data.program.rationing import Rationing

POPULATION = 2
MOST_DONORS = 3
GROUP = 90  # flights that are reheated together; the work grows with the square of this
MOST_TRIES = 10  # of a smaller group, which take no longer together
FLIGHTS_PER_GROUP = 2000  # a child has one group reheated for so many
# In units of the weighted cost of a typical meeting.
REHEATING = Schedule.of(sweeps=30, heat=(4.0, 0.04), stiffness=(3.0, 3.0), pace=0.15)
GRAFTING = Schedule.of(sweeps=20, heat=(0.3, 0.03), stiffness=(1.0, 1.0), pace=0.15)


class PlanImprover:
    """A plan is held as a choice for each flight. Costs count from that of the start."""

    breeding = Breeding(generations=1, tournament=2, crossover=0, mutation=0, grafting=1)

    def __init__(
        self,
        rationing: Rationing,
        traffic: Traffic,
        outlook: Outlook,
        weights: Floats,
        start: bytes,
        seed: int,
        group: int,
    ) -> None:
        self._group_size = group
        self._rationing = rationing
        self._traffic = traffic
        self._outlook = outlook
        self._weights = weights
        self._start = start
        self._random = np.array([seed], np.uint64)
        self._draws = np.random.default_rng(seed)
        self._unit = traffic.typical * float(np.sqrt((weights**2).mean()))
        self._prices = outlook.lean.prices_min * max(0.0, traffic.per_minute * weights.sum())
        self._costs: dict[bytes, float] = {}

    def founders(self, donors: Sequence[bytes]) -> list[tuple[bytes, float]]:
        """A search from the fallback takes the opening, and reheats what is rough in it."""
        outlook, afresh = self._outlook, self._start == self._rationing.fallback
        flown = self._rationing.chosen(outlook.opening if afresh else self._start)
        waiting = outlook.rough & afresh
        if afresh and outlook.opening != outlook.lean.plan:
            donors = [*donors, outlook.lean.plan]
        while waiting.any():
            group = self._group(np.flatnonzero(waiting))
            waiting[group] = False
            self._reheat(flown, group)
        founder = bytearray()
        self._keep(founder, flown, 0.0)
        others = [donor for donor in donors if donor != self._start]
        picks = self._draws.permutation(len(others))[:MOST_DONORS]
        cost = self.graft(founder, [others[pick] for pick in picks])
        return [(bytes(founder), cost)] * POPULATION

    def explore(self, bundle: bytearray) -> float:
        flown, cost = self._rationing.chosen(bytes(bundle)), self._costs[bytes(bundle)]
        movable = self._outlook.movable
        for _ in range(math.ceil(len(movable) / FLIGHTS_PER_GROUP - 0.5) or 1):
            cost += self._reheat(flown, self._group(movable))
        return self._keep(bundle, flown, cost)

    def graft(self, bundle: bytearray, donors: Sequence[bytes]) -> float:
        """Each flight may take any donor's choice."""
        flown, cost = self._rationing.chosen(bytes(bundle)), self._costs[bytes(bundle)]
        offers = np.array([flown, *map(self._rationing.chosen, dict.fromkeys(donors))])
        if len(source := np.unique(offers[:, (offers != flown).any(axis=0)])):
            cost += self._annealed(flown, source, GRAFTING, worst=0)
        return self._keep(bundle, flown, cost)

    def _group(self, among: Ints) -> Ints:
        """The flights nearest to a random one."""
        places = self._traffic.whereabouts[among]
        apart = ((places - self._draws.choice(places)) ** 2).sum(axis=1)
        return among[np.argsort(apart, kind="stable")[: self._group_size]]

    def _reheat(self, flown: Ints, group: Ints) -> float:
        inside = np.zeros(len(flown), np.bool_)
        inside[group] = True
        tried = inside[self._rationing.choices.flight] & self._outlook.shortlist
        tried[flown[group]] = True
        return self._annealed(flown, np.flatnonzero(tried), REHEATING, worst=math.inf)

    def _annealed(self, flown: Ints, source: Ints, schedule: Schedule, worst: float) -> float:
        """Change `flown`, and give the change in cost. Where annealing fails, descend alone."""
        patch = self._traffic.patch(self._rationing, self._weights, flown, source)
        tries = min(MOST_TRIES, math.ceil(self._group_size / len(patch.choice)) if worst else 1)
        trials = (self._tried(patch, schedule) for _ in range(tries))
        change, best = min(trials, key=lambda trial: trial[0])
        if change >= worst:
            change, best = descend(patch, self._prices, self._random), patch
        flown[self._rationing.choices.flight[source[best.choice]]] = source[best.choice]
        return change

    def _tried(self, patch: Patch, schedule: Schedule) -> tuple[float, Patch]:
        """The change in cost, which is infinite if the plan does not fit, and an annealed copy."""
        trial = patch._replace(
            choice=patch.choice.copy(), burden=patch.burden.copy(), spare=patch.spare.copy()
        )
        change = anneal(trial, self._prices.copy(), schedule.times(self._unit), self._random)
        if not fits(trial):
            return math.inf, trial
        return change + descend(trial, self._prices, self._random), trial

    def _keep(self, bundle: bytearray, flown: Ints, cost: float) -> float:
        bundle[:] = self._rationing.plan(flown)
        return self._costs.setdefault(bytes(bundle), cost)
