"""Compiled local search over one-flight changes.

A flight is awake while a change around it may have altered its best option. Descent moves awake
flights until none is left. A kick forces a few neighbouring flights elsewhere, descends, and is
undone unless that ends better. So the work follows the changes, not the size of the scenario.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ctop_data.airspace.geometry import Flags, Floats, Ints
from ctop_data.cost.arrays import Bundles, Indices, Keys, genes
from ctop_data.cost.cells.evaluator import Evaluator
from ctop_data.cost.cells.kernel import Position, Workspace, move, settle
from ctop_data.cost.cells.layout import NO_ANCHOR, Cells
from ctop_data.cost.jit import below, compiled, inlined

# Rounding could let two flights trade a phantom gain for ever; this many looks each ends it.
MAX_LOOKS = 100
MAX_GROUP = 200  # a larger group of differences is another bundle altogether, and costly to try
HEAD, AWAKE, MOVED, DISPLACED = range(4)
TRIED = -1


class Walk(NamedTuple):
    option: Indices  # by flight
    movable: Ints
    asleep: Flags  # by flight; False also for flights that may not move
    queue: Indices  # a ring of the awake flights
    moved: Indices  # the flights moved since the last checkpoint
    before: Indices  # by flight: its option at the checkpoint, or -1 if it has not moved
    counts: Ints  # HEAD, AWAKE, MOVED, and DISPLACED: those moved and not yet back
    random: Keys


class LocalSearch:
    """Improves bundles under one set of weights, touching only the flights that matter to them."""

    def __init__(
        self, evaluator: Evaluator, weights: Floats, movable: Ints, start: bytes, seed: int
    ) -> None:
        flights = len(start)
        self.movable = movable
        self._evaluator = evaluator
        self._position = evaluator.position(start, weights)
        self._cell_weight = weights[evaluator.cells.cell_centre]
        self._option_cost = (evaluator.cells.option_cost * weights).sum(axis=1)
        queue = np.zeros(flights, np.int32)
        queue[: len(self.movable)] = np.random.default_rng(seed).permutation(self.movable)
        self._walk = Walk(
            option=evaluator.cells.flight_start[:-1] + genes(start),
            movable=self.movable,
            asleep=np.zeros(flights, np.bool_),
            queue=queue,
            moved=np.zeros(flights, np.int32),
            before=np.full(flights, -1, np.int32),
            counts=np.array([0, len(self.movable), 0, 0]),
            random=np.array([seed], np.uint64),
        )

    def improve(self, bundle: bytearray, kicks: int) -> float:
        """Improve the bundle in place, and give its weighted cost."""
        cells, walk = self._evaluator.cells, self._walk
        with self._evaluator.working() as workspace:
            _adopt(cells, workspace, self._position, walk, genes(bytes(bundle)))
            _improve(cells, workspace, self._position, walk, kicks)
        bundle[:] = self._bundle()
        return self.cost()

    def cost(self) -> float:
        """The weighted cost of the bundle that it gave last."""
        by_cell = (self._cell_weight * self._position.value).sum()
        return float(by_cell + self._option_cost[self._walk.option].sum())

    def graft(self, bundle: bytes, donors: Sequence[bytes]) -> bytes:
        """Adopt each group of a donor's differences that lowers the cost, and give the result.

        Groups do not interact with each other, so this merges improvements made far apart.
        """
        cells = self._evaluator.cells
        with self._evaluator.working() as workspace:
            _adopt(cells, workspace, self._position, self._walk, genes(bundle))
            for donor in donors:
                wanted = self._walk.option.copy()
                wanted[self.movable] = (cells.flight_start[:-1] + genes(donor))[self.movable]
                _graft(cells, workspace, self._position, self._walk, wanted, np.empty_like(wanted))
        return self._bundle()

    def _bundle(self) -> bytes:
        return (
            (self._walk.option - self._evaluator.cells.flight_start[:-1]).astype(np.uint8).tobytes()
        )


@compiled
def _adopt(
    cells: Cells, workspace: Workspace, position: Position, walk: Walk, bundle: Bundles
) -> None:
    for flight in walk.movable:
        _put(cells, workspace, position, walk, cells.flight_start[flight] + bundle[flight])
    _conclude(cells, workspace, position, walk, True)


@compiled
def _improve(
    cells: Cells, workspace: Workspace, position: Position, walk: Walk, kicks: int
) -> None:
    _descend(cells, workspace, position, walk, False)
    _conclude(cells, workspace, position, walk, True)
    for _ in range(kicks):
        change = _kick(cells, workspace, position, walk)
        change += _descend(cells, workspace, position, walk, True)
        _conclude(cells, workspace, position, walk, change < 0)


@compiled
def _graft(
    cells: Cells,
    workspace: Workspace,
    position: Position,
    walk: Walk,
    wanted: Indices,
    group: Indices,
) -> None:
    """`wanted` holds the donor's options, and TRIED once a flight has been in a group."""
    for first in walk.movable:
        if wanted[first] == TRIED or wanted[first] == walk.option[first]:
            continue
        group[0], wanted[first] = wanted[first], TRIED
        done, size, change = 0, 1, 0.0
        while done < size:
            new, done = group[done], done + 1
            size = _gather(cells, walk, wanted, group, size, new)
            size = _gather(cells, walk, wanted, group, size, walk.option[cells.option_flight[new]])
        if size <= MAX_GROUP:
            for new in group[:size]:
                change += _put(cells, workspace, position, walk, new)
            _conclude(cells, workspace, position, walk, change < 0)


