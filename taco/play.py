"""Play one auction turn by turn, for a caller who knows every valuation."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from taco.auction import Auction
from taco.bracket import Valuation
from taco.ledger import Ending
from taco.rules import MAX_TURNS, RuleError, Rules, exact, require_positive


@dataclass(frozen=True)
class Agreement:
    """How an auction ended. `outcome` is an option's index, or None at the turn limit."""

    outcome: int | None
    turns: int
    ending: Ending
    expenditures: tuple[float, ...]


def run_auction(
    costs: Sequence[Sequence[float]],
    valuations: Sequence[float],
    *,
    unit: float = 1.0,
    gamma: float = 0.9,
    epsilon: float = 10.0,
    max_turns: int = MAX_TURNS,
) -> Agreement:
    """Run TACo on `costs[agent][option]`. Raises ValueError on bad input.

    >>> run_auction([[10, 4], [7, 9]], [0.8, 1.2]).outcome
    1
    """
    _check(costs, valuations)
    private = [Valuation(*exact(value).as_integer_ratio()) for value in valuations]
    auction = Auction(costs, Rules(unit, gamma, epsilon, max_turns))
    auction.play_out(private)
    ledger = auction.ledger
    assert ledger.ending
    expenditures = tuple(float(ledger.expenditure(agent)) for agent in range(ledger.agents))
    return Agreement(ledger.outcome, ledger.turns, ledger.ending, expenditures)


def _check(costs: Sequence[Sequence[float]], valuations: Sequence[float]) -> None:
    widths = {len(row) for row in costs}
    if len(widths) != 1 or 0 in widths:
        raise RuleError("the costs are not a table; give each agent one cost per option")
    if not all(math.isfinite(cost) for row in costs for cost in row):
        raise RuleError("a cost is not finite; give a number for each agent and option")
    if len(valuations) != len(costs):
        raise RuleError(
            f"{len(valuations)} valuations for {len(costs)} agents; give one for each, in order"
        )
    for valuation in valuations:
        require_positive("a valuation", valuation)
