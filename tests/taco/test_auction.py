from collections import Counter
from fractions import Fraction
from unittest.mock import patch

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import taco
from taco.auction import Auction
from taco.bracket import Bracket, Valuation
from taco.foregone import ForegoneTurns
from taco.rules import RuleError, Rules, exact


def by_the_book(costs, valuations, unit, gamma, epsilon):
    """The rules in plain fractions, with whole states remembered."""
    costs, b = [[*map(exact, row)] for row in costs], [*map(exact, valuations)]
    n, options, d = len(costs), range(len(costs[0])), exact(unit)
    net = [[Fraction(0) for _ in options] for _ in costs]
    history, seen = [], {}

    def profit(agent, option):
        return b[agent] * net[agent][option] - costs[agent][option]

    def end(outcome, ending):
        return outcome, len(history), ending, tuple(float(-row[outcome]) for row in net)

    while True:
        agent = len(history) % n
        history.append(chosen := max(options, key=lambda option: profit(agent, option)))
        for row in net:
            row[chosen] += d
        net[agent][chosen] -= n * d
        if history[-n:] == [chosen] * n:
            return end(chosen, "unanimous")
        state = tuple(map(tuple, net)), len(history) % n
        if state not in seen:
            seen[state] = len(history)
            continue
        cycle, d, seen = set(history[seen[state] :]), d * exact(gamma), {}
        profits = [[profit(i, option) for option in cycle] for i in range(n)]
        if all(max(row) - min(row) < exact(epsilon) for row in profits):
            votes = Counter(history[-n:])
            return end(max(sorted(votes), key=votes.get), "indifferent")


@st.composite
def auctions(draw):
    """Whole and half numbers, so that ties are common."""
    agents, options = draw(st.integers(1, 4)), draw(st.integers(1, 4))
    row = st.lists(st.integers(0, 12).map(lambda x: x / 2), min_size=options, max_size=options)
    return (
        [draw(row) for _ in range(agents)],
        [draw(st.sampled_from([0.1, 0.25, 0.5, 0.8, 1.0, 3.0])) for _ in range(agents)],
        draw(st.sampled_from([1.0, 0.5])),
        draw(st.sampled_from([0.9, 0.5])),
        draw(st.sampled_from([10.0, 0.5])),
    )


@settings(max_examples=300)
@given(auctions())
def test_the_auction_follows_the_written_rules(problem):
    costs, valuations, unit, gamma, epsilon = problem
    ended = taco.run_auction(costs, valuations, unit=unit, gamma=gamma, epsilon=epsilon)
    assert (ended.outcome, ended.turns, ended.ending, ended.expenditures) == by_the_book(*problem)
    assert sum(ended.expenditures) == pytest.approx(0, abs=1e-9)


def played_with_brackets(costs, valuations, rules):
    private = [Valuation(*exact(value).as_integer_ratio()) for value in valuations]
    auction = Auction(costs, Rules(*rules), [Bracket()] * len(costs))
    ledger = auction.ledger
    while not ledger.ending:
        if ledger.cycle:
            poll = auction.polls[-1]
            for agent, valuation in enumerate(private):
                auction.declare(agent, poll.answer(agent, valuation))
        else:
            auction.select(auction.choice(private[ledger.bidder]))
    return auction, private


@settings(max_examples=300)
@given(auctions())
def test_skipping_foregone_turns_gives_the_same_ledger(problem):
    costs, valuations, *rules = problem
    auction, private = played_with_brackets(costs, valuations, rules)
    ledger = auction.ledger
    paid = tuple(float(ledger.expenditure(agent)) for agent in range(len(costs)))
    assert (ledger.outcome, ledger.turns, ledger.ending, paid) == by_the_book(*problem)
    assert all(map(Bracket.holds, auction.brackets, private))


@settings(max_examples=300)
@given(auctions())
def test_a_forecast_tells_the_turns_that_the_brackets_do(problem):
    costs, valuations, *rules = problem
    quick, told = ForegoneTurns.foregone, []

    def checked(forecast, bidder, bracket):
        told.append(quick(forecast, bidder, bracket))
        assert told[-1] == bracket.foregone(forecast._ledger.net(bidder), forecast._costs[bidder])
        return told[-1]

    with patch.object(ForegoneTurns, "foregone", checked):
        played_with_brackets(costs, valuations, rules)
    assert told


def test_only_the_selector_pays():
    auction = Auction([[0, 1], [1, 0], [1, 0]], Rules())
    auction.select(0)
    assert [auction.ledger.net(agent) for agent in range(3)] == [[-2, 0], [1, 0], [1, 0]]


def test_a_selection_that_no_valuation_makes_is_refused():
    auction = Auction([[0, 1], [3, 0]], Rules(), [Bracket()] * 2)
    assert auction.ledger.turns == 1  # the first selection was foregone
    auction.select(1)
    with pytest.raises(RuleError, match="no option 2"):
        auction.select(2)
    with pytest.raises(RuleError, match="no valuation fits"):
        Bracket().after(1, net=[0, 0], costs=[0, 1])


def test_the_turn_limit_leaves_no_outcome():
    ended = taco.run_auction([[0, 100], [100, 0]], [0.01, 0.01], max_turns=10)
    assert ended == taco.Agreement(None, 10, "limit", (0, 0))


@pytest.mark.parametrize(
    ("costs", "valuations", "rules", "cause"),
    [
        ([[1, 2], [1]], [1, 1], {}, "not a table"),
        ([], [], {}, "not a table"),
        ([[1, float("nan")]], [1], {}, "not finite"),
        ([[1, 2]], [1, 1], {}, "2 valuations for 1 agents"),
        ([[1, 2]], [0], {}, "valuation is 0"),
        ([[1, 2]], [1], {"gamma": 1}, "gamma"),
        ([[1, 2]], [1], {"unit": float("inf")}, "unit"),
    ],
)
def test_bad_input_is_named(costs, valuations, rules, cause):
    with pytest.raises(ValueError, match=cause):
        taco.run_auction(costs, valuations, **rules)
