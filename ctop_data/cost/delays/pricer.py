"""Prices a program's plans from the table of meetings, and cuts patches out of them."""

import threading
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ctop_data.airspace.geometry import EARTH_RADIUS_KM, position_vectors
from ctop_data.arrays import CHANGES_FOR_A_RECOUNT, Floats, Ints, Singles
from ctop_data.cost.delays.background import BackgroundCost
from ctop_data.cost.delays.gathering import meetings_of
from ctop_data.cost.delays.meetings import PEAK, Meetings, MeetingsOnce, Roster
from ctop_data.cost.delays.overload import OverloadPricer, SectorLoad
from ctop_data.cost.delays.patch import PlanPatch, link
from ctop_data.cost.delays.tally import PricedPlan, add_all, add_changed
from ctop_data.cost.model import CostBasis
from ctop_data.cost.private import Objective
from ctop_data.flights.ragged import runs_of
from ctop_data.program.choices import Choices
from ctop_data.program.rationing import Rationing

FIRST_LINKS = 2**21
KM_PER_MIN_APART = 15  # flights so far apart count as much as ones a minute apart


class _Links(threading.local):
    """Room for one patch's links. It is used again, since fresh memory is slow to touch."""

    def __init__(self) -> None:
        self.make_room(FIRST_LINKS)

    def make_room(self, links: int) -> None:
        self.other, self.shape = np.empty(links, np.uint32), np.empty((links, 3), np.float32)


_LINKS = _Links()


class DelayPricer(NamedTuple):
    meetings: Meetings
    background: BackgroundCost
    overload: OverloadPricer | None
    course: Ints  # by option
    minute: Floats  # by option: its departure, from the earliest
    per_minute: float  # what a minute of the airlines' costs each centre
    typical: float  # the cost of a meeting of two flights as filed
    landings: Floats  # a row for each flight; those that are near here weigh on each other

    @classmethod
    def of(cls, basis: CostBasis, longest_min: int) -> "DelayPricer":
        """Gather all that it takes to price delays of up to `longest_min`."""
        (meetings, background), course = meetings_of(basis, longest_min), basis.trajectories.course
        departure_s, filed = basis.options.departure_s, course[basis.options.flight_start[:-1]]
        return cls(
            meetings,
            background,
            OverloadPricer.of(basis, longest_min),
            course,
            (departure_s - departure_s.min()) / 60,
            basis.cost.rtc_weight / len(basis.centres),
            _typical(meetings, np.unique(filed)),
            _landings(basis),
        )

    def packed(self) -> Callable[[], "DelayPricer"]:
        """Return a function that makes this pricer again, and is smaller to send."""
        return partial(_unpacked, MeetingsOnce.of(self.meetings), *self[1:])

    def workload(
        self, options: Ints, delays_min: Ints, centres: int, known: Iterable[PricedPlan]
    ) -> PricedPlan:
        """Price a plan's own meetings, from the nearest `known` plan if few flights differ.

        The sums are exact, so they do not depend on which that is.
        """
        course, minute = self.course[options], self._minutes(options, delays_min)
        roster = Roster.of(self.meetings, course, minute, minute)
        new = PricedPlan(course, minute, roster, np.zeros(centres))
        apart = [((course != old.course) | (minute != old.minute), old) for old in known]
        changed, old = min(apart, key=lambda pair: pair[0].sum(), default=(np.ones(1, bool), new))
        if changed.mean() >= CHANGES_FOR_A_RECOUNT:
            add_all(self.meetings, new)
            return new
        add_changed(self.meetings, old._replace(costs=new.costs), changed, -1.0)
        add_changed(self.meetings, new, changed, 1.0)
        return new._replace(costs=old.costs + new.costs)

    def load(self, rationing: Rationing, objective: Objective, flown: Ints) -> SectorLoad | None:
        """The sectors under a plan, for `patch` to follow. None if overload costs nothing."""
        if not (self.overload and (self.overload.weight or objective.sectors)):
            return None
        return SectorLoad(self.overload, rationing.choices, objective, flown)

    def patch(
        self,
        rationing: Rationing,
        objective: Objective,
        flown: Ints,
        source: Ints,
        load: SectorLoad | None,
    ) -> PlanPatch:
        """Cut out the flights of the `source` choices, with the others held as in `flown`.

        `source` is sorted, and includes what its flights fly. The patch is good until this thread
        makes the next.
        """
        weights, private = objective
        own, every = rationing.choices.take(source), rationing.choices.take(flown)
        is_held = np.ones(len(flown), np.bool_)
        is_held[own.flight] = False
        held = every.take(is_held)
        spare = rationing.room - np.bincount(every.slots.ravel(), minlength=len(rationing.room))
        places = np.searchsorted(source, flown[~is_held])
        patch = PlanPatch.of(own, places, self.per_minute * weights.sum(), spare)
        patch = patch._replace(minute=self._minutes(own.option, own.delay_min))
        alone = patch.marginal + self.background.marginals(own.option, own.delay_min, weights)
        if private:
            alone += private.by_option[own.option]
            alone += 0 if private.by_choice is None else private.by_choice[source]
        if load:
            patch = patch._replace(pressure=load.pressure(flown, source, places))
            alone += patch.pressure.alone
        while True:
            patch = patch._replace(marginal=alone.copy(), other=_LINKS.other, shape=_LINKS.shape)
            if self._link(patch, own, held, weights):
                return patch
            _LINKS.make_room(4 * len(_LINKS.other))

    def _link(self, patch: PlanPatch, own: Choices, held: Choices, weights: Floats) -> bool:
        course = self.course[np.append(own.option[patch.lane_start[:-1]], held.option)]
        held_min = self._minutes(held.option, held.delay_min)
        ends = patch.lane_start[:-1], patch.lane_start[1:] - 1
        roster = Roster.of(
            self.meetings, course, *(np.append(patch.minute[at], held_min) for at in ends)
        )
        return link(patch, self.meetings, weights, roster, course)

    def _minutes(self, options: Ints, delays_min: Ints) -> Singles:
        return (self.minute[options] + delays_min).astype(np.float32)


def _unpacked(meetings: MeetingsOnce, *rest: Any) -> DelayPricer:
    return DelayPricer(meetings.laid_out(), *rest)


def _typical(meetings: Meetings, courses: Ints) -> float:
    """The cost of a typical meeting among these courses: the mean, weighted by cost."""
    _, own = runs_of(meetings.course_start, courses)
    peaks = meetings.shape[own[np.isin(meetings.other[own], courses)], PEAK]
    mean = np.square(peaks).sum(dtype=float) / (peaks.sum(dtype=float) or 1)
    return float(f"{mean:.3g}") or 1.0


def _landings(basis: CostBasis) -> Floats:
    """Where and when each flight lands as filed, with distance counted in minutes too."""
    motion, filed = basis.trajectories, basis.options.flight_start[:-1]
    course = motion.course[filed]
    last = (motion.first[course + 1] - 1).clip(0)
    place_km = EARTH_RADIUS_KM * position_vectors(motion.lat[last], motion.lon[last])
    time_s = basis.options.departure_s[filed] + motion.span_s[1][course]
    return np.column_stack([place_km / KM_PER_MIN_APART, time_s / 60])
