"""Which plans fit a program: the FAA's, and what that leaves open to any other."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ctop_data.arrays import Flags, Floats, Ints
from ctop_data.errors import counted
from ctop_data.flights.options import Options, objection_to_form
from ctop_data.program.choices import DIGITS, Choices, longest_delays
from ctop_data.program.faa_rule import NoPlaceError, first_served
from ctop_data.program.plans import BYTES_PER_FLIGHT, LONGEST_DELAY_MIN, delays_of, plan_of
from ctop_data.program.program import Program
from ctop_data.times import iso

FIRST_HORIZON_MIN = 180  # of the delays that are listed, before longer ones prove to be needed


class Standing(NamedTuple):
    """The plan that is being revised, and the minutes that it costs to change a flight of it."""

    plan: bytes
    change_min: float
    margins: Program  # around the forecasts, which may be wrong
    hedge_min: float  # for a flight that comes into one, and takes no slot
    assigned: bool = True  # if not, it is only what the flights have filed


@dataclass(frozen=True)
class Rationing:
    """A program applied to these options: the choices that it leaves, and the FAA's plan.

    An exempt flight keeps what it has in the standing plan, or else flies as filed. Any flight may
    keep what it has, if there is room.
    """

    program: Program
    options: Options
    room: Ints  # by slot: what the background leaves of it, or what exempt flights take if more
    longest_min: Ints  # by option
    choices: Choices  # all that some plan could use
    faa: bytes
    standing: Standing | None = None

    @classmethod
    def of(
        cls,
        program: Program,
        options: Options,
        flights: Sequence[str],
        standing: Standing | None = None,
    ) -> "Rationing":
        """List the choices and apply the FAA's rule. Raises NoPlaceError if that fails."""
        plan = standing.plan if standing else bytes(len(flights))
        held, held_min = options.chosen(plan), delays_of(plan, len(flights))
        taken = program.demand(held[program.exempt], 60 * held_min[program.exempt])
        room = np.maximum(program.capacity - program.background_demand(), taken)
        kept_min = np.full(len(options.flight), -1)
        kept_min[held] = np.where(program.exempt | bool(standing), held_min, -1)
        longest_min = np.where(program.exempt[options.flight], -1, longest_delays(program))
        if program.scope == "captured":
            longest_min = _captured_alone(program, options, held, held_min, longest_min)
        choices, chosen, longest_min = _rationed(
            program, options, flights, room - taken, longest_min, kept_min
        )
        faa = _plan(options, choices, chosen)
        fits = (room > taken)[choices.slots].all(axis=1) | program.exempt[choices.flight]
        choices = choices.take(fits & (choices.delay_min <= longest_min[choices.option]))
        rationing = cls(program, options, room, longest_min, choices, faa, standing)
        return rationing.with_change_at(standing.change_min) if standing else rationing

    @property
    def overrun(self) -> Ints:
        """By slot: the entries beyond its capacity that no plan can avoid."""
        return self.room + self.program.background_demand() - self.program.capacity

    @property
    def filed(self) -> bytes:
        return plan_of(*np.zeros((2, self.flights)))

    def with_change_at(self, change_min: float) -> "Rationing":
        """The same, with the hedge and this cost of a change in each choice's minutes."""
        assert self.standing
        standing, choices = self.standing._replace(change_min=change_min), self.choices
        changes = self._changes(choices.flight, choices.option, choices.delay_min)
        minutes = self.options.rtc_min[choices.option] + choices.delay_min + change_min * changes
        minutes += self._risk_min(choices.option, choices.delay_min)
        return replace(
            self, standing=standing, choices=choices._replace(minutes=minutes.round(DIGITS))
        )

    @property
    def flights(self) -> int:
        return len(self.program.exempt)

    @cached_property
    def fallback(self) -> bytes:
        """What flies with no agreement: the standing plan if it still fits, or else the FAA's."""
        standing = self.standing
        if standing and standing.assigned and not self.objection(standing.plan):
            return standing.plan
        return self.faa

    @cached_property
    def undominated(self) -> Ints:
        """The choices that a plan of least minutes could need."""
        return self.choices.worth_their_minutes(self.program.free)

    def plan(self, chosen: Ints) -> bytes:
        """The plan in which each flight has this choice."""
        return _plan(self.options, self.choices, chosen)

    def chosen(self, plan: bytes) -> Ints:
        """The choices of a plan that fits, less any delay that reaches no new period."""
        return self.choices.at_most(self.options.chosen(plan), delays_of(plan, self.flights))

    def changed(self, plan: bytes) -> Flags:
        """By flight: whether it differs from the standing plan."""
        every = np.arange(self.flights)
        return self._changes(every, self.options.chosen(plan), delays_of(plan, self.flights))

    def minutes(self, plan: bytes) -> Floats:
        """By flight: RTC + delay, and in a revision what its change and its risk cost."""
        chosen, standing = self.options.chosen(plan), self.standing
        minutes = self.options.rtc_min[chosen] + (delay_min := delays_of(plan, self.flights))
        if standing:
            minutes += standing.change_min * self.changed(plan) + self._risk_min(chosen, delay_min)
        return minutes

    def demand(self, plan: bytes) -> Ints:
        """A plan's entries in each slot."""
        return self.program.demand(self.options.chosen(plan), 60 * delays_of(plan, self.flights))

    def objection(self, plan: bytes) -> str | None:
        """Why these bytes are no plan that fits, if they are not."""
        flights, options = self.flights, self.options
        if objection := objection_to_form(plan, options.flight_start, BYTES_PER_FLIGHT):
            return objection
        chosen, delay_min = options.chosen(plan), delays_of(plan, flights)
        barred = (delay_min < self.program.least_min[chosen]) | (
            delay_min > self.longest_min[chosen]
        )
        for flight in np.flatnonzero(barred)[:1]:
            return (
                f"the program does not allow flight number {flight + 1} its option "
                f"{options.number[chosen[flight]]} with a delay of {delay_min[flight]} minutes"
            )
        demand = self.demand(plan)
        for slot in np.flatnonzero(demand > self.room)[:1]:
            fca, start_s = self.program.fca_of(slot)
            return (
                f"the plan has {counted(demand[slot], 'flight')} enter {fca.name} in the period "
                f"from {iso(start_s)}, which holds {self.room[slot]}"
            )
        return None

    def _risk_min(self, option: Ints, delay_min: Ints) -> Floats:
        """The hedge, for each choice that comes near a forecast and takes no slot."""
        assert self.standing
        near, inside = np.zeros((2, len(option)), np.bool_)
        near[self.standing.margins.slots_of(option, 60 * delay_min)[0]] = True
        inside[self.program.slots_of(option, 60 * delay_min)[0]] = True
        return np.where(near & ~inside, self.standing.hedge_min, 0.0)

    def _changes(self, flight: Ints, option: Ints, delay_min: Ints) -> Flags:
        assert self.standing
        plan = self.standing.plan
        held, held_min = self.options.chosen(plan), delays_of(plan, self.flights)
        return np.asarray((option != held[flight]) | (delay_min != held_min[flight]))


