"""How a search moves among plans that fit: each move anneals a patch, and is kept if it fits."""

import math
from collections.abc import Sequence

import numpy as np

from ctop_data.arrays import Ints
from ctop_data.cost.delays.patch import PlanPatch, fits
from ctop_data.cost.delays.pressure import estimate
from ctop_data.cost.delays.pricer import DelayPricer
from ctop_data.cost.model import Breeding
from ctop_data.cost.private import Objective
from ctop_data.program.rationing import Rationing
from ctop_data.search.delays.annealing import Cooling, anneal, descend
from ctop_data.search.delays.guide import SearchGuide
from ctop_data.search.reheats import POPULATION, reheats_for, some_donors

GROUP = 90  # flights that are reheated together; the work grows with the square of this
MOST_TRIES = 10  # of a smaller group, which take no longer together
# In units of the weighted cost of a typical meeting.
REHEATING = Cooling.of(sweeps=30, heat=(4.0, 0.04), stiffness=(3.0, 3.0), pace=0.15)
GRAFTING = Cooling.of(sweeps=20, heat=(0.3, 0.03), stiffness=(1.0, 1.0), pace=0.15)


class PlanImprover:
    """The moves of a search among plans. Costs count from that of the start.

    Inside, a plan is `flown`: the index of each flight's choice.
    """

    breeding = Breeding(generations=1, tournament=2, crossover=0, mutation=0, grafting=1)

    def __init__(
        self,
        rationing: Rationing,
        pricer: DelayPricer,
        guide: SearchGuide,
        objective: Objective,
        start: bytes,
        seed: int,
        group: int,
    ) -> None:
        self._group_size = group
        self._rationing = rationing
        self._pricer = pricer
        self._guide = guide
        self._objective, weights = objective, objective.weights
        self._start = start
        self._random = np.array([seed], np.uint64)
        self._draws = np.random.default_rng(seed)
        self._unit = pricer.typical * float(np.sqrt((weights**2).mean()))
        self._prices = guide.fewest.prices_min * max(0.0, pricer.per_minute * weights.sum())
        self._costs: dict[bytes, float] = {}
        self._load = pricer.load(rationing, objective, rationing.chosen(start))

    def founders(self, donors: Sequence[bytes]) -> list[tuple[bytes, float]]:
        """Begin from the start, and graft some donors onto it.

        A first search begins from the guide's opening instead, and reheats what is rough in that.
        """
        guide, afresh = self._guide, self._start == self._rationing.fallback
        flown = self._rationing.chosen(guide.opening if afresh else self._start)
        waiting = guide.rough & afresh
        if afresh and guide.opening != guide.fewest.plan:
            donors = [*donors, guide.fewest.plan]
        while waiting.any():
            group = self._group(np.flatnonzero(waiting))
            waiting[group] = False
            self._reheat(flown, group)
        self._relieve(flown)
        founder = bytearray()
        self._keep(founder, flown, 0.0)
        cost = self.graft(founder, some_donors(donors, self._start, self._draws))
        return [(bytes(founder), cost)] * POPULATION

    def explore(self, bundle: bytearray) -> float:
        flown, cost = self._rationing.chosen(bytes(bundle)), self._costs[bytes(bundle)]
        movable = self._guide.movable
        for _ in range(reheats_for(len(movable))):
            cost += self._reheat(flown, self._group(movable))
        return self._keep(bundle, flown, cost)

    def graft(self, bundle: bytearray, donors: Sequence[bytes]) -> float:
        """Anneal the plan among the donors' choices, of which each flight may take any."""
        flown, cost = self._rationing.chosen(bytes(bundle)), self._costs[bytes(bundle)]
        offers = np.array([flown, *map(self._rationing.chosen, dict.fromkeys(donors))])
        if len(source := np.unique(offers[:, (offers != flown).any(axis=0)])):
            cost += self._annealed(flown, source, GRAFTING, worst=0)
        return self._keep(bundle, flown, cost)

    def among(self, source: Ints) -> bytes:
        """Anneal the start among these choices alone, which include what their flights fly."""
        flown = self._rationing.chosen(self._start)
        self._annealed(flown, source, REHEATING, worst=0)
        return self._rationing.plan(flown)

    def _relieve(self, flown: Ints) -> None:
        """Reheat the flights that have a private cost, each group with some that make room."""
        if not (private := self._objective.private):
            return
        choices, movable = self._rationing.choices, self._guide.movable
        has_cost = private.by_option[choices.option[flown]] != 0
        if self._load and private.sectors:
            has_cost |= self._load.of_concern(flown)
        waiting = movable[has_cost[movable]]
        while len(waiting):
            own = self._group(waiting)[: self._group_size // 2]
            waiting, others = np.setdiff1d(waiting, own), np.setdiff1d(movable, own)
            tried = np.isin(choices.flight, own)
            slots = np.setdiff1d(choices.slots[tried], [self._rationing.program.free])
            others = others[np.isin(choices.slots[flown[others]], slots).any(axis=1)]
            others = self._draws.permutation(others)[: self._group_size - len(own)]
            tried |= np.isin(choices.flight, others) & self._guide.shortlist
            tried[flown[others]] = True
            self._annealed(flown, np.flatnonzero(tried), REHEATING, worst=0)

    def _group(self, among: Ints) -> Ints:
        """The flights nearest to a random one."""
        places = self._pricer.landings[among]
        apart = ((places - self._draws.choice(places)) ** 2).sum(axis=1)
        return among[np.argsort(apart, kind="stable")[: self._group_size]]

    def _reheat(self, flown: Ints, group: Ints) -> float:
        """Anneal a group among its shortlisted choices, and give the change in cost."""
        inside = np.zeros(len(flown), np.bool_)
        inside[group] = True
        tried = inside[self._rationing.choices.flight] & self._guide.shortlist
        tried[flown[group]] = True
        return self._annealed(flown, np.flatnonzero(tried), REHEATING, worst=math.inf)

    def _annealed(self, flown: Ints, source: Ints, cooling: Cooling, worst: float) -> float:
        """Anneal `flown` among the `source` choices, in place, and give the change in cost.

        If the best try changes the cost by `worst` or more, it only descends.
        """
        load, before = self._load, flown.copy()
        overload = load.cost(flown) if load else 0.0
        patch = self._pricer.patch(self._rationing, self._objective, flown, source, load)
        estimated = estimate(patch.pressure, patch.choice)
        tries = min(MOST_TRIES, math.ceil(self._group_size / len(patch.choice)) if worst else 1)
        trials = (self._tried(patch, cooling) for _ in range(tries))
        change, best = min(trials, key=lambda trial: trial[0])
        if change >= worst:
            change, best = descend(patch, self._prices, self._random), patch
        flown[self._rationing.choices.flight[source[best.choice]]] = source[best.choice]
        if load:  # the exact change in overload takes the place of the estimated one
            change += load.cost(flown) - overload - estimate(best.pressure, best.choice) + estimated
            if change > worst:
                flown[:], change = before, 0.0
        return change

    def _tried(self, patch: PlanPatch, cooling: Cooling) -> tuple[float, PlanPatch]:
        """Anneal a copy: (the change in cost, or infinity if it does not fit; the copy)."""
        trial = patch.copy()
        change = anneal(trial, self._prices.copy(), cooling.times(self._unit), self._random)
        if not fits(trial):
            return math.inf, trial
        return change + descend(trial, self._prices, self._random), trial

    def _keep(self, bundle: bytearray, flown: Ints, cost: float) -> float:
        """Write `flown` into the bundle, and remember and give its cost."""
        bundle[:] = self._rationing.plan(flown)
        return self._costs.setdefault(bytes(bundle), cost)
