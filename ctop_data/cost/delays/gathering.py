"""From the encounters of stretches to the meetings of courses.

Two courses' encounters in one centre merge if their offsets are close. The merged one keeps their
weight, mean and variance.
"""

import hashlib
import math
from functools import partial
from typing import Any, NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray

from ctop_data.arrays import Floats, Indices
from ctop_data.cache import kept_table
from ctop_data.cost.both_ways import PairList, both_ways
from ctop_data.cost.crowding import SizeLimit
from ctop_data.cost.delays.background import BackgroundCost, Curves, add_among_itself
from ctop_data.cost.delays.meetings import OFFSET, PEAK, SHARPNESS, SIGNS, STEPS, Meetings
from ctop_data.cost.encounters.geometry import Encounters, map_encounters
from ctop_data.cost.encounters.grid import Departures, Grid
from ctop_data.cost.encounters.pricing import MAX_PAIRS, NEGLIGIBLE
from ctop_data.cost.encounters.stretches import Scales, Stretches, stretches_of
from ctop_data.cost.jit import compiled, inlined
from ctop_data.cost.model import CostBasis

CLOSE = 1.0  # standard deviations of the difference in departure
MEETING_BYTES = 56  # listed once, and then laid out both ways


class _Merging(NamedTuple):
    """Working space: the meetings found so far for the course at hand."""

    latest: Indices  # by course: its last meeting with the course at hand, or -1
    earlier: Indices  # by meeting: the one before it with the same course, or -1
    moments: Floats  # by meeting: the sums of weight, of offset and of its square


def meetings_of(basis: CostBasis, longest_min: int) -> tuple[Meetings, BackgroundCost]:
    """All the meetings that flights can have at delays of up to `longest_min`. They are cached."""
    sky, digest = basis.sky, hashlib.sha256()
    motion = sky.motion
    knots = motion.first, motion.time_s, motion.lat, motion.lon, motion.altitude_ft, motion.area
    for column in (sky.departure_s, motion.course, *knots):
        digest.update(np.ascontiguousarray(column).data)
    metric = msgspec.structs.replace(basis.cost, rtc_weight=0.0, overload_weight=0.0)
    sizes = sky.options, len(basis.centres), longest_min
    gather, own = partial(_gathered, basis, longest_min), len(Meetings._fields)
    columns = own + len(BackgroundCost._fields)
    table = kept_table(f"meetings {digest.hexdigest()} {sizes} {metric}", columns, gather)
    return Meetings._make(table[:own]), BackgroundCost._make(table[own:])


def _gathered(basis: CostBasis, longest_min: int) -> list[NDArray[Any]]:
    """The columns of the options' meetings with each other, and then of the background's cost."""
    sky, centres, scales = basis.sky, len(basis.centres), Scales.of(basis.cost)
    stretches = stretches_of(sky.motion, centres, basis.cost)
    departures = Departures.of(sky.motion, sky.departure_s)
    grid, courses = Grid.of(stretches, departures, scales), len(departures.course_start) - 1
    fix = "take fewer flights, or set max_extra_min"
    in_all = SizeLimit("pairs of routes that meet", MAX_PAIRS, MEETING_BYTES, basis.options, fix)
    sizes: list[int] = []

    def merged(found: Encounters) -> PairList:
        room = 2 * len(found.one)
        listed = PairList.room_for(room, columns=3)
        merging = _Merging(
            np.full(courses, -1, np.int32), np.empty(room, np.int32), np.empty((room, 3))
        )
        return listed.first(_merge(listed, found, stretches, scales.variance, merging))

    def of_options(found: Encounters) -> tuple[PairList, Curves]:
        met = merged(found)
        is_own = met.other < sky.own_courses
        sizes.append(int(is_own.sum()))
        in_all.check(sum(sizes))
        return met.take(is_own), Curves.of(met.take(~is_own), departures, centres, longest_min)

    def of_background(found: Encounters) -> Floats:
        add_among_itself(costs := np.zeros(centres), merged(found), departures)
        return costs

    delayed = grid._replace(window_min=grid.window_min + longest_min)
    own, others = range(sky.own_courses), range(sky.own_courses, courses)
    found = map_encounters(of_options, stretches, departures, delayed, scales, own)
    among_itself = map_encounters(of_background, stretches, departures, grid, scales, others)
    fixed = sum(among_itself, np.zeros(centres))
    background = BackgroundCost.of([curves for _, curves in found], sky.options, fixed)
    parts = [met for met, _ in reversed(found)]  # so that each run is in the order of the courses
    found.clear()
    return [*both_ways(parts, sky.own_courses, SIGNS), *background]


@compiled
def _merge(
    listed: PairList, found: Encounters, stretches: Stretches, variance: float, merging: _Merging
) -> int:
    """Merge encounters into meetings, course by course, and give how many are listed."""
    size = at = 0
    while at < len(found.one):
        course, end = stretches.course[found.one[at]], size
        while at < len(found.one) and found.one[at] < stretches.course_start[course + 1]:
            other = stretches.course[found.other[at]]
            for stretch in (found.one[at], found.other[at]):
                centre, offset_min = stretches.centre[stretch], np.float64(found.offset_min[at])
                into = _close_to(listed, merging, other, centre, offset_min, variance)
                if into < 0:
                    into, end = end, end + 1
                    listed.other[into], listed.centre[into] = other, centre
                    merging.earlier[into], merging.latest[other] = merging.latest[other], into
                    merging.moments[into, :] = 0
                merging.moments[into, 0] += found.weight[at]
                merging.moments[into, 1] += found.weight[at] * offset_min
                merging.moments[into, 2] += found.weight[at] * (offset_min**2 + found.variance[at])
            at += 1
        size = _keep(listed, merging, course, size, end, variance)
    return size


@inlined
def _close_to(
    listed: PairList, merging: _Merging, other: int, centre: int, offset_min: float, variance: float
) -> int:
    """The meeting with this course, in this centre, that is near this offset, or −1."""
    at = int(merging.latest[other])
    while at >= 0:
        off = merging.moments[at, 1] / merging.moments[at, 0] - offset_min
        if listed.centre[at] == centre and off * off < CLOSE**2 * variance:
            break
        at = merging.earlier[at]
    return at


@inlined
def _keep(
    listed: PairList, merging: _Merging, course: int, size: int, end: int, variance: float
) -> int:
    """Turn the sums from `size` to `end` into bell curves, less light ones, and give the end."""
    for at in range(size, end):
        other, weight = listed.other[at], merging.moments[at, 0]
        merging.latest[other] = -1
        if weight > NEGLIGIBLE:
            mean = merging.moments[at, 1] / weight
            spread = math.sqrt(variance + max(0.0, merging.moments[at, 2] / weight - mean * mean))
            share = 0.5 if other == course else 1.0  # a course meets itself both ways round
            listed.one[size], listed.other[size] = course, other
            listed.centre[size] = listed.centre[at]
            listed.values[size, PEAK] = share * weight / (spread * math.sqrt(2 * math.pi))
            listed.values[size, OFFSET], listed.values[size, SHARPNESS] = mean, STEPS / spread
            size += 1
    return size