def _captured_alone(
    program: Program, options: Options, held: Ints, held_min: Ints, longest_min: Ints
) -> Ints:
    """The options' longest delays, if a flight that no FCA captures must fly as it has filed.

    It is captured if any of its options would enter one in its hours. One that an earlier revision
    has moved is still free, and so is one whose first option cannot be flown.
    """
    filed, every = options.flight_start[:-1], np.arange(len(options.flight))
    is_free = (held != filed) | (held_min > program.least_min[filed])
    is_free |= longest_min[filed] < program.least_min[filed]
    is_free[options.flight[program.slots_of(every, 60 * program.least_min)[0]]] = True
    as_filed_min = np.where(every == filed[options.flight], program.least_min, -1)
    return np.where(is_free[options.flight], longest_min, as_filed_min)


def _rationed(
    program: Program,
    options: Options,
    flights: Sequence[str],
    spare: Ints,
    longest_min: Ints,
    kept_min: Ints,
) -> tuple[Choices, Ints, Ints]:
    """The choices, those of the FAA's rule, and each option's longest delay after `max_extra_min`.

    With that limit, long delays are seldom open to anyone. So they are listed only if need be.
    """
    horizon_min = LONGEST_DELAY_MIN if program.max_extra_min is None else FIRST_HORIZON_MIN
    while True:
        listed_min, allowed_min = np.minimum(longest_min, horizon_min), longest_min
        choices, horizon_min = Choices.of(program, options, listed_min, kept_min), 2 * horizon_min
        try:
            chosen = first_served(program, options, choices, spare.copy(), flights)
        except NoPlaceError:
            if (listed_min == longest_min).all():
                raise
            continue
        if program.max_extra_min is not None:
            most = choices.minutes[chosen][options.flight] + program.max_extra_min - options.rtc_min
            allowed_min = np.minimum(longest_min, np.floor(most.round(DIGITS)).astype(np.int64))
        if (allowed_min <= listed_min).all():
            return choices, chosen, np.maximum(allowed_min, kept_min)


def _plan(options: Options, choices: Choices, chosen: Ints) -> bytes:
    return plan_of(choices.option[chosen] - options.flight_start[:-1], choices.delay_min[chosen])
