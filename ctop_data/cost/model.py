"""The public cost, as a market and a search use it. Neither knows which kind it is.

A bundle is bytes: for each flight, the position of its option among its options. Under a program,
the delays follow.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple, Protocol

import numpy as np

from ctop_data.airspace.sectors import Sectors
from ctop_data.arrays import Bundles, Floats, Indices, Ints, genes
from ctop_data.cost.private import PrivateCosts, SectorConcern
from ctop_data.cost.scratch import Move, ScratchPlan, WholeScratchPlan
from ctop_data.cost.settings import CostSettings, Metric
from ctop_data.flights.background import Sky
from ctop_data.flights.options import Options, objection_to_form
from ctop_data.flights.passages import Passages
from ctop_data.flights.tracks import Tracks
from ctop_data.flights.trajectories import Trajectories

Seeds = Callable[[], int]  # gives a new seed at each call
FLIGHTS_PER_REPEAT, MOST_PATIENCE = 20, 100


class CostBasis(Protocol):
    """The parts of a scenario that its cost is made from."""

    @property
    def centres(self) -> tuple[str, ...]: ...

    @property
    def options(self) -> Options: ...

    @property
    def tracks(self) -> Tracks: ...

    @property
    def trajectories(self) -> Trajectories: ...

    @property
    def cost(self) -> CostSettings: ...

    @property
    def metric(self) -> Metric | None: ...

    @property
    def sky(self) -> Sky: ...

    @property
    def sectors(self) -> Sectors | None: ...

    @property
    def passages(self) -> Passages | None: ...


class Breeding(NamedTuple):
    """The genetic operators that suit a kind of cost. The last three fields are chances."""

    generations: int
    tournament: int
    crossover: float  # two parents swap options at random
    mutation: float  # a child gets a few options at random
    grafting: float = 0  # of a child and an elder, the better takes what is good in the other


class Improver(Protocol):
    """The moves that suit one kind of cost, under one set of weights on the centres.

    The costs that it gives are weighted, and may all be off by the same amount.
    """

    @property
    def breeding(self) -> Breeding: ...

    def founders(self, donors: Sequence[bytes]) -> list[tuple[bytes, float]]:
        """A first population with its costs, from the start and what is good in the donors."""

    def explore(self, bundle: bytearray) -> float:
        """Move the bundle to a local optimum nearby, and give its cost."""

    def graft(self, bundle: bytearray, donors: Sequence[bytes]) -> float:
        """Give the bundle those of the donors' options that lower its cost, and give that."""


class CostModel(ABC):
    """The costs of a scenario's bundles. Any party can compute any centre's.

    `price` gives one bundle's cost by centre, and remembers it. A model's arrays are read-only, so
    that the processes of one node can share them.
    """

    restarts = 1  # how many independent searches a central planner does well to combine
    privy_to: object = None  # tells apart models of one scenario that know different concerns

    def __init__(self, centres: int, flight_start: Indices) -> None:
        self.centres = centres
        self.flight_start = flight_start
        self.option_counts: Ints = np.diff(flight_start).astype(np.int64)
        self.flights = len(self.option_counts)
        self.filed = bytes(self.flights)
        self.fallback = self.filed  # what flies if there is no agreement
        self.price: Callable[[bytes], tuple[float, ...]] = lru_cache(maxsize=256)(self._price)

    @property
    def patience(self) -> int:
        """How many searches in a row must gain next to nothing before a central planner stops.

        It grows with the flights, since one search tries a fixed number of moves.
        """
        return min(max(1, self.flights // FLIGHTS_PER_REPEAT), MOST_PATIENCE)

    @property
    def fixed(self) -> Floats:
        """By centre: the part of every bundle's cost that is the background's alone."""
        return np.zeros(self.centres)

    def overload(self, bundle: bytes) -> Floats | None:
        """By centre: the aircraft-minutes that its sectors are expected to be over, if priced."""
        return None

    def of_sectors(self, bundle: bytes, concerns: Sequence[SectorConcern]) -> Floats:
        """By centre: what these concerns add to its cost of overload, if sectors are priced."""
        return np.zeros(self.centres)

    def private_changes(self, plan: bytes, amendments: Sequence[Sequence[Move]]) -> list[float]:
        """What each amendment alone would add to the private costs that this model knows."""
        return [0.0] * len(amendments)

    def tryout(
        self,
        plan: bytes,
        moves: Sequence[Move],
        private: PrivateCosts | None = None,
        weights: Floats | None = None,
    ) -> ScratchPlan:
        """Set a plan up to try these moves on, at the public costs and any `private` ones.

        The `weights` on the centres' public costs are 1 by default.
        """
        first = self.flight_start[:-1].astype(np.intp)

        def cost(bundle: bytes) -> float:
            position = genes(bundle)
            own = private.by_option.take(first + position).sum() if private else 0
            public = self.evaluate(position[None])
            return float((public if weights is None else public * weights).sum() + own)

        return WholeScratchPlan(cost, plan)

    def alternatives(self, plan: bytes) -> list[Move]:
        """List every change to one flight that a plan has room for, in the order of the flights."""
        counts = enumerate(self.option_counts.tolist())
        return [Move(f, at, 0) for f, count in counts for at in range(count) if at != plan[f]]

    def tidied(self, bundle: bytes) -> bytes:
        """The same bundle, less any delay that reaches no new period."""
        return bundle

    def objection_to_moves(self, plan: bytes, moves: Sequence[Move]) -> str | None:
        """Why some of these moves may not be proposed, whatever room there is."""
        for flight, option, delay_min in moves:
            if not (0 <= flight < self.flights and 0 <= option < self.option_counts[flight]):
                return "a move names no option of a flight"
            if delay_min and len(plan) == self.flights:
                return "a move has a delay, and there is no program"
        return None

    def for_a_planner(self) -> "CostModel":
        """The same costs, with the moves that suit one long search rather than many short ones."""
        return self

    def allows(self, bundle: bytes) -> bool:
        return self.objection(bundle) is None

    def objection(self, bundle: bytes) -> str | None:
        """Why these bytes may not be proposed, if they may not."""
        return objection_to_form(bundle, self.flight_start)

    def __deepcopy__(self, memo: object) -> "CostModel":
        """A model never changes, so the copies of a negotiation share it."""
        return self

    @abstractmethod
    def __reduce__(self) -> tuple[Any, ...]:
        """Its kind and its parts, from which another process makes its own."""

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
    def improver(
        self, weights: Floats, start: bytes, seeds: Seeds, private: PrivateCosts | None = None
    ) -> Improver:
        """The moves of a search from `start`, on the weighted costs and any `private` ones."""

    @abstractmethod
    def served_in_order(self, flights: Ints) -> bytes:
        """Each flight in turn takes the option of least system cost, with later ones as filed."""

    @abstractmethod
    def compile(self) -> None:
        """Compile the kernels of this kind, so that other processes find them in the cache."""

    def _price(self, bundle: bytes) -> tuple[float, ...]:
        return tuple(self.evaluate(genes(bundle)[None])[0].tolist())
