"""A program's flights as the kernels see them: on courses, departing at minutes."""

from typing import NamedTuple

import numpy as np

from ctop_data.airspace.geometry import Floats, Ints
from ctop_data.cost.arrays import Singles
from ctop_data.cost.delays.meetings import Meetings, Roster, add_up
from ctop_data.cost.delays.patch import Patch, link
from ctop_data.program.choices import Choices
from ctop_data.program.rationing import Rationing

FIRST_LINKS = 2**21


class Traffic(NamedTuple):
    meetings: Meetings
    course: Ints  # by option
    minute: Floats  # by option: its departure, from the earliest
    per_minute: float  # what a minute of the airlines' costs each centre

    def workload(self, options: Ints, delays_min: Ints, centres: int) -> Floats:
        course, costs = self.course[options], np.zeros(centres)
        minute = self._minutes(options, delays_min)
        add_up(
            self.meetings, Roster.of(self.meetings, course, minute, minute), course, minute, costs
        )
        return costs

    def patch(self, rationing: Rationing, weights: Floats, flown: Ints, source: Ints) -> Patch:
        """Of the `source` choices, in order. They hold what their flights have in `flown`."""
        own, every = rationing.choices.take(source), rationing.choices.take(flown)
        is_held = np.ones(len(flown), np.bool_)
        is_held[own.flight] = False
        held = every.take(is_held)
        spare = rationing.room - np.bincount(every.slots.ravel(), minlength=len(rationing.room))
        places = np.searchsorted(source, flown[~is_held])
        room = FIRST_LINKS
        while True:
            bare = Patch.of(own, places, self.per_minute * weights.sum(), spare)
            if self._link(patch := self._with_room(bare, own, room), own, held, weights):
                return patch
            room *= 4

    def _with_room(self, patch: Patch, own: Choices, links: int) -> Patch:
        return patch._replace(
            minute=self._minutes(own.option, own.delay_min),
            other=np.empty(links, np.uint32),
            shape=np.empty((links, 3), np.float32),
        )

    def _link(self, patch: Patch, own: Choices, held: Choices, weights: Floats) -> bool:
        course = self.course[np.append(own.option[patch.lane_start[:-1]], held.option)]
        held_min = self._minutes(held.option, held.delay_min)
        ends = patch.lane_start[:-1], patch.lane_start[1:] - 1
        roster = Roster.of(
            self.meetings, course, *(np.append(patch.minute[at], held_min) for at in ends)
        )
        return link(patch, self.meetings, weights, roster, course, held_min)

    def _minutes(self, options: Ints, delays_min: Ints) -> Singles:
        return (self.minute[options] + delays_min).astype(np.float32)
