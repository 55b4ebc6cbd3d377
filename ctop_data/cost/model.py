"""The public cost, as a market and a search use it. Neither knows which kind it is.

A bundle is bytes: for each flight, the position of its option among its options.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Protocol

import numpy as np

from ctop_data.airspace.geometry import Floats, Ints
from ctop_data.cost.arrays import Bundles, Indices, genes
from ctop_data.cost.settings import CostSettings, Metric
from ctop_data.flights.options import Options
from ctop_data.flights.tracks import Tracks

Seeds = Callable[[], int]  # gives a new seed at each call


class CostBasis(Protocol):
    """The parts of a scenario that its cost is made from."""

    @property
    def centres(self) -> tuple[str, ...]: ...

    @property
    def options(self) -> Options: ...

    @property
    def tracks(self) -> Tracks: ...

    @property
    def cost(self) -> CostSettings: ...

    @property
    def metric(self) -> Metric | None: ...


class Improver(Protocol):
    """The moves that suit one kind of cost, under one set of weights on the centres."""

    def founders(self, donors: Sequence[bytes]) -> list[bytes]:
        """A first population, from the start and from what is good in the donors."""

    def improve(self, bundle: bytearray) -> float:
        """Improve the bundle in place, and give its weighted cost."""

    def graft(self, bundle: bytes, donors: Sequence[bytes]) -> bytes:
        """The bundle with those of the donors' options that lower its cost."""


class CostModel(ABC):
    """Any party can compute any centre's cost of any bundle.

    A model's arrays are read-only, so that the processes of one node can share them.
    """

    def __init__(self, centres: int, flight_start: Indices) -> None:
        self.centres = centres
        self.option_counts: Ints = np.diff(flight_start).astype(np.int64)
        self.filed = bytes(len(self.option_counts))
        self.price = lru_cache(maxsize=256)(self._price)

    def allows(self, bundle: bytes) -> bool:
        return len(bundle) == len(self.filed) and bool((genes(bundle) < self.option_counts).all())

    @abstractmethod
    def evaluate(self, bundles: Bundles) -> Floats:
        """Costs by bundle and centre. It does not check that the options exist."""

    @abstractmethod
    def cost_by_step(self, bundle: bytes) -> Floats:
        """The metric by centre and time step."""

    @abstractmethod
    def movable(self, weights: Floats) -> Ints:
        """The flights whose choice can change a cost that has weight."""

    @abstractmethod
    def improver(self, weights: Floats, start: bytes, seeds: Seeds) -> Improver: ...

    @abstractmethod
    def served_in_order(self, flights: Ints) -> bytes:
        """Each flight in turn takes the option of least system cost, with later ones as filed."""

    @abstractmethod
    def compile(self) -> None:
        """Compile the kernels of this kind, so that other processes find them in the cache."""

    def _price(self, bundle: bytes) -> tuple[float, ...]:
        return tuple(self.evaluate(genes(bundle)[None])[0].tolist())
