"""Judge a negotiation by the true costs, as only an experimenter who has every secret can.

Two central planners frame it: a *blind* one, who knows the public costs, and one who is *told* all
concerns. The share *recovered* is how far the negotiation gets from the first to the second.
"""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ctop_data.cost.concerns import told
from ctop_data.cost.model import CostModel
from ctop_data.errors import InputError
from ctop_data.files.bundles import BundleReader
from ctop_data.program.plans import plan_of
from ctop_data.scenario import Scenario
from dctop import checks
from dctop.runs import baselines
from dctop.runs.result import Outcome, Result, losses_of, outcome_of, with_payments
from dctop.runs.summaries import AmendmentRoundSummary, RoundSummary
from deploy.concerns import ConcernSource, concerns_of
from deploy.reserves import ReserveSource, read_reserve
from regulator.record import Record


class Framed(NamedTuple):
    """A plan between the two planners. The costs are true system costs."""

    told_plan: bytes
    blind_cost: float
    told_cost: float
    cost: float

    @classmethod
    def of(cls, true: CostModel, blind: bytes, plan: bytes, seed: int) -> "Framed":
        best = baselines.told_planner(true, [blind, plan], seed)
        return cls(best, *(math.fsum(true.price(each)) for each in (blind, best, plan)))

    @property
    def recovered(self) -> float | None:
        """None if being told is worth nothing."""
        worth = self.blind_cost - self.told_cost
        return (self.blind_cost - self.cost) / worth if worth > 1e-9 * abs(self.told_cost) else None


def true_model(scenario: Scenario, sources: Mapping[str, ConcernSource]) -> CostModel:
    known = {scenario.centres.index(c): concerns_of(c, own) for c, own in sources.items()}
    return told(scenario.model, known)


def true_gains(
    true: CostModel, blind: bytes, record: Record, reserves: Mapping[str, float]
) -> list[float]:
    """By centre: the fall in its true cost from the blind plan's, less its payments' worth."""
    return [*map(float, np.subtract(true.price(blind), losses_of(record, true, reserves)))]


def with_true_costs(
    outcomes: dict[str, Outcome],
    scenario: Scenario,
    sources: Mapping[str, ConcernSource],
    reserves: Mapping[str, ReserveSource],
    blind: bytes,
) -> dict[str, Outcome]:
    """Add the two planners to a comparison, and everyone's true costs."""
    result, true, centres = outcomes["negotiated"], true_model(scenario, sources), scenario.centres
    assert isinstance(result, Result)
    plan = plan_in(result, scenario)
    framed, gains = Framed.of(true, blind, plan, result.settings["seed"]), None
    with suppress(InputError):  # a reserve that only its centre's node can read
        given = checks.by_centre("reserves", reserves, centres)
        known = [read_reserve(name, given[name]) for name in centres]
        standing = [now for now in result.history if now.round == result.agreed_round]
        rounds: list[RoundSummary | AmendmentRoundSummary]
        rounds = [*standing, *(now for now in result.amendment_rounds if now.settled)]
        payments = [(now.kappa, [*now.expenditures.values()]) for now in rounds]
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


def plan_in(outcome: Outcome, scenario: Scenario) -> bytes:
    bundle = BundleReader(scenario).convert(outcome.bundle)
    return plan_of([*bundle], [*outcome.delays_min.values()]) if scenario.program else bundle
