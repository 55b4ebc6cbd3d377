"""What each flight might be given: an option, with a delay that just reaches a new period.

No other delay is worth having in minutes, since a shorter one takes the same slots.
"""

from typing import NamedTuple

import numpy as np

from ctop_data import limits, machine
from ctop_data.arrays import Flags, Floats, Ints
from ctop_data.errors import InputError
from ctop_data.flights.options import Options
from ctop_data.flights.ragged import runs
from ctop_data.program.plans import LONGEST_DELAY_MIN
from ctop_data.program.program import Program

DIGITS = 6  # of a minute, so that equal sums of RTC and delay are equal
ENTRY_BYTES = 64  # for each FCA that a choice enters, at the peak of listing them


class Choices(NamedTuple):
    """The flights' choices as columns, sorted by flight, then by option, then by delay."""

    flight: Ints
    option: Ints
    delay_min: Ints
    minutes: Floats  # RTC + delay
    slots: Ints  # a row each, filled up with the program's `free`

    @classmethod
    def of(cls, program: Program, options: Options, longest_min: Ints, kept_min: Ints) -> "Choices":
        """List each option's delays, up to `longest_min` or the first that takes no slot.

        Its `kept_min` is among them in any case, unless that is negative.
        """
        option, delay_min = _delays(program, longest_min, kept_min)
        if np.diff(program.entry_start)[option].sum() * ENTRY_BYTES > (
            left := machine.bytes_left()
        ):
            problem = f"the ways to delay its options need more than the {left / 1e9:.1f} GB left"
            raise InputError(problem, "set max_extra_min, raise period_min, or take fewer FCAs")
        which, slot = program.slots_of(option, 60 * delay_min)
        counts = np.bincount(which, minlength=len(option))
        slots = np.full((len(option), max(1, counts.max(initial=0))), program.free)
        slots[runs(counts)] = slot
        minutes = np.round(options.rtc_min[option] + delay_min, DIGITS)
        every = cls(options.flight[option], option, delay_min, minutes, slots)
        clear_min = np.full(len(longest_min), LONGEST_DELAY_MIN)
        np.minimum.at(clear_min, option[counts == 0], delay_min[counts == 0])
        return every.take((delay_min <= clear_min[option]) | (delay_min == kept_min[option]))

    def take(self, which: Flags | Ints) -> "Choices":
        return Choices._make(column[which] for column in self)

    def flight_start(self, flights: int) -> Ints:
        return np.searchsorted(self.flight, np.arange(flights + 1))

    def at_most(self, options: Ints, delays_min: Ints) -> Ints:
        """For each option, its longest choice within the delay. That takes no other slot."""
        keys = self.option << 16 | self.delay_min
        return np.searchsorted(keys, options << 16 | delays_min, "right") - 1

    def worth_their_minutes(self, free: int) -> Ints:
        """The choices that no other of their flight beats with the same slots, or with none."""
        order = np.lexsort((self.minutes, *self.slots.T, self.flight))
        alike = np.column_stack([self.flight, self.slots])[order]
        kept = np.sort(order[np.diff(alike, axis=0, prepend=-1).any(axis=1)])
        clear = kept[self.slots[kept, 0] == free]
        clear_minutes = np.full(self.flight[-1] + 1, np.inf)
        clear_minutes[self.flight[clear]] = self.minutes[clear]
        return np.union1d(clear, kept[self.minutes[kept] < clear_minutes[self.flight[kept]]])


def longest_delays(program: Program) -> Ints:
    """Each option's longest useful delay: until its TVET, or until its FCAs have ended.

    An option for which that is below its least delay is barred.
    """
    option, _ = runs(np.diff(program.entry_start))
    left_min = np.ceil((program.end_s[program.entry_fca] - program.entry_s) / 60).astype(np.int64)
    longest_min = program.least_min.copy()
    np.maximum.at(longest_min, option, left_min)
    return np.minimum(longest_min, np.minimum(program.most_min, LONGEST_DELAY_MIN))


def _delays(program: Program, longest_min: Ints, kept_min: Ints) -> tuple[Ints, Ints]:
    """List (option, delay) for the least delay, and each that just reaches a new period."""
    option, _ = runs(np.diff(program.entry_start))
    fca, period_s = program.entry_fca, 60 * program.period_min
    since_s = program.entry_s - program.start_s[fca]
    first, last = (
        ((since_s + 60 * delay_min[option]) // period_s).astype(np.int64)
        for delay_min in (program.least_min, longest_min)
    )
    first = first.clip(0)
    counts = (np.minimum(last + 1, np.diff(program.slot_start)[fca]) - first).clip(0)
    if counts.sum() > limits.MAX_CHOICES:
        problem = f"there are more than the limit of {limits.MAX_CHOICES:,} ways to delay an option"
        raise InputError(problem, "raise period_min, or shorten the program")
    entry, nth = runs(counts)
    length_s = (program.end_s - program.start_s)[fca[entry]]
    edge_s = np.minimum((first[entry] + nth + 1) * period_s, length_s)
    option = np.concatenate([np.arange(len(longest_min)), option[entry]])
    delay_min = np.concatenate([program.least_min, np.ceil((edge_s - since_s[entry]) / 60)])
    allowed = (program.least_min[option] <= delay_min) & (delay_min <= longest_min[option])
    keys, kept = option[allowed] << 16 | delay_min[allowed].astype(np.int64), kept_min >= 0
    keys = np.union1d(keys, np.flatnonzero(kept) << 16 | kept_min[kept])
    return keys >> 16, keys & LONGEST_DELAY_MIN
