"""The public cost model: any party can compute any centre's cost of any bundle."""

import ctypes
import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ctop_data.airspace.geometry import Floats, Ints
from ctop_data.cost import kernel
from ctop_data.cost.cells import CUSTOM, LOCAL, Cells, cells_of, cells_of_table
from ctop_data.cost.kernel import Bench, Bundles, Position
from ctop_data.cost.pairs import Pairs, pairs_of
from ctop_data.cost.settings import Metric
from ctop_data.errors import InputError
from ctop_data.flights.tracks import Traffic
from ctop_data.scenario import Scenario

_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int64, ctypes.c_int64)


class CostModel:
    """Its arrays are read-only and can be shared between processes; its bench is per process."""

    def __init__(
        self, cells: Cells, pairs: Pairs | None = None, custom: tuple[Metric, Traffic] | None = None
    ) -> None:
        self.cells = cells
        self.pairs = pairs
        self.centres = len(cells.capacity)
        self.option_counts: Ints = np.diff(cells.flight_start).astype(np.int64)
        self.filed = bytes(len(self.option_counts))
        self.price = lru_cache(maxsize=256)(self._price)
        self._custom = custom
        self._failure: BaseException | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return CostModel, (self.cells, self.pairs, self._custom)

    @classmethod
    def of(cls, scenario: Scenario) -> "CostModel":
        cells = cells_of(scenario)
        if cells.metric != CUSTOM:
            return cls(cells, pairs_of(cells) if cells.metric == LOCAL else None)
        if scenario.metric is None:
            raise InputError(
                "this scenario's metric is a Python function, which files do not hold",
                "call dctop from Python and pass it as metric=",
            )
        return cls(cells, custom=(scenario.metric, scenario.tracks.traffic))

    @classmethod
    def of_table(cls, costs: ArrayLike) -> "CostModel":
        """The model of `costs[agent][option]`, in which a bundle is one option."""
        return cls(cells_of_table(np.asarray(costs, np.float64)))

    def allows(self, bundle: bytes) -> bool:
        return len(bundle) == len(self.filed) and bool((genes(bundle) < self.option_counts).all())

    def evaluate(self, bundles: Bundles) -> Floats:
        """Costs by bundle and centre. The kernel does not check that the options exist."""
        costs = np.zeros((len(bundles), self.centres))
        flown = np.empty(len(self.cells.option_flight), np.bool_)
        with self.working() as bench:
            kernel.evaluate(self.cells, bench, np.array(bundles, np.uint8, order="C"), flown, costs)
        return costs

    def position(self, bundle: bytes, weights: ArrayLike) -> Position:
        """The start for one-flight changes under these weights on the centres' costs."""
        flown = np.zeros(len(self.cells.option_flight), np.bool_)
        flown[self.cells.flight_start[:-1] + genes(bundle)] = True
        with self.working() as bench:
            keys = bench.cell_key.copy()
            by_centre = np.array(weights, np.float64)
            rising = bool((by_centre >= 0).all())
            position = Position(by_centre, rising, flown, keys, np.zeros(len(keys)))
            kernel.appraise(self.cells, bench, position)
        return position

    def movable(self, weights: Floats) -> Ints:
        """The flights whose choice can change a cost that has weight."""
        matters = (self._reaches & (weights != 0)).any(axis=1)
        return np.flatnonzero(matters & (self.option_counts > 1))

    def cost_by_step(self, bundle: bytes) -> Floats:
        """The metric by centre and time step."""
        cells = self.cells
        table = np.zeros((self.centres, cells.cell_step.max(initial=0) + 1))
        values = self.position(bundle, np.ones(self.centres)).value
        np.add.at(table, (cells.cell_centre, cells.cell_step), values)
        return table

    @contextmanager
    def working(self) -> Iterator[Bench]:
        """The bench for a kernel call. Raises afterwards what a user's metric raised inside."""
        yield self._bench
        failure, self._failure = self._failure, None
        if failure:
            self._bench.memo_key[:] = 0
            raise failure

    def _price(self, bundle: bytes) -> tuple[float, ...]:
        return tuple(self.evaluate(genes(bundle)[None])[0].tolist())

    @cached_property
    def _reaches(self) -> kernel.Flags:
        """By flight and centre: whether any option of the flight can cost the centre anything."""
        cells = self.cells
        by_option = cells.option_cost != 0
        touching = np.repeat(np.arange(len(by_option), dtype=np.int32), np.diff(cells.option_start))
        by_option[touching, cells.cell_centre[cells.touched_cell]] = True
        return np.asarray(np.logical_or.reduceat(by_option, cells.flight_start[:-1]))

    @cached_property
    def _bench(self) -> Bench:
        cells = self.cells
        room = int(np.diff(cells.cell_start).max(initial=0)) + 1
        self._callback = _CALLBACK(self._call_metric)
        keys = np.random.default_rng(0).bit_generator.random_raw
        return Bench(
            callback=ctypes.cast(self._callback, ctypes.c_void_p).value or 0,
            present=np.zeros(room, np.uint32),
            touched=np.zeros(np.diff(cells.option_start).max() + 1, np.uint32),
            weight=np.zeros(room),
            option_key=keys(len(cells.option_flight)),
            cell_key=keys(len(cells.cell_centre)),
            memo_key=np.zeros(kernel.MEMO_SLOTS, np.uint64),
            memo_value=np.zeros(kernel.MEMO_SLOTS),
        )

    def _call_metric(self, _cell: int, count: int) -> float:
        """An exception cannot cross the kernel, so it is kept for `working` to raise."""
        if self._failure or not self._custom:
            return 0.0
        metric, traffic = self._custom
        try:
            value = float(metric(traffic.take(self._bench.present[:count])))
            if not 0 <= value < math.inf:
                raise InputError(f"the metric gave {value}", "return a finite number, 0 or more")
        except BaseException as error:
            self._failure = error
            return 0.0
        return value


def genes(bundle: bytes) -> Bundles:
    return np.frombuffer(bundle, np.uint8)
