"""Work out each figure about a run once, for every sentence, table and map that shows it.

Every change is measured against the result's one baseline. A `Change` holds the baseline's figure
as `filed`.
"""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from broadcast.messages import SWAPS
from ctop_data.arrays import Flags, Ints
from ctop_data.scenario import Scenario
from dctop.runs.airlines import AirlineSwaps, summed
from dctop.runs.flown import Change, Flown
from dctop.runs.result import Result
from dctop.runs.summaries import in_cost
from dctop.runs.true_costs import plan_in

WORKLOAD, OVERLOAD = "Workload", "Overload"
NEGOTIATING, ALL, OTHERS = "in the negotiating centres", "in all centres", "in the other centres"
AIRLINES = "the airlines"  # as one party to the payments
MINOR = 0.01  # of the total; in a place with less, a change of any share is small
MATERIAL = 0.1  # the share from which a rise gets a warning in the verdict
LEAST_OVERLOAD = 1.0  # aircraft-minutes, from which a sector counts as overloaded


class Measured(NamedTuple):
    what: str
    where: str
    own: Change

    @property
    def name(self) -> str:
        return f"{self.what} {self.where}".strip()


class FlightChanges(NamedTuple):
    """The flights that differ from the baseline. Each is listed under the first kind that fits."""

    route: Ints
    level: Ints  # or any other option on the same route
    delay: Ints

    @property
    def total(self) -> int:
        return sum(map(len, self))


def between(before: float | None, after: float | None) -> Change:
    """Return the change between two figures that have no random error."""
    before, after = before or 0.0, after or 0.0
    return Change(filed=before, agreed=after, change=after / before - 1 if before > 1e-9 else None)


def rise(own: Change) -> float:
    return (own.agreed or 0) - (own.filed or 0)


def flown_measures(flown: Flown) -> list[Measured]:
    """List what a flown check has measured, with the most telling first.

    Among other traffic that is the negotiating centres' workload. In an empty sky it is the total,
    since their own could fall by pushing work out.
    """
    workload = [(NEGOTIATING, flown.unseated and flown.seated), (ALL, flown)]
    overload = [(NEGOTIATING, flown.overload_seated != flown.overload and flown.overload_seated)]
    every = [
        *((WORKLOAD, *own) for own in workload[:: 1 if flown.background else -1]),
        *((OVERLOAD, *own) for own in (*overload, (ALL, flown.overload))),
        (OVERLOAD, OTHERS, _rest_of(flown.overload, flown.overload_seated)),
        ("Losses of separation", "", flown.losses_of_separation),
        ("Entries over the rates", "", flown.over_rate),
    ]
    return [
        Measured(what, where, own)
        for what, where, own in every
        if own and own.filed is not None and not (flown.spiky and what == WORKLOAD)
    ]


def _rest_of(whole: Change | None, part: Change | None) -> Change | None:
    if not (whole and part and whole != part):
        return None
    return between((whole.filed or 0) - (part.filed or 0), (whole.agreed or 0) - (part.agreed or 0))


def overloaded(flown: Flown) -> dict[str, Change]:
    """Return the sectors that are overloaded under either plan, from the greatest rise down."""
    ranked = sorted(flown.overload_by_sector.items(), key=lambda item: -rise(item[1]))
    return {n: own for n, own in ranked if max(own.filed or 0, own.agreed or 0) >= LEAST_OVERLOAD}


def rise_matters(own: Change, negotiating: Change | None, total: Change | None) -> bool:
    """Whether a rise is material beside the negotiating centres' change, or to a busy place."""
    is_busy = (own.agreed or 0) > MINOR * ((total and total.filed) or 0)
    sizes = abs(rise(negotiating or Change())), *([own.filed or 0] if is_busy else [])
    return own.surely_rises and rise(own) > MATERIAL * min(sizes)


def trusted_flown(result: Result) -> Flown | None:
    """Return the flown check, if it has a workload that is more than a few spikes."""
    flown = result.flown and result.flown.fair
    return flown if flown and flown.change is not None and not flown.spiky else None


@dataclass(frozen=True)
class RunSummary:
    """A run's figures. It uses the scenario's arrays, and never its cost model."""

    result: Result
    scenario: Scenario

    @cached_property
    def plans(self) -> tuple[bytes, bytes]:
        """The baseline, and the plan that flies."""
        return plan_in(self.result.baseline, self.scenario), plan_in(self.result, self.scenario)

    @property
    def flown(self) -> Flown | None:
        return self.result.flown.fair if self.result.flown and self.result.applies else None

    @property
    def system_cost(self) -> Change:
        return between(self.result.baseline.system_cost, self.result.system_cost)

    @property
    def minutes(self) -> Change:
        return between(self.result.baseline.total_min, self.result.total_min)

    @property
    def cost_parts(self) -> dict[str, Change]:
        """The parts that add up to the system cost, as planned."""
        outcomes, weights = (self.result.baseline, self.result), self.scenario.cost
        parts: dict[str, list[float | None]] = {
            "Expected workload": [own.workload for own in outcomes],
            f"Expected overload × {weights.overload_weight:g}": [
                weights.overload_weight * (own.overload or 0) for own in outcomes
            ],
            f"Airlines' minutes × {weights.rtc_weight:g}": [
                weights.rtc_weight * (own.total_min or 0) for own in outcomes
            ],
        }
        return {name: between(*own) for name, own in parts.items() if any(own)}

    @cached_property
    def centres(self) -> dict[str, float | None]:
        """Each centre's change: in workload as flown if that is trusted, else in planned cost."""
        result, flown = self.result, trusted_flown(self.result)
        if not flown:
            before = result.baseline.costs
            return {name: between(before[name], own).change for name, own in result.costs.items()}
        least = MINOR * (flown.filed or 0)
        return {
            name: own.change
            for name, own in flown.centres.items()
            if name in flown.seats or max(own.filed or 0, own.agreed or 0) > least
        }

    @cached_property
    def flights(self) -> FlightChanges:
        scenario, options = self.scenario, self.scenario.options
        before, after = map(options.chosen, self.plans)
        routes = np.array([scenario.paths.route[path] or f"\0{path}" for path in options.path])
        rerouted: Flags = routes[before] != routes[after]
        retimed = np.not_equal(*map(scenario.delays_min, self.plans))
        kinds = rerouted, (before != after) & ~rerouted, (before == after) & retimed
        return FlightChanges(*map(np.flatnonzero, kinds))

    @property
    def swaps(self) -> AirlineSwaps:
        """The swaps of all airlines together."""
        return summed(self.result.swaps.values())

    @cached_property
    def paid_by_phase(self) -> dict[str, dict[str, float]]:
        """What each party pays in each phase that has payments, in cost."""
        by_phase: dict[str, Counter[str]] = {}
        for now in self.result.summary:
            if now.stands and any(now.expenditures.values()):
                by_phase.setdefault(now.phase, Counter()).update(
                    in_cost(now.expenditures, now.kappa)
                )
        airlines = {AIRLINES: self.swaps.paid_in_cost}
        return {p: {**own, **(airlines if p == SWAPS else {})} for p, own in by_phase.items()}

    @property
    def paid(self) -> dict[str, float]:
        """What each party pays in all, in cost. It sums to zero."""
        airlines = self.swaps.paid_in_cost
        return self.result.paid_in_cost | ({AIRLINES: airlines} if airlines else {})
