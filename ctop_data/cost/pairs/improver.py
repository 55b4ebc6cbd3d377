"""How a search moves on pairs: children are reheated in places, and grafted with their elders."""

import math
from collections.abc import Sequence

import numpy as np

from ctop_data.airspace.geometry import Ints
from ctop_data.cost.model import Breeding
from ctop_data.cost.pairs import walk as moves
from ctop_data.cost.pairs.grafting import Groups, graft
from ctop_data.cost.pairs.patch import Patch
from ctop_data.cost.pairs.reheating import reheat
from ctop_data.cost.pairs.table import Pairs
from ctop_data.cost.pairs.walk import Walk

POPULATION = 2
MOST_DONORS = 3  # each centre takes others, so all of a pool is tried
GROUP = 150  # flights that are reheated together
SWEEPS = 30
FLIGHTS_PER_GROUP = 2000  # a child has one group reheated for so many, which keeps the work linear


class PairImprover:
    breeding = Breeding(generations=2, tournament=2, crossover=0, mutation=0, grafting=1)

    def __init__(self, pairs: Pairs, walk: Walk, movable: Ints, strong: float) -> None:
        self._pairs = pairs
        self._walk = walk
        self._movable = movable
        self._strong = strong
        self._cost = 0.0  # from that of the start
        flights = len(walk.option)
        self._patch = Patch.room_for(pairs, flights)
        self._groups = Groups.room_for(flights)
        self._free = np.zeros(flights, np.bool_)
        self._free[movable] = True

    def founders(self, donors: Sequence[bytes]) -> list[tuple[bytes, float]]:
        founder = bytearray(self._walk.bundle())
        others = [donor for donor in donors if donor != founder]
        picks = np.random.default_rng(self._walk.random).permutation(len(others))[:MOST_DONORS]
        cost = self.graft(founder, [others[pick] for pick in picks])
        return [(bytes(founder), cost)] * POPULATION

    def explore(self, bundle: bytearray) -> float:
        self._adopt(bundle)
        parts = self._pairs, self._walk, self._patch, self._movable, self._free
        group = np.empty(min(GROUP, len(self._movable)), np.int32)
        for _ in range(math.ceil(len(self._movable) / FLIGHTS_PER_GROUP - 0.5) or 1):
            self._cost += reheat(*parts, group, self._strong, SWEEPS)
        return self._descend_into(bundle)

    def graft(self, bundle: bytearray, donors: Sequence[bytes]) -> float:
        self._adopt(bundle)
        parts = self._pairs, self._walk, self._patch, self._groups, self._movable
        for donor in dict.fromkeys(donors):
            self._cost += graft(*parts, self._walk.options_of(donor))
        return self._descend_into(bundle)

    def _adopt(self, bundle: bytearray) -> None:
        self._cost += moves.adopt(self._pairs, self._walk, self._walk.options_of(bundle))

    def _descend_into(self, bundle: bytearray) -> float:
        self._cost += moves.descend(self._pairs, self._walk, self._movable)
        bundle[:] = self._walk.bundle()
        return self._cost
