"""Refuse traffic too dense to price, and name the likely slip."""

import numpy as np

from ctop_data import machine
from ctop_data.errors import InputError
from ctop_data.flights.options import Options
from ctop_data.times import iso


class SizeLimit:
    """Refuses more than `limit` things, or more of `bytes_each` than fit in the memory left now."""

    def __init__(
        self, things: str, limit: int, bytes_each: int, options: Options, fix: str
    ) -> None:
        self._things, self._limit, self._options, self._fix = things, limit, options, fix
        self._left = machine.bytes_left()
        self._fitting = self._left // bytes_each

    def check(self, count: int) -> None:
        if count > min(self._limit, self._fitting):
            raise self.refusal(by_limit=count > self._limit)

    def check_bytes(self, needed: int) -> None:
        if needed > self._left:
            raise self.refusal(by_limit=False)

    def refusal(self, by_limit: bool) -> InputError:
        memory_left = f"the {self._left / 1e9:.1f} GB of memory left"
        problem = f"there are more {self._things} than fit in {memory_left}"
        if by_limit:
            problem = f"there are more than the limit of {self._limit:,} {self._things}"
        filed_s = self._options.departure_s[self._options.flight_start[:-1]]
        times, counts = np.unique(filed_s, return_counts=True)
        if counts.max() <= max(1, len(filed_s) / 10):
            return InputError(problem, self._fix)
        slip = f"{counts.max():,} flights leave at {iso(times[counts.argmax()])}"
        return InputError(problem, f"{slip}, so check that the departure times differ")
