"""The concerns that a centre might have, and what each amendment would do to each of them."""

from collections.abc import Callable, Iterator, Sequence
from itertools import groupby, product
from typing import NamedTuple

import numpy as np

from ctop_data.airspace.geometry import EARTH_RADIUS_KM, position_vectors
from ctop_data.arrays import Flags, Floats, Ints
from ctop_data.concerns.places import (
    CAPACITY_LEFT,
    DISC_COST,
    HOURS,
    OVERLOAD_COST,
    RADIUS_KM,
    DiscPlaces,
    Places,
    SectorPlaces,
)
from ctop_data.cost.delays.counts import WHOLE, Counts, reprice
from ctop_data.cost.private import LocalConcern, SectorConcern
from ctop_data.flights.ragged import runs
from ctop_data.models.delays import PlanCost
from dctop.privacy.concerns.hints import Hint

# A sector's concern may have any of these lengths and shares of its capacity. The shape of a drawn
# one comes first, and is as likely as all the others together.
SHAPES = [*product((HOURS, HOURS / 2, 2 * HOURS), (CAPACITY_LEFT, 0.25, 0.75))]
GRID_S = 900  # between the times that are tried
MOST_DISCS = 3000
SLIGHT = 0.01  # of an effect, in aircraft-minutes


class Suspects(NamedTuple):
    """At a cost c, a suspect adds c·`effect` + `offset` to the private change of a hint.

    Suspects in one sector are of one `kin`, and a search need only begin from a few, the `leads`.
    The last four fields have one entry for each pair of a suspect and a hint that it bears on, in
    the order of the suspects.
    """

    concern: Callable[[int, float], LocalConcern]  # a suspect, at a cost
    log_prior: Floats
    usual_cost: float
    kin: Ints
    leads: Flags
    suspect: Ints
    hint: Ints
    effect: Floats
    offset: Floats


def suspects_of(places: Places, hints: Sequence[Hint]) -> Suspects:
    if isinstance(places, SectorPlaces):
        return _sectors(places, hints)
    assert isinstance(places, DiscPlaces)
    return _discs(places, hints)


def joined(parts: Sequence[Suspects], numbers: Sequence[Ints]) -> tuple[Suspects, Ints]:
    """Put several centres' suspects together, and give the part that each has come from.

    `numbers` has, for each part, the place of each of its hints among all.
    """
    counts = [len(part.kin) for part in parts]
    first, owner = np.cumsum([0, *counts]), np.repeat(np.arange(len(parts)), counts)
    moved = [
        part._replace(kin=part.kin + start, suspect=part.suspect + start, hint=number[part.hint])
        for part, start, number in zip(parts, first, numbers, strict=False)
    ]
    columns = {
        name: np.concatenate([getattr(part, name) for part in moved])
        for name, column in parts[0]._asdict().items()
        if isinstance(column, np.ndarray)
    }

    def concern(suspect: int, cost: float) -> LocalConcern:
        at = int(owner[suspect])
        return parts[at].concern(suspect - first[at], cost)

    return Suspects(concern=concern, usual_cost=parts[0].usual_cost, **columns), owner


