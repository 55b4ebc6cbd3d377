"""When a program is revised through a day, and what is still open at each revision.

Invariants:
- A revision, and its time, follow from what is known by then and from nothing later.
- A flight that is airborne, or within its notice, is frozen. It keeps its plan, and still counts.
- No other flight is given a departure within the notice, so delay that was served stays served.
"""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from msgspec import Struct

from ctop_data import limits
from ctop_data.arrays import Ints
from ctop_data.errors import InputError
from ctop_data.flights.options import Options
from ctop_data.program.faa_rule import NoPlaceError
from ctop_data.program.fca import HOUR_S
from ctop_data.program.forecasts import Forecasts
from ctop_data.program.plans import delays_of, plan_of
from ctop_data.program.program import Program
from ctop_data.program.rationing import Rationing, Standing

Reason = Literal["start", "schedule", "forecast"]


class RevisionRules(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    every_min: float = 60
    threshold: float = 0.1  # the share by which an FCA's rates or demand must move
    notice_min: float = 45
    change_min: float = 3  # what it costs to change a flight that has been assigned
    hedge_min: float = 30  # and to just miss a forecast FCA, which may yet move or last longer


class Due(NamedTuple):
    time_s: float
    reason: Reason


@dataclass(frozen=True)
class Revisions:
    forecasts: Forecasts
    options: Options
    flights: Sequence[str]
    rules: RevisionRules

    @cached_property
    def times(self) -> list[Due]:
        """When the revisions are due. That depends on no plan, so all planners share them."""
        leaving_s = self.options.departure_s[self._filed] - 60 * self.rules.notice_min
        first_s = self.forecasts.decision_s or (leaving_s.min() - 1) // HOUR_S * HOUR_S
        if leaving_s.max() - first_s > limits.MAX_REVISIONS * 60 * self.rules.every_min:
            problem = f"the day has more than the limit of {limits.MAX_REVISIONS:,} revisions"
            raise InputError(problem, "raise --every, or check the dates")
        times, news_s = [Due(float(first_s), "start")], self.forecasts.news_s
        while (due := self._after(times[-1].time_s, news_s)).time_s < leaving_s.max():
            times.append(due)
        return times

    def at(self, now_s: float, plan: bytes) -> Rationing:
        """The rationing of a revision at this time, with imminent flights frozen.

        `plan` is the one that stands, which is empty before the first. A flight for which its TVET
        leaves no place is frozen too, and so may overrun a rate.
        """
        program, options = self.forecasts.ahead(now_s), self.options
        hedge = self.forecasts.margins(now_s), self.rules.hedge_min
        standing = Standing(plan, self.rules.change_min, *hedge)
        if not plan:
            standing = Standing(self._unplanned, 0, *hedge, assigned=False)
        held, held_min = options.chosen(standing.plan), delays_of(standing.plan, len(self.flights))
        notice_min = np.maximum(self.forecasts.notice_min, self.rules.notice_min)
        notice_min[held] = self.rules.notice_min if plan else notice_min[held]
        least_min = np.ceil((now_s - options.departure_s) / 60 + notice_min).astype(np.int64)
        least_min = np.maximum(least_min, program.least_min)
        leaving_s = options.departure_s[held] + 60 * held_min
        frozen = program.exempt | (leaving_s <= now_s + 60 * self.rules.notice_min)
        while True:
            least_min[held] = np.where(frozen, held_min, np.minimum(least_min[held], held_min))
            try:
                revised = replace(program, exempt=frozen, least_min=least_min)
                return Rationing.of(revised, options, self.flights, standing)
            except NoPlaceError as error:
                frozen[error.flight] = True

    def by_the_faa(self, substitute: Callable[[Rationing, bytes], bytes] | None = None) -> bytes:
        """The FAA's rule, applied at each revision to the flights that are not frozen.

        If the airlines `substitute`, they do so after each.
        """
        plan = b""
        for due in self.times:
            rationing = self.at(due.time_s, plan)
            plan = substitute(rationing, rationing.faa) if substitute else rationing.faa
        return plan

    def _after(self, last_s: float, news_s: list[float]) -> Due:
        """The next revision: on the schedule, or sooner if a forecast moves enough."""
        next_s = last_s + 60 * self.rules.every_min
        moved = (s for s in news_s if last_s < s <= next_s and self._has_moved(last_s, s))
        return next((Due(now_s, "forecast") for now_s in moved), Due(next_s, "schedule"))

    @property
    def _filed(self) -> Ints:
        return self.options.flight_start[:-1]

    @property
    def _unplanned(self) -> bytes:
        return plan_of(np.zeros(len(self.flights)), self.forecasts.every.least_min[self._filed])

    def _has_moved(self, then_s: float, now_s: float) -> bool:
        """Whether a forecast has moved an FCA's remaining rates or demand by over the threshold."""
        (was_allowed, was_filed), (allowed, filed) = (
            self._still_ahead(self.forecasts.ahead(time_s), now_s) for time_s in (then_s, now_s)
        )
        return any(
            abs(new[name] - old[name]) > self.rules.threshold * old[name]
            for name in was_filed + filed
            for old, new in ((was_allowed, allowed), (was_filed, filed))
        )

    def _still_ahead(self, program: Program, now_s: float) -> tuple[Counter[str], Counter[str]]:
        """The entries that each FCA allows from now on, and those that are filed."""
        demand = program.demand(self._filed, np.zeros(len(self.flights)))
        demand += program.background_demand()
        allowed, filed = Counter[str](), Counter[str]()
        for fca, first, end in zip(program.fcas, program.slot_start, program.slot_start[1:]):  # noqa: B905
            past = max(0, math.floor((now_s - fca.start_s) / 60 / program.period_min))
            name = fca.name.rpartition("/")[0] or fca.name  # LINE/1 and LINE/2 are LINE
            allowed[name] += int(program.capacity[first + past : end].sum())
            filed[name] += int(demand[first + past : end].sum())
        return allowed, filed
