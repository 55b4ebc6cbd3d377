"""Where and when a centre may have a concern: around a moment of the flying in it, as filed.

All this is public. It is what concerns are drawn from in experiments, what decoys are drawn from,
and what an observer suspects. With sectors a *local concern* is a sector of lower capacity, and
with none it is a disc in which every minute of flying costs more.
"""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ctop_data.airspace.geometry import distance_km
from ctop_data.arrays import Flags, Floats, Ints
from ctop_data.concerns.told import Concerns
from ctop_data.cost.private import Disc, LocalConcern, SectorConcern

CONCERNS_EACH, HOURS = 2, 3  # as they are drawn: so many for each centre, and so long
CAPACITY_LEFT, RADIUS_KM = 0.5, 60
# At a severity of 1: the cost of an aircraft-minute above that capacity, and of one in the disc.
OVERLOAD_COST, DISC_COST = 20.0, 1.0


@dataclass(frozen=True, eq=False)
class Places(ABC):
    """One centre's moments of flying as filed."""

    time_s: Floats

    @abstractmethod
    def drawn(self, random: np.random.Generator, severity: float) -> list[LocalConcern]:
        """Make up a centre's concerns."""

    @abstractmethod
    def moved(self, concern: LocalConcern, moment: int) -> LocalConcern:
        """The same concern in the place of a moment, and at the same time."""

    @abstractmethod
    def concerns(self, local_concerns: Sequence[LocalConcern]) -> Concerns: ...

    @abstractmethod
    def around(self, concern: LocalConcern) -> Flags:
        """By moment: whether it is in a concern's place, at any time."""

    @abstractmethod
    def only(self, concerns: Sequence[LocalConcern]) -> "Places":
        """The same, with no moments but the middles of these concerns."""

    def diluted(self, concern: LocalConcern, share: float) -> LocalConcern:
        """The same concern at a share of its cost."""
        return replace(concern, cost=concern.cost * share)

    def decoy_of(self, concern: LocalConcern, random: np.random.Generator) -> LocalConcern:
        """A concern's twin around a random moment.

        It is off by whole hours, so that it starts at the same minute. So is the moment, if any is.
        """
        hours = (self.time_s - middle_s(concern)) / 3600
        in_step = np.flatnonzero(abs(hours - hours.round()) < 1e-6)
        moment = int(random.choice(in_step if len(in_step) else len(hours)))
        shift_s = 3600 * round(hours[moment])
        start_s, end_s = concern.start_s + shift_s, concern.end_s + shift_s
        return replace(self.moved(concern, moment), start_s=start_s, end_s=end_s)

    def hours_around(self, moment: int) -> tuple[float, float]:
        return float(self.time_s[moment] - 1800 * HOURS), float(self.time_s[moment] + 1800 * HOURS)


@dataclass(frozen=True, eq=False)
class SectorPlaces(Places):
    sector: Ints  # by moment
    capacity: Floats  # by sector of the scenario
    public_cost: float  # of an aircraft-minute of overload, which a concern's replaces
    own: Ints  # all of the centre's sectors
    span_s: tuple[float, float]  # from the scenario's first departure to its last landing

    def diluted(self, concern: LocalConcern, share: float) -> LocalConcern:
        least = min(concern.cost, self.public_cost)
        return replace(concern, cost=max(concern.cost * share, least))

    def drawn(self, random: np.random.Generator, severity: float) -> list[LocalConcern]:
        moments = random.permutation(len(self.time_s))
        firsts = np.sort(np.unique(self.sector[moments], return_index=True)[1])
        return [
            SectorConcern(
                int(self.sector[moment]),
                *self.hours_around(moment),
                float(CAPACITY_LEFT * self.capacity[self.sector[moment]]),
                severity * OVERLOAD_COST,
            )
            for moment in moments[firsts[:CONCERNS_EACH]]
        ]

    def moved(self, concern: LocalConcern, moment: int) -> LocalConcern:
        return self.in_sector(concern, int(self.sector[moment]))

    def in_sector(self, concern: LocalConcern, sector: int) -> SectorConcern:
        """The same concern in another sector, of which it leaves the same share of capacity."""
        assert isinstance(concern, SectorConcern)
        share = concern.capacity / (self.capacity[concern.sector] or 1)
        return replace(concern, sector=sector, capacity=float(share * self.capacity[sector]))

    def concerns(self, local_concerns: Sequence[LocalConcern]) -> Concerns:
        return Concerns(sectors=tuple(t for t in local_concerns if isinstance(t, SectorConcern)))

    def around(self, concern: LocalConcern) -> Flags:
        assert isinstance(concern, SectorConcern)
        return np.asarray(self.sector == concern.sector)

    def only(self, concerns: Sequence[LocalConcern]) -> Places:
        own = [concern for concern in concerns if isinstance(concern, SectorConcern)]
        sectors = np.array([concern.sector for concern in own], np.int64)
        return replace(self, time_s=np.array([*map(middle_s, own)]), sector=sectors)


@dataclass(frozen=True, eq=False)
class Samples:
    """Where every option is, at each time step that it spends in one centre."""

    flight: Ints
    position: Ints  # of the option among the flight's
    lat: Floats
    lon: Floats
    time_s: Floats
    step_min: float


@dataclass(frozen=True, eq=False)
class DiscPlaces(Places):
    lat: Floats  # by moment
    lon: Floats
    samples: Samples

    def drawn(self, random: np.random.Generator, severity: float) -> list[LocalConcern]:
        moments = random.permutation(len(self.time_s))[:CONCERNS_EACH]
        return [self.disc(moment, severity * DISC_COST) for moment in moments]

    def disc(self, moment: int, cost: float) -> Disc:
        place = float(self.lat[moment]), float(self.lon[moment])
        return Disc(*place, *self.hours_around(moment), cost)

    def moved(self, concern: LocalConcern, moment: int) -> LocalConcern:
        assert isinstance(concern, Disc)
        return replace(concern, lat=float(self.lat[moment]), lon=float(self.lon[moment]))

    def concerns(self, local_concerns: Sequence[LocalConcern]) -> Concerns:
        every, costs = self.samples, dict[tuple[int, int], float]()
        discs = tuple(concern for concern in local_concerns if isinstance(concern, Disc))
        for disc in discs:
            inside = distance_km(every.lat, every.lon, disc.lat, disc.lon) <= RADIUS_KM
            inside &= (disc.start_s <= every.time_s) & (every.time_s <= disc.end_s)
            keys = zip(every.flight[inside].tolist(), every.position[inside].tolist(), strict=True)
            for key, steps in Counter(keys).items():
                costs[key] = costs.get(key, 0) + disc.cost * every.step_min * steps
        return Concerns(costs, discs=discs)

    def around(self, concern: LocalConcern) -> Flags:
        assert isinstance(concern, Disc)
        return np.asarray(distance_km(self.lat, self.lon, concern.lat, concern.lon) <= RADIUS_KM)

    def only(self, concerns: Sequence[LocalConcern]) -> Places:
        own = [(middle_s(each), each.lat, each.lon) for each in concerns if isinstance(each, Disc)]
        time_s, lat, lon = np.reshape(own, (-1, 3)).T
        return replace(self, time_s=time_s, lat=lat, lon=lon)


def middle_s(concern: LocalConcern) -> float:
    return (concern.start_s + concern.end_s) / 2
