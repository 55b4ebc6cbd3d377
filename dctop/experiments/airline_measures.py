"""What an experiment can measure of the airlines in one run. Each gives None if there are none."""

from functools import cached_property

import numpy as np

from agents.lies import STRATEGIES
from broadcast.messages import AIRLINE
from ctop_data.program.delay_costs import DelayCosts, substituted_by
from ctop_data.scenario import Scenario
from dctop.runs.airlines import AirlineCosts, costs_of_airlines, swapping_in, swaps_of
from dctop.studies.cells import Trial
from deploy.airlines import costs_of
from regulator.record import Record

LIES = "inflate", "deflate"


class AirlinesInRun:
    def __init__(self, trial: Trial, record: Record, scenario: Scenario) -> None:
        self._trial, self._record, self._scenario = trial, record, scenario
        self._costs: dict[str, DelayCosts] = {
            name: costs_of(name, own) for name, own in trial.plan.delay_costs.items()
        }
        swapping = swapping_in(record)
        self._plan, self._agreed = record.agreed_bundle(), swapping and swapping.agreed

    def weighted(self, with_payments: bool = False) -> float | None:
        """Their weighted minutes, in percent of the baseline's."""
        each = self._each.values()
        minutes = sum(own.weighted_min + with_payments * own.paid_min for own in each)
        return 100 * minutes / base if (base := sum(own.baseline_min for own in each)) else None

    def losers(self) -> int | None:
        return sum(own.loss_min > 1e-6 for own in self._each.values()) if self._costs else None

    def kept(self, measure: str) -> float | None:
        """How much of the fall in "workload" or "overload" is left after the swaps, in percent."""
        if not self._agreed:
            return None
        of = getattr(self._scenario, measure)
        base, agreed, flown = (of(plan) or 0 for plan in (self._baseline, self._agreed, self._plan))
        return 100 * (base - flown) / (base - agreed) if base > agreed else None

    def lie_gain(self) -> float | None:
        """The most that one airline gains by a lie, in percent of its loss when it is honest.

        The airlines take turns from seed to seed. Its better lie is picked with hindsight.
        """
        if not self._agreed:
            return None
        trial, at = self._trial, self._record.terms.holders.index(self._trial.liar_in(AIRLINE))
        gain = max(trial.gain_in(AIRLINE, STRATEGIES[name]) for name in LIES)
        return 100 * gain / loss if (loss := trial.honest.losses[at]) > 0 else None

    def order_found(self) -> float | None:
        """How often a flight that an airline has brought forward outweighs one that it put back.

        It is the percentage of all such pairs, so 50 is chance.
        """
        if not self._agreed:
            return None
        change, signs = np.subtract(*map(self._scenario.minutes, (self._plan, self._agreed))), []
        for own in self._costs.values():
            count = int((own.legs < len(change)).sum())
            weights, moved = own.weights[:count], change[own.legs[:count]]
            signs += np.sign(weights[moved < 0, None] - weights[moved > 0]).ravel().tolist()
        return 50 + 50 * float(np.mean(signs)) if signs else None

    @cached_property
    def _baseline(self) -> bytes:
        rationing = self._scenario.required_rationing()
        return substituted_by(self._costs, rationing, rationing.faa)

    @cached_property
    def _each(self) -> dict[str, AirlineCosts]:
        if not self._costs:
            return {}
        plans = self._plan, self._baseline, None
        return costs_of_airlines(self._scenario, self._costs, plans, swaps_of(self._record))
