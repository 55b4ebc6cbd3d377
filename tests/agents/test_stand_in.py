"""The privacy budget's mechanism, and that a centre acts on nothing else."""

import math
from collections import Counter
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chisquare

from agents import stand_in
from agents.stand_in import LEVELS, LIGHT, StandIn
from broadcast.codec import encode
from ctop_data.models.cells import CellCost
from deploy import inline
from tests.helpers import course, negotiated, plan_of, random_problems

POLICIES = "paper", "shared", "adaptive", "guarded"


@given(st.floats(0.001, 20), st.floats(1e-6, 1e5), st.floats(1.001, 1e6), st.floats(0, 1))
def test_no_level_is_over_e_to_the_budget_times_as_likely_or_above_any_reserve(
    budget, low, ratio, place
):
    mechanism = StandIn(budget, low, low * ratio)
    window = mechanism.window(low + place * (low * ratio - low))
    assert len(window) == mechanism.width
    assert 0 <= window[0] <= window[-1] < LEVELS
    exponent = Fraction(repr(budget))
    below_e = sum(exponent**n / math.factorial(n) for n in range(120))  # exact, and under e^ε
    assert below_e * (1 - Fraction(1, 10**8)) < Fraction(mechanism.heavy, LIGHT) < below_e
    assert 0 < mechanism.value(0) < mechanism.value(LEVELS - 1) <= low


def test_every_ticket_goes_to_a_level_by_its_weight(monkeypatch):
    monkeypatch.setattr(stand_in, "LIGHT", 10)
    monkeypatch.setattr(
        stand_in, "_uniform_below", lambda bound, key, _: (bounds.add(bound), key)[1]
    )
    mechanism, bounds = StandIn(1.0, 1, 20), set()
    for reserve in (1, 7.3, 20):
        tickets = range(LEVELS * 10 + mechanism.width * 16)
        drawn = Counter(mechanism.drawn(reserve, ticket) for ticket in tickets)
        window = mechanism.window(reserve)
        assert drawn == {mechanism.value(at): 26 if at in window else 10 for at in range(LEVELS)}
    assert bounds == {len(tickets)}


def test_keys_draw_by_those_weights():
    mechanism = StandIn(2.0, 1, 20)
    drawn = [mechanism.drawn(1, key.to_bytes(16)) * 20 for key in range(8000)]
    chances = (
        np.where(np.arange(LEVELS) < mechanism.width, math.e**2, 1).reshape(32, -1).sum(axis=1)
    )
    counts = np.histogram(drawn, np.linspace(1, 20, 33))[0]
    assert chisquare(counts, 8000 * chances / chances.sum()).pvalue > 0.01


@pytest.mark.slow
@pytest.mark.parametrize("policy", POLICIES)
def test_two_reserves_with_the_same_stand_in_send_the_same_bytes(policy, tmp_path):
    shortfalls = 0
    for nth, (costs, reserves, kappa) in enumerate(random_problems(6)):
        settings = {"kappa": 20 * kappa, "policy": policy, "distortion": 1 + nth % 2}
        plan = plan_of(CellCost.of_table(costs), reserves, privacy_budget=1, **settings)
        key, mechanism = plan.for_centre("C0").key, StandIn(1.0, 1.0, 20.0)
        own = mechanism.drawn(reserves[0], key)
        far = (r for r in np.linspace(1, 20, 100_000) if abs(r - reserves[0]) > 5)
        twin = next(reserve for reserve in far if mechanism.drawn(reserve, key) == own)
        sent = []
        for reserve in (reserves[0], twin):
            log, sealed = tmp_path / f"{nth} {reserve}", []
            each = replace(plan, reserves={**plan.reserves, "C0": float(reserve)}, transcript=log)
            inline.negotiate(each, on_sealed=lambda sent, to=sealed: to.append(sent[1]))
            sent.append((log.read_bytes(), [*map(encode, sealed)]))
        assert sent[0] == sent[1]
        shortfalls += any(report.short for report in sealed)
    assert shortfalls


@pytest.mark.slow
@pytest.mark.parametrize("policy", POLICIES)
def test_nobody_is_overdrawn_and_scaling_leaves_the_play_as_it_was(policy):
    paid = 0
    for costs, reserves, kappa in random_problems(15):
        settings = {"kappa": 5 * kappa, "policy": policy, "reports": "binary"}
        plan = plan_of(CellCost.of_table(costs), reserves, privacy_budget=0.5, **settings)
        record = inline.negotiate(plan, lambda _: None)
        assert max(record.agreement().expenditures()) <= 1
        unscaled = [20 * plan.for_centre(name).secrets().reserve for name in plan.terms.centres]
        plain = course(negotiated(costs, unscaled, **settings)[0])[1]
        for (*same, spent, turns), (*due, due_spent, due_turns) in zip(
            course(record)[1], plain, strict=True
        ):
            assert (same, turns) == (due, due_turns)
            assert np.multiply(spent, 20) == pytest.approx(due_spent)
            paid += any(spent)
    assert paid


def test_a_changed_reserve_shows_as_the_docs_warn():
    mechanism, keys = StandIn(1, 1, 20), [bytes([nth]) for nth in range(200)]
    assert sum(mechanism.drawn(5, key) != mechanism.drawn(5.001, key) for key in keys) > 190