@compiled
def _gather(
    cells: Cells, walk: Walk, wanted: Indices, group: Indices, size: int, option: int
) -> int:
    """Add to the group each differing flight that meets this option, as it is or as wanted."""
    for touch in range(cells.option_start[option], cells.option_start[option + 1]):
        anchor, cell = cells.touched_anchor[touch], cells.touched_cell[touch]
        if anchor != NO_ANCHOR and anchor != option:
            continue
        for member in range(cells.cell_start[cell], cells.cell_start[cell + 1]):
            met = cells.member_option[member]
            flight = cells.option_flight[met]
            now, new = walk.option[flight], wanted[flight]
            if new != TRIED and new != now and met in (now, new):
                group[size], wanted[flight] = new, TRIED
                size += 1
    return size


@compiled
def _descend(
    cells: Cells, workspace: Workspace, position: Position, walk: Walk, kicked: bool
) -> float:
    change = 0.0
    for _ in range(MAX_LOOKS * len(walk.movable)):
        if not walk.counts[AWAKE]:
            break
        flight = walk.queue[walk.counts[HEAD]]
        walk.counts[HEAD] = (walk.counts[HEAD] + 1) % len(walk.queue)
        walk.counts[AWAKE] -= 1
        if walk.counts[DISPLACED] or not kicked:  # most kicks soon fall back where they began
            best, gain = settle(cells, workspace, position, walk.option[flight])
            if best != walk.option[flight]:
                change += gain
                _note_move(cells, position, walk, best)
        walk.asleep[flight] = True
    return change


@compiled
def _kick(cells: Cells, workspace: Workspace, position: Position, walk: Walk) -> float:
    """Force a random flight, and up to two that it wakes, onto other options."""
    change = 0.0
    flight = walk.movable[below(walk.random, len(walk.movable))]
    for _ in range(1 + below(walk.random, 3)):
        first = cells.flight_start[flight]
        count = cells.flight_start[flight + 1] - first
        other = first + (walk.option[flight] - first + 1 + below(walk.random, count - 1)) % count
        change += _put(cells, workspace, position, walk, other)
        if not walk.counts[AWAKE]:
            break
        pick = walk.counts[HEAD] + below(walk.random, walk.counts[AWAKE])
        flight = walk.queue[pick % len(walk.queue)]
    return change


@compiled
def _conclude(
    cells: Cells, workspace: Workspace, position: Position, walk: Walk, keep: bool
) -> None:
    """Keep or undo the moves since the last checkpoint, and set a new one."""
    for flight in walk.moved[: walk.counts[MOVED]]:
        if not keep and walk.option[flight] != walk.before[flight]:
            move(cells, workspace, position, walk.option[flight], walk.before[flight])
            walk.option[flight] = walk.before[flight]
        walk.before[flight] = -1
    walk.counts[MOVED] = walk.counts[DISPLACED] = 0


@compiled
def _put(cells: Cells, workspace: Workspace, position: Position, walk: Walk, option: int) -> float:
    """Put a flight on this option. It wakes last, so that its neighbours adapt to it first."""
    flight = cells.option_flight[option]
    if option == walk.option[flight]:
        return 0.0
    change = move(cells, workspace, position, walk.option[flight], option)
    asleep, walk.asleep[flight] = walk.asleep[flight], False
    _note_move(cells, position, walk, option)
    walk.asleep[flight] = asleep
    _wake(walk, flight)
    return change


@compiled
def _note_move(cells: Cells, position: Position, walk: Walk, option: int) -> None:
    flight = cells.option_flight[option]
    old, walk.option[flight] = walk.option[flight], option
    if walk.before[flight] < 0:
        walk.before[flight] = old
        walk.moved[walk.counts[MOVED]] = flight
        walk.counts[MOVED] += 1
    walk.counts[DISPLACED] += int(old == walk.before[flight]) - int(option == walk.before[flight])
    _wake_around(cells, position, walk, option, True)
    _wake_around(cells, position, walk, old, False)


@inlined
def _wake_around(cells: Cells, position: Position, walk: Walk, option: int, entered: bool) -> None:
    """Among anchors, wake only those flown near an option entered or unflown near one left."""
    for touch in range(cells.option_start[option], cells.option_start[option + 1]):
        anchor, cell = cells.touched_anchor[touch], cells.touched_cell[touch]
        if position.weights[cells.cell_centre[cell]] == 0:
            continue
        if anchor != NO_ANCHOR:
            if position.flown[anchor] == entered:
                _wake(walk, cells.option_flight[anchor])
            continue
        for member in range(cells.cell_start[cell], cells.cell_start[cell + 1]):
            _wake(walk, cells.option_flight[cells.member_option[member]])


@inlined
def _wake(walk: Walk, flight: int) -> None:
    if walk.asleep[flight]:
        walk.asleep[flight] = False
        walk.queue[(walk.counts[HEAD] + walk.counts[AWAKE]) % len(walk.queue)] = flight
        walk.counts[AWAKE] += 1
