"""Private costs, in the form in which each kind of model takes them into its search."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ctop_data.arrays import Floats, Indices, Ints

LATEST_START_S = 12 * 3600  # of a concern, after the last filed landing; delays may reach it


@dataclass(frozen=True, repr=False)
class SectorConcern:
    """For some hours, a sector's true capacity, and the cost of an aircraft-minute above it."""

    sector: int  # its place among the scenario's
    start_s: float
    end_s: float
    capacity: float
    cost: float


@dataclass(frozen=True, repr=False)
class Disc:
    """For some hours, the cost of a minute of flying near a point."""

    lat: float
    lon: float
    start_s: float
    end_s: float
    cost: float


LocalConcern = SectorConcern | Disc  # a concern that has a place and a time


class PrivateCosts(NamedTuple):
    by_option: Floats  # with the search's weights on the centres
    sectors: tuple[SectorConcern, ...]
    by_choice: Floats | None = None  # an airline's, under a program

    def flights(self, flight_start: Indices) -> Ints:
        """Those that have a choice among options of which some have a private cost."""
        has_cost = np.logical_or.reduceat(self.by_option != 0, flight_start[:-1])
        return np.flatnonzero(has_cost & (np.diff(flight_start) > 1))


class Objective(NamedTuple):
    """What a search lowers: the centres' costs with these weights, and any private ones."""

    weights: Floats
    private: PrivateCosts | None = None

    @property
    def sectors(self) -> tuple[SectorConcern, ...]:
        return self.private.sectors if self.private else ()
