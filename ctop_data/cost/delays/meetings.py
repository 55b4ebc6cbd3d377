"""Where two courses meet, kept as a weight and a time offset, so that any delays can be priced."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ctop_data import libm
from ctop_data.arrays import Flags, Ints, Places, Single, Singles
from ctop_data.cost.both_ways import PairList, both_ways
from ctop_data.cost.encounters.grid import DEVIATIONS
from ctop_data.cost.jit import inlined

STEPS = 256  # of the table below, in one standard deviation
REACH = int(DEVIATIONS * STEPS)
BELL = np.append(libm.exp(-(((np.arange(REACH) + 0.5) / STEPS) ** 2) / 2), 0).astype(np.float32)

# The columns of `Meetings.shape`: the cost if the other departs OFFSET minutes after the one, and
# the steps of BELL in each minute by which it misses that.
PEAK, OFFSET, SHARPNESS = range(3)
SIGNS = 1, -1, 1  # seen from the other course, OFFSET turns round


class Meetings(NamedTuple):
    """For each course, a run of the courses that it meets, and in which centre.

    A meeting stands in both runs: before `own_end` in one, and after it in the other.
    """

    course_start: Ints
    own_end: Ints
    other: Places
    centre: NDArray[np.uint8]
    shape: Singles


class MeetingsOnce(NamedTuple):
    """A table of meetings with each listed once, which takes under half the space."""

    counts: Ints  # by course
    other: NDArray[Any]  # of the narrowest type that holds it
    centre: NDArray[np.uint8]
    shape: Singles

    @classmethod
    def of(cls, meetings: Meetings) -> "MeetingsOnce":
        start, bar = meetings.course_start, meetings.own_end
        runs = np.column_stack([counts := bar - start[:-1], start[1:] - bar]).ravel()
        is_own = np.repeat(np.tile([True, False], len(bar)), runs)
        other, centre, shape = (column.compress(is_own, axis=0) for column in meetings[2:])
        return cls(counts, other.astype(np.min_scalar_type(len(bar))), centre, shape)

    def laid_out(self) -> Meetings:
        """Return the table as it was, entry for entry."""
        one = np.repeat(np.arange(courses := len(self.counts), dtype=np.uint32), self.counts)
        listed = PairList(one, self.other.astype(np.uint32), self.centre.copy(), self.shape.copy())
        return Meetings._make(both_ways([listed], courses, SIGNS))


class Roster(NamedTuple):
    """Who is on each course, and when they may depart."""

    start: Ints
    member: Ints
    minutes: Singles  # beside each member: its earliest and its latest
    window: Singles  # by course: the earliest and the latest of any member
    taken: Flags  # by course: whether it has any
    found: Places  # scratch space

    @classmethod
    def of(cls, meetings: Meetings, course: Ints, earliest: Singles, latest: Singles) -> "Roster":
        courses = len(meetings.own_end)
        window = np.tile(np.array([np.inf, -np.inf], np.float32), (courses, 1))
        np.minimum.at(window[:, 0], course, earliest)
        np.maximum.at(window[:, 1], course, latest)
        members, order = np.bincount(course, minlength=courses), np.argsort(course, kind="stable")
        start, minutes = np.append(0, np.cumsum(members)), np.column_stack([earliest, latest])
        found = np.empty(np.diff(meetings.course_start).max() + 1, np.uint32)
        return cls(start, order, minutes[order], window, members > 0, found)


@inlined
def bell(miss_min: Single, sharpness: Single) -> Single:
    """The height of the bell curve, from 0 to 1, so many minutes from its peak."""
    return Single(BELL[np.uint32(min(abs(miss_min) * sharpness, Single(REACH)))])


@inlined
def in_reach(
    meetings: Meetings, roster: Roster, run: tuple[int, int], earliest: Single, latest: Single
) -> np.int64:
    """List in `roster.found` the meetings of a run that may happen, and count them.

    One may happen if a departure from `earliest` to `latest` can meet some member of the other
    course. Most courses have none, so a first pass drops those without fetching their shapes.
    Neither loop has a branch to mispredict.
    """
    flown = np.uint64(0)
    for at in range(np.uint64(run[0]), np.uint64(run[1])):
        roster.found[flown] = at
        flown += np.uint64(roster.taken[meetings.other[at]])
    count, shape, window = np.uint64(0), meetings.shape, roster.window
    for nth in range(flown):
        at = roster.found[nth]
        other, offset_min = meetings.other[at], shape[at, OFFSET]
        miss_min = max(
            window[other, 0] - latest - offset_min, earliest - window[other, 1] + offset_min
        )
        roster.found[count] = at
        count += np.uint64(miss_min * shape[at, SHARPNESS] < Single(REACH))
    return np.int64(count)
