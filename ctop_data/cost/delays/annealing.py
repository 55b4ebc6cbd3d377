"""Anneal a patch, with each slot at a price.

Within the rates, most gains need a long chain of flights that each move up a period. So slots may
be overfull for a while. Their prices follow the demand, which tells each flight alone what the
chain would, and their tolls stiffen until everything fits.
"""

from typing import NamedTuple

import numpy as np

from ctop_data import libm
from ctop_data.airspace.geometry import Floats
from ctop_data.cost.arrays import Keys
from ctop_data.cost.delays.patch import Patch, book, fits, switch
from ctop_data.cost.jit import below, compiled, inlined, span

# The least of several costs, each less Gumbel's noise, is a draw from Boltzmann's distribution.
NOISE = np.random.default_rng(0).gumbel(size=4096).astype(np.float32)
RIGID = 1e30  # a stiffness at which no slot is ever overfull
LEAST_GAIN = 1e-9
MENDING_SWEEPS, MENDING_GROWTH = 200, 1.02


class Schedule(NamedTuple):
    """By sweep. Past the last that has a temperature, the first plan that fits is taken."""

    temperature: Floats
    stiffness: Floats  # how much more a slot costs with one more flight in it
    pace: float  # the share of that by which its price follows

    @classmethod
    def of(
        cls, sweeps: int, heat: tuple[float, float], stiffness: tuple[float, float], pace: float
    ) -> "Schedule":
        """Each goes from its first value to its second."""
        mending = stiffness[1] * libm.power(MENDING_GROWTH, np.arange(1, MENDING_SWEEPS + 1))
        return cls(
            np.append(libm.geomspace(*heat, sweeps), np.zeros(MENDING_SWEEPS)),
            np.append(libm.geomspace(*stiffness, sweeps), mending),
            pace,
        )

    def times(self, unit: float) -> "Schedule":
        return Schedule(self.temperature * unit, self.stiffness * unit, self.pace)


@compiled
def anneal(patch: Patch, prices: Floats, schedule: Schedule, random: Keys) -> float:
    """Give the change in weighted cost. The patch may end overfull."""
    change = 0.0
    for temperature, stiffness in zip(schedule.temperature, schedule.stiffness):  # noqa: B905
        if temperature == 0 and fits(patch):
            break
        change += sweep(patch, prices, temperature, stiffness, random)
        for slot, spare in enumerate(patch.spare):
            prices[slot] = max(0.0, prices[slot] - schedule.pace * stiffness * spare)
    return change


@compiled
def descend(patch: Patch, prices: Floats, random: Keys) -> float:
    """Among plans that fit. The prices play no part."""
    change = last = sweep(patch, prices, 0.0, RIGID, random)
    while last < 0:
        last = sweep(patch, prices, 0.0, RIGID, random)
        change += last
    return change


@compiled
def sweep(
    patch: Patch, prices: Floats, temperature: float, stiffness: float, random: Keys
) -> float:
    """Each flight in turn draws one of its choices."""
    change = 0.0
    for flight, old in enumerate(patch.choice):
        book(patch, old, -1)
        best, least, draw = old, np.inf, np.uint64(below(random, len(NOISE)))
        for choice in span(patch.flight_start, flight):
            cost = tolled(patch, prices, stiffness, choice)
            cost -= temperature * NOISE[(draw + choice) % np.uint64(len(NOISE))]
            cost -= LEAST_GAIN * (1 + abs(cost)) * (choice == old)
            if cost < least:
                best, least = np.int64(choice), cost
        book(patch, old, 1)
        if best != old:
            change += switch(patch, best)
    return change


@inlined
def tolled(patch: Patch, prices: Floats, stiffness: float, choice: int) -> float:
    """A choice's burden and the tolls of its slots, for a flight that holds none."""
    cost = patch.burden[choice]
    for nth in range(patch.slots.shape[1]):
        slot = np.uint64(patch.slots[choice, nth])
        cost += max(0.0, prices[slot] + stiffness * (0.5 - patch.spare[slot]))
    return float(cost)
