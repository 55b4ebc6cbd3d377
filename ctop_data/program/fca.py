"""A flow-constrained area: where and when it is, whom it counts, and how many it lets in."""

import math
from fractions import Fraction
from typing import Any

import numpy as np
from msgspec import Struct, structs

from ctop_data.airspace.geometry import Ints

HOUR_S = 3600
# A forecast storm may well last two hours longer, and in two hours it may move some 50 NM.
MARGIN_S, MARGIN_DEG = 2 * HOUR_S, 1.0


class Fca(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """Where a table gives the entries, it need have no geometry."""

    name: str
    start_s: float
    end_s: float
    rates: tuple[float, ...]  # entries an hour, for each hour from the start
    geometry: dict[str, Any] | None = None  # in GeoJSON: a line, an area, or its airport's point
    airport: str | None = None  # it counts the arrivals there
    floor_ft: float | None = None
    ceiling_ft: float | None = None
    origins: tuple[str, ...] = ()  # airports and centres; none means any
    destinations: tuple[str, ...] = ()
    known_s: float | None = None  # it is a forecast, which nobody knows of before this
    lifted_s: float | None = None  # it ends early, which nobody knows of before it does

    def prolonged(self) -> "Fca":
        """By the margin. It is for telling who comes near, so its rates are left as they are."""
        return structs.replace(self, end_s=self.end_s + MARGIN_S)

    def capacities(self, period_min: int) -> Ints:
        """The entries that each period holds. Rounding up the running total makes 30 an hour
        8, 7, 8, 7."""
        rates = [Fraction(str(rate)) for rate in self.rates]
        length_min = Fraction(round(self.end_s - self.start_s), 60)
        before = [sum(rates[:hour]) for hour in range(len(rates) + 1)]

        def let_in_by(minute: Fraction | int) -> int:
            hour = min(int(minute // 60), len(rates) - 1)
            return math.ceil(before[hour] + rates[hour] * (minute - 60 * hour) / 60)

        edges = [*range(0, math.ceil(length_min), period_min), length_min]
        return np.diff([let_in_by(minute) for minute in edges])


def hours_of(start_s: float, end_s: float) -> int:
    return math.ceil((end_s - start_s) / HOUR_S)
