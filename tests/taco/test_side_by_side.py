"""Auctions side by side are plain TACo, with payments that count from keeping."""

from fractions import Fraction

import numpy as np
import pytest

from taco import run_auction
from taco.rules import RuleError
from taco.side_by_side import SideBySide


def played(costs, valuations, most_turns=100_000):
    """`costs` has each agent's cost of changing, for each auction."""
    auctions = SideBySide(len(valuations), [(Fraction(1), 0.3, ())] * len(costs), 0.5, most_turns)
    while auctions.open:
        agent = auctions.speaker
        own = (
            auctions.lots[at].answer(agent, valuations[agent], costs[at][agent])
            for at in auctions.open
        )
        auctions.take(bytes(own))
    return auctions.lots


@pytest.mark.parametrize("agents", [2, 3, 6])
def test_each_ends_as_it_would_alone(agents):
    random = np.random.default_rng(agents)
    costs, valuations = random.normal(0, 5, (60, agents)), random.uniform(0.3, 2, agents)
    lots = played(costs, valuations)
    for own, lot in zip(costs, lots, strict=True):
        alone = run_auction([[0, cost] for cost in own], valuations, gamma=0.5, epsilon=0.3)
        assert (lot.ledger.outcome, lot.ledger.turns) == (alone.outcome, alone.turns)
        paid = [*map(lot.expenditure, range(agents))]
        assert sum(paid) == 0 and (lot.is_adopted or not any(paid))
    assert {lot.is_adopted for lot in lots} == {True, False}
    assert agents == 2 or any(lot.ledger.cycles for lot in lots)


def test_the_harmed_are_made_good_and_a_long_fight_keeps():
    (lot,) = played([[-100, 20, 20]], [1, 1, 1])
    assert lot.is_adopted and lot.expenditure(0) < 100
    assert all(-lot.expenditure(agent) >= 20 - 2 for agent in (1, 2))  # less one selection
    (lot,) = played([[-100, 20, 20]], [1, 1, 1], most_turns=6)
    assert not lot.is_adopted and lot.turns == 6


@pytest.mark.parametrize("answers", [b"", b"\0\0", b"\2"])
def test_a_turn_answers_each_open_auction(answers):
    with pytest.raises(RuleError, match="a 0 or a 1 for each of the 1"):
        SideBySide(2, [(Fraction(1), 1, ())], 0.5, 10).take(answers)
