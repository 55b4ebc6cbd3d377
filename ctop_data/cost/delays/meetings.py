"""Where two courses meet, kept as a weight and a time offset, so that any delays can be priced."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ctop_data.airspace.geometry import Flags, Floats, Ints
from ctop_data.cost.arrays import Places, Single, Singles
from ctop_data.cost.encounters.grid import DEVIATIONS
from ctop_data.cost.jit import compiled, inlined, span

STEPS = 256  # of the table below, in one standard deviation
REACH = int(DEVIATIONS * STEPS)
BELL = np.append(np.exp(-(((np.arange(REACH) + 0.5) / STEPS) ** 2) / 2), 0).astype(np.float32)

# The columns of `Meetings.shape`: the cost if the other departs OFFSET minutes after the one, and
# the steps of BELL in each minute by which it misses that.
PEAK, OFFSET, SHARPNESS = range(3)


class Meetings(NamedTuple):
    """For each course, a run of the courses that it meets, and in which centre.

    A meeting stands in both runs: before `own_end` in one, and after it in the other.
    """

    course_start: Ints
    own_end: Ints
    other: Places
    centre: NDArray[np.uint8]
    shape: Singles


class Roster(NamedTuple):
    """Who is on each course."""

    taken: Flags
    start: Ints
    member: Ints
    found: Places  # scratch space

    @classmethod
    def of(cls, meetings: Meetings, course: Ints) -> "Roster":
        counts = np.bincount(course, minlength=len(meetings.own_end))
        found = np.empty(np.diff(meetings.course_start).max() + 1, np.uint32)
        start = np.concatenate([[0], np.cumsum(counts)])
        return cls(counts > 0, start, np.argsort(course, kind="stable"), found)


@inlined
def bell(miss_min: Single, sharpness: Single) -> Single:
    return Single(BELL[np.uint32(min(abs(miss_min) * sharpness, Single(REACH)))])


@inlined
def with_members(meetings: Meetings, roster: Roster, first: int, end: int) -> np.int64:
    """Put in `found` those of these meetings whose other course is taken, and count them."""
    count = np.uint64(0)
    for at in range(np.uint64(first), np.uint64(end)):  # with no branch to mispredict
        roster.found[count] = at
        count += np.uint64(roster.taken[meetings.other[at]])
    return np.int64(count)


@compiled
def add_up(
    meetings: Meetings, roster: Roster, course: Ints, minute: Singles, costs: Floats
) -> None:
    """Add to each centre's cost that of flights on these courses, departing at these minutes."""
    for one, own in enumerate(course):
        count = with_members(meetings, roster, meetings.course_start[own], meetings.own_end[own])
        for at in roster.found[:count]:
            shape, met = meetings.shape[at], Single(0)
            for nth in span(roster.start, meetings.other[at]):
                other = roster.member[nth]
                if other != one:
                    met += bell(minute[other] - minute[one] - shape[OFFSET], shape[SHARPNESS])
            costs[meetings.centre[at]] += met * shape[PEAK]