def _discs(places: DiscPlaces, hints: Sequence[Hint]) -> Suspects:
    """A disc around each moment. Its effect is the change in the minutes flown in it."""
    every, moments = places.samples, np.arange(len(places.time_s))
    moments = moments[:: -(-len(moments) // MOST_DISCS)]
    middles, points = (position_vectors(own.lat, own.lon) for own in (places, every))
    middles, time_s = middles[moments], places.time_s[moments]
    by_flight = np.argsort(every.flight, kind="stable")
    minutes: dict[tuple[int, int], Floats] = {}

    def minutes_of(flight: int, position: int) -> Floats:
        if (flight, position) not in minutes:
            ends = np.searchsorted(every.flight, [flight, flight + 1], sorter=by_flight)
            own = by_flight[ends[0] : ends[1]]
            own = own[every.position[own] == position]
            inside = points[own] @ middles.T >= np.cos(RADIUS_KM / EARTH_RADIUS_KM)
            inside &= abs(every.time_s[own, None] - time_s) <= 1800 * HOURS
            minutes[flight, position] = every.step_min * inside.sum(axis=0, dtype=np.float32)
        return minutes[flight, position]

    effects = np.zeros((len(hints), len(moments)), np.float32)
    for row, own in zip(effects, hints, strict=True):
        for flight, position, _ in own.amendment:
            row += minutes_of(flight, position) - minutes_of(flight, own.plan[flight])
    suspect, hint = np.nonzero(effects.T)
    return Suspects(
        lambda at, cost: places.disc(moments[at], cost),
        np.full(len(moments), -np.log(len(moments))),
        DISC_COST,
        np.arange(len(moments)),
        np.ones(len(moments), np.bool_),
        *(suspect, hint, effects[hint, suspect].astype(np.float64), np.zeros(len(hint))),
    )


class _Changes(NamedTuple):
    """What hints do to tiles, with one entry for each pair."""

    hint: Ints
    sector: Ints
    time_s: Floats
    overload: Floats  # by share of the capacity: the change in aircraft-minutes above that
    public: Floats  # the change in the public cost of overload, which a concern replaces


def _sectors(places: SectorPlaces, hints: Sequence[Hint]) -> Suspects:
    """Each sector, around each quarter of an hour, in each shape."""
    sectors, shares = np.unique(places.sector), sorted({share for _, share in SHAPES})
    first, last = places.time_s.min() // GRID_S, places.time_s.max() // GRID_S + 1
    middles_s = GRID_S * np.arange(first, last + 1)
    changes = _Changes(*map(np.concatenate, zip(*_changes(hints, shares), strict=True)))
    shape = len(sectors), len(SHAPES), len(middles_s)
    number, entries = np.arange(np.prod(shape)).reshape(shape), []
    for at, sector in enumerate(sectors):
        own = _Changes(*(column[changes.sector == sector] for column in changes))
        touched, row = np.unique(own.hint, return_inverse=True)
        times_s, column = np.unique(own.time_s, return_inverse=True)
        until = np.zeros((len(shares) + 1, len(times_s) + 1, len(touched)))  # sums over time
        until[:, column + 1, row] = np.column_stack([own.overload, own.public]).T
        until = until.cumsum(axis=1)
        for nth, (hours, share) in enumerate(SHAPES):
            begin, end = (np.searchsorted(times_s, middles_s + h * 1800) for h in (-hours, hours))
            effect, public = (until[of, end] - until[of, begin] for of in (shares.index(share), -1))
            pairs = np.nonzero(abs(effect) > SLIGHT)
            entries.append(
                (number[at, nth, pairs[0]], touched[pairs[1]], effect[pairs], -public[pairs])
            )

    def concern(suspect: int, cost: float) -> LocalConcern:
        at, nth, when = np.unravel_index(suspect, shape)
        (hours, share), sector, middle_s = SHAPES[nth], int(sectors[at]), float(middles_s[when])
        span_s = middle_s - 1800 * hours, middle_s + 1800 * hours
        return SectorConcern(sector, *span_s, float(share * places.capacity[sector]), cost)

    moments = np.full((len(sectors), len(middles_s)), 0.1)
    when = np.rint(places.time_s / GRID_S - first).astype(np.int64)
    np.add.at(moments, (np.searchsorted(sectors, places.sector), when), 1)
    traffic = np.repeat(moments[:, None], len(SHAPES), axis=1)
    traffic[:, 0] *= len(SHAPES) - 1
    log_prior = np.log(traffic / traffic.sum()).ravel()
    columns = map(np.concatenate, zip(*entries, strict=True))
    kin, shape_of, time_of = np.unravel_index(number.ravel(), shape)
    leads = (shape_of == 0) & (time_of % 2 == 0)
    return Suspects(concern, log_prior, OVERLOAD_COST, kin, leads, *columns)


def _changes(hints: Sequence[Hint], shares: list[float]) -> Iterator[_Changes]:
    """Recount the tiles that each amendment touches, one plan at a time."""
    for (model, plan), own in groupby(enumerate(hints), lambda pair: pair[1][1:3]):
        assert isinstance(model, PlanCost) and model.pricer.overload
        pricer = model.pricer.overload
        moves = [(at, *move) for at, hint in own for move in hint.amendment]
        hint, flight, position, delay_min = np.array(moves).T
        option, delays_min = model.flown(plan)
        counts, tiles = pricer.counts(option, delays_min), len(pricer.background.mean)
        presence = pricer.presence(
            np.append(model.flight_start[flight] + position, option[flight]),
            np.append(delay_min, delays_min[flight]),
        )
        move, _ = runs(np.diff(presence.start))
        sign, chance = np.where(move < len(moves), 1, -1), presence.chance[: len(move)]
        keys = hint[move % len(moves)] * tiles + presence.tile[: len(move)]
        pairs, pair = np.unique(keys, return_inverse=True)
        hint, tile = np.divmod(pairs, tiles)
        before = counts.mean[tile], counts.variance[tile]
        after = (
            before[0] + np.bincount(pair, sign * chance, len(tile)),
            before[1] + np.bincount(pair, sign * chance * (WHOLE - chance), len(tile)),
        )
        *lower, public = (
            pricer.step_min * (_overload(*after, capacity) - _overload(*before, capacity))
            for capacity in np.outer([*shares, 1], counts.capacity[tile])
        )
        place, step = np.divmod(tile, pricer.steps)
        time_s = pricer.start_s + 60 * pricer.step_min * step
        yield _Changes(
            hint, pricer.sector[place], time_s, np.column_stack(lower), pricer.weight * public
        )


def _overload(mean: np.ndarray, variance: np.ndarray, capacity: Floats) -> Floats:
    unknown = np.full(len(mean), np.nan)
    reprice(counts := Counts(mean.astype(np.int32), variance.astype(np.int32), unknown, capacity))
    return counts.overload
