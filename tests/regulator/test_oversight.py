"""Algorithm 1 and the policies, on random tables."""

from itertools import pairwise

import numpy as np
import pytest

from regulator.policies import AdaptiveKappa, Closed
from tests.helpers import negotiated, random_problems

POLICIES = "paper", "shared", "adaptive"


@pytest.mark.slow
@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("defence", [{}, {"reports": "binary"}, {"distortion": 3}, {"bid": "own"}])
def test_money_is_kept_nobody_is_overdrawn_and_alpha_grows_by_one(policy, defence):
    several = 0
    for costs, reserves, kappa in random_problems(25):
        record, _ = negotiated(
            costs, reserves, kappa=kappa, policy=policy, max_rounds=30, **defence
        )
        several += len(record.rounds) > 1
        for now, closed in zip(record.rounds, record.closed, strict=True):
            assert sum(now.expenditures()) == pytest.approx(0, abs=1e-9)
            assert sum(now.coordination_factor) + 1 == pytest.approx(now.number)
            assert closed.settled == (now.expenditures() <= reserves).all()
    assert several


@pytest.mark.parametrize(("policy", "equal"), [("paper", 0), ("shared", 0.5)])
def test_weight_follows_the_normalised_shortfalls(policy, equal):
    steps = 0
    for costs, reserves, kappa in random_problems(40):
        record, _ = negotiated(costs, reserves, kappa=kappa, policy=policy)
        for last, now in pairwise(record.rounds):
            shortfall = np.maximum(0, last.expenditures() - reserves) / reserves
            step = (1 - equal) * shortfall / shortfall.sum() + equal / len(reserves)
            assert now.coordination_factor == pytest.approx(last.coordination_factor + step)
            steps += 1
        assert [closed.settled for closed in record.closed].index(True) == len(record.rounds) - 1
    assert steps > 10


def test_each_centre_proposes_its_least_effective_cost():
    for costs, reserves, kappa in random_problems(30):
        for now in negotiated(costs, reserves, kappa=kappa)[0].rounds:
            best = (now.coordination_factor @ costs + costs).argmin(axis=1)
            assert [now.proposals[agent][0] for agent in range(len(costs))] == best.tolist()
            assert [bundle[0] for bundle in now.pool] == list(dict.fromkeys(best))


def test_adaptive_keeps_its_best_settled_round_and_raises_kappa_only_after_one():
    raised = 0
    for costs, reserves, _ in random_problems(30):
        record, _ = negotiated(costs, reserves, policy="adaptive")
        kept = record.closed[record.agreement().number - 1]
        assert kept.settled
        assert kept.system_cost == min(c.system_cost for c in record.closed if c.settled)
        for last, now in pairwise(record.closed):
            assert (now.kappa == 2 * last.kappa) == (last.settled and last.traded)
            raised += now.kappa > last.kappa
    assert raised


def test_adaptive_retreats_only_once_it_has_an_agreement_and_evens_out_the_weights():
    policy = AdaptiveKappa(round_budget=30, target_cost=None)
    short = Closed(8.0, (0.0, 0.5, 2.5), settled=False, system_cost=1.0, traded=True)
    agreed = short._replace(settled=True)
    assert (policy.next_kappa([short]), policy.next_kappa([agreed, short])) == (8, 2)
    assert policy.next_factor([agreed], [0, 0, 0]) == (0.75, 0.75, 2.5)


def test_adaptive_stops_at_its_target_or_its_budget():
    costs, reserves, _ = next(random_problems(1, agents=[4]))
    assert len(negotiated(costs, reserves, policy="adaptive")[0].rounds) > 2
    assert len(negotiated(costs, reserves, policy="adaptive", target_gap=9)[0].rounds) == 1
    assert len(negotiated(costs, reserves, policy="adaptive", max_rounds=2)[0].rounds) == 2


@pytest.mark.parametrize("limit", [{"max_rounds": 1}, {"max_turns": 3}])
def test_a_limit_leaves_no_agreement(limit):
    record, _ = negotiated([[0, 9], [5, 0]], [1, 1], kappa=100, **limit)
    assert (record.agreement(), len(record.rounds), record.stage) == (None, 1, "over")
