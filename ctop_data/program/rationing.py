"""The FAA's rule, and what it leaves open to any other plan."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ctop_data.airspace.geometry import Floats, Ints
from ctop_data.errors import InputError, counted, quoted, some
from ctop_data.flights.options import Options
from ctop_data.flights.ragged import runs
from ctop_data.program.choices import DIGITS, Choices, longest_delays
from ctop_data.program.plans import BYTES_PER_FLIGHT, delays_of, plan_of
from ctop_data.program.program import Program
from ctop_data.times import iso


@dataclass(frozen=True)
class Rationing:
    """A program's rules for these options. Only `faa` is a plan of its own making."""

    program: Program
    options: Options
    room: Ints  # by slot: its capacity, or what exempt flights take if that is more
    longest_min: Ints  # by option
    choices: Choices  # all that some plan could use
    faa: bytes

    @classmethod
    def of(cls, program: Program, options: Options, flights: Sequence[str]) -> "Rationing":
        """Raises InputError if the FAA's rule finds no place for some flight."""
        exempt = options.flight_start[:-1][program.exempt]
        taken = program.demand(exempt, np.zeros(len(exempt)))
        room, longest_min = np.maximum(program.capacity, taken), longest_delays(program, options)
        choices = Choices.of(program, options, longest_min)
        chosen = _first_served(program, options, choices, room - taken, flights)
        faa = _plan(options, choices, chosen)
        if program.max_extra_min is not None:
            most = choices.minutes[chosen][options.flight] + program.max_extra_min - options.rtc_min
            longest_min = np.minimum(longest_min, np.floor(most.round(DIGITS)).astype(np.int64))
        fits = (room > taken)[choices.slots].all(axis=1) | program.exempt[choices.flight]
        choices = choices.take(fits & (choices.delay_min <= longest_min[choices.option]))
        return cls(program, options, room, longest_min, choices, faa)

    @property
    def flights(self) -> int:
        return len(self.program.exempt)

    @cached_property
    def thrifty(self) -> Ints:
        """The choices that a plan of least minutes could need."""
        return self.choices.worth_their_minutes(self.program.free)

    def plan(self, chosen: Ints) -> bytes:
        """From a choice for each flight."""
        return _plan(self.options, self.choices, chosen)

    def chosen(self, plan: bytes) -> Ints:
        """The choices of a plan that fits, less any delay that reaches no new period."""
        return self.choices.at_most(self.options.chosen(plan), delays_of(plan, self.flights))

    def minutes(self, plan: bytes) -> Floats:
        """By flight: RTC + delay."""
        return self.options.rtc_min[self.options.chosen(plan)] + delays_of(plan, self.flights)

    def demand(self, plan: bytes) -> Ints:
        return self.program.demand(self.options.chosen(plan), 60 * delays_of(plan, self.flights))

    def objection(self, plan: bytes) -> str | None:
        """Why these bytes are no plan that fits, if they are not."""
        flights, options = self.flights, self.options
        whole = len(plan) == BYTES_PER_FLIGHT * flights
        if not whole or (options.chosen(plan) >= options.flight_start[1:]).any():
            return "the plan does not give each flight one of its options and a delay"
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


def _plan(options: Options, choices: Choices, chosen: Ints) -> bytes:
    return plan_of(choices.option[chosen] - options.flight_start[:-1], choices.delay_min[chosen])


def _first_served(
    program: Program, options: Options, choices: Choices, spare: Ints, flights: Sequence[str]
) -> Ints:
    """In order of earliest entry, each flight takes the choice of least minutes that fits."""
    earliest_s = np.full(len(flights), np.inf)
    np.minimum.at(
        earliest_s, options.flight[runs(np.diff(program.entry_start))[0]], program.entry_s
    )
    ranked = np.lexsort((choices.option, choices.minutes, choices.flight))
    start, slots = choices.flight_start(len(flights)), choices.slots[ranked]
    chosen = start[:-1].copy()  # an exempt flight has one choice
    for flight in np.argsort(earliest_s, kind="stable"):
        if program.exempt[flight]:
            continue
        own = slots[start[flight] : start[flight + 1]]
        fits = np.flatnonzero((spare[own] > 0).all(axis=1))
        if not len(own):
            problem = f"{quoted(flights[flight])} would wait for weeks for its TVST"
            raise InputError(problem, "check the dates")
        if not len(fits):
            full = dict.fromkeys(program.fca_of(s)[0].name for s in own[spare[own] <= 0])
            raise InputError(
                f"no delay within the TVET of {quoted(flights[flight])} fits {some(full)}",
                "give it a later TVET or another option, or raise the rate",
            )
        chosen[flight] = ranked[start[flight] + fits[0]]
        spare[own[fits[0]]] -= 1
    return chosen
