"""Judge a negotiation by the true costs, as only an experimenter who has every secret can.

Two central planners frame it: a *blind* one, who knows the public costs, and one who is *told* all
concerns. The share *recovered* is how far the negotiation gets from the first to the second.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from agents.planning import STRONG, Find, told_planner
from ctop_data.concerns.told import Concerns, told
from ctop_data.cost.model import CostModel
from ctop_data.files.bundles import BundleReader
from ctop_data.program.delay_costs import DelayCosts
from ctop_data.program.plans import plan_of
from ctop_data.scenario import Scenario
from dctop.runs.result import Finished, Outcome, R, Result, losses_of, outcome_of, with_payments
from regulator.record import Record


class Known(NamedTuple):
    """The secrets that the driver can read, which are not those in files on a cluster's nodes."""

    concerns: dict[str, Concerns]
    delay_costs: dict[str, DelayCosts]  # of all airlines, or of none

    @classmethod
    def among(cls, concerns: Mapping[str, object], delay_costs: Mapping[str, object]) -> "Known":
        costs = {name: own for name, own in delay_costs.items() if isinstance(own, DelayCosts)}
        read = {name: own for name, own in concerns.items() if isinstance(own, Concerns)}
        return cls(read, costs if len(costs) == len(delay_costs) else {})


class Framed(NamedTuple):
    """A plan between the two planners. The costs are true system costs."""

    told_plan: bytes
    blind_cost: float
    told_cost: float
    cost: float

    @classmethod
    def of(
        cls, true: CostModel, blind: bytes, plan: bytes, seed: int, find: Find = STRONG
    ) -> "Framed":
        best = told_planner(true, [blind, plan], seed, find)
        return cls(best, *(math.fsum(true.price(each)) for each in (blind, best, plan)))

    @property
    def recovered(self) -> float | None:
        """None if being told is worth nothing."""
        worth = self.blind_cost - self.told_cost
        return (self.blind_cost - self.cost) / worth if worth > 1e-9 * abs(self.told_cost) else None


def true_model(scenario: Scenario, concerns: Mapping[str, Concerns]) -> CostModel:
    return told(scenario.model, {scenario.centres.index(c): own for c, own in concerns.items()})


def with_own_true_costs(finished: Finished[R], concerns: Mapping[str, Concerns]) -> Finished[R]:
    """Add the true costs of a run's plan, if any concerns are known."""
    if not concerns:
        return finished
    costs = true_model(finished.scenario, concerns).price(finished.bundle)
    return finished.having(true_costs=dict(zip(finished.scenario.centres, costs, strict=True)))


def true_gains(
    true: CostModel, blind: bytes, record: Record, reserves: Mapping[str, float]
) -> list[float]:
    """By centre: the fall in its true cost from the blind plan's, less its payments' worth."""
    return [*map(float, np.subtract(true.price(blind), losses_of(record, true, reserves)))]


def with_true_costs(
    outcomes: dict[str, Outcome],
    scenario: Scenario,
    concerns: Mapping[str, Concerns],
    reserves: Mapping[str, float] | None,
    blind: bytes,
) -> dict[str, Outcome]:
    """Add the two planners to a comparison, and everyone's true costs."""
    result, true, centres = outcomes["negotiated"], true_model(scenario, concerns), scenario.centres
    assert isinstance(result, Result)
    plan = plan_in(result, scenario)
    framed, gains = Framed.of(true, blind, plan, result.settings["seed"]), None
    if reserves:
        known = [reserves[name] for name in centres]
        payments = [
            (now.kappa, [*now.expenditures.values()]) for now in result.summary if now.stands
        ]
        saved = np.subtract(true.price(blind), with_payments(true.price(plan), payments, known))
        gains = dict(zip(centres, saved.tolist(), strict=True))
    outcomes = outcomes | {
        "negotiated": result.changed(recovered=framed.recovered, true_gains=gains),
        "blind": outcomes["c-ctop"],
        "told": outcome_of(scenario, framed.told_plan),
    }
    return {
        name: own.changed(
            true_costs=dict(zip(centres, true.price(plan_in(own, scenario)), strict=True))
        )
        for name, own in outcomes.items()
    }


def with_weighted_min(
    outcomes: dict[str, Outcome], scenario: Scenario, costs: Mapping[str, DelayCosts]
) -> dict[str, Outcome]:
    """Add to each plan of a comparison the airlines' weighted minutes, if their costs are known."""

    def weighed(own: Outcome) -> Outcome:
        given = scenario.required_rationing(), plan_in(own, scenario)
        return own.changed(weighted_min=sum(each.total(*given) for each in costs.values()))

    return {name: weighed(own) if costs else own for name, own in outcomes.items()}


def plan_in(outcome: Outcome, scenario: Scenario) -> bytes:
    bundle = BundleReader(scenario).convert(outcome.bundle)
    return plan_of([*bundle], [*outcome.delays_min.values()]) if scenario.program else bundle
