"""A program's public facts: its FCAs, when each option would enter them, and how long it may wait.

A slot is one period of one FCA. They are numbered through all FCAs, and one more, `free`, stands
for any time at which there is no limit.
"""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from ctop_data.airspace.geometry import Flags, Floats, Ints
from ctop_data.flights.ragged import runs_of
from ctop_data.program.fca import Fca

NO_LIMIT = 2**30


@dataclass(frozen=True)
class Program:
    fcas: tuple[Fca, ...]
    period_min: int
    max_extra_min: float | None  # how much worse than by the FAA's rule a flight may fare
    airlines: tuple[str, ...]  # by flight; empty where it names none
    exempt: Flags  # by flight
    least_min: Ints  # by option: the delay that its TVST and RMNT ask for
    most_min: Ints  # and the one that its TVET allows
    entry_start: Ints  # by option: a run of entries
    entry_fca: Ints
    entry_s: Floats  # the first entry into that FCA with no delay, in whole seconds of Unix time

    def parts(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """Its fields that are not arrays, and those that are."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        arrays = {name: value for name, value in values.items() if isinstance(value, np.ndarray)}
        return {name: value for name, value in values.items() if name not in arrays}, arrays

    @cached_property
    def slot_start(self) -> Ints:
        """By FCA: a run of slots."""
        periods = np.ceil((self.end_s - self.start_s) / (60 * self.period_min))
        return np.cumsum([0, *periods.astype(np.int64)])

    @cached_property
    def capacity(self) -> Ints:
        return np.concatenate([*(fca.capacities(self.period_min) for fca in self.fcas), [NO_LIMIT]])

    @cached_property
    def start_s(self) -> Floats:
        return np.array([fca.start_s for fca in self.fcas])

    @cached_property
    def end_s(self) -> Floats:
        return np.array([fca.end_s for fca in self.fcas])

    @property
    def free(self) -> int:
        return int(self.slot_start[-1])

    def slots_of(self, options: Ints, late_s: Floats | Ints) -> tuple[Ints, Ints]:
        """The slots that these options take if they are this late: (place in `options`, slot)."""
        which, entry = runs_of(self.entry_start, options)
        fca, time_s = self.entry_fca[entry], self.entry_s[entry] + late_s[which]
        period = ((time_s - self.start_s[fca]) // (60 * self.period_min)).astype(np.int64)
        counts = (period >= 0) & (time_s < self.end_s[fca])
        return which[counts], (self.slot_start[fca] + period)[counts]

    def demand(self, options: Ints, late_s: Floats | Ints) -> Ints:
        """How many of these options enter in each slot, if they are this late."""
        return np.bincount(self.slots_of(options, late_s)[1], minlength=self.free + 1)

    def by_fca(self, by_slot: Ints) -> Ints:
        """Sum values by slot over each FCA."""
        return np.diff(np.append(0, by_slot.cumsum())[self.slot_start])

    def fca_of(self, slot: int) -> tuple[Fca, float]:
        """A slot's FCA, and when its period starts."""
        at = int(np.searchsorted(self.slot_start, slot, "right")) - 1
        fca = self.fcas[at]
        return fca, fca.start_s + 60 * self.period_min * int(slot - self.slot_start[at])
