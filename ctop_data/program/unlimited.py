"""A scenario with no program, as a program with no FCAs.

So a term of the cost that is written for plans serves plain bundles too.
"""

import numpy as np

from ctop_data.arrays import Ints
from ctop_data.flights.options import Options, objection_to_form
from ctop_data.program.program import Program
from ctop_data.program.rationing import Rationing


class Unlimited(Rationing):
    """Any flight may take any option, with no delay. Its plans are plain bundles."""

    @classmethod
    def among(cls, options: Options) -> "Unlimited":
        flights, count = len(options.flight_start) - 1, len(options.flight)
        zeros, none = np.zeros(count + 1, np.int64), np.zeros(0, np.int64)
        exempt, entries = np.zeros(flights, np.bool_), (zeros, none, np.zeros(0))
        program = Program((), 60, None, (), exempt, zeros[1:], zeros[1:], *entries)
        free = Rationing.of(program, options, [""] * flights)
        return cls(program, options, free.room, free.longest_min, free.choices, bytes(flights))

    @property
    def filed(self) -> bytes:
        return bytes(self.flights)

    def plan(self, chosen: Ints) -> bytes:
        return super().plan(chosen)[: self.flights]

    def objection(self, plan: bytes) -> str | None:
        return objection_to_form(plan, self.options.flight_start)
