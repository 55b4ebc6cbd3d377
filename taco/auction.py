"""One auction as the public follows it: costs, ledger, and the move that is awaited.

Given brackets, it plays every foregone turn by itself and waits only for selections that cannot
be told in advance. The ledger is that of turn-by-turn play, and nothing more is revealed.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

from taco.bracket import Bracket, Valuation, choose, profits
from taco.foregone import ForegoneTurns
from taco.ledger import Ledger
from taco.rules import RuleError, Rules, exact, exact_ratio


@dataclass(frozen=True)
class Poll:
    """One cycle's question: do your profits over these options span less than the tolerance?"""

    net: list[list[int]]  # by agent, then by option of the cycle
    costs: list[list[int]]
    tolerance: Fraction
    answers: dict[int, bool] = field(default_factory=dict)

    def answer(self, agent: int, valuation: Valuation) -> bool:
        profit = profits(valuation, self.net[agent], self.costs[agent])
        return max(profit) - min(profit) < self.tolerance * valuation.denominator


class Auction:
    def __init__(
        self,
        costs: Sequence[Sequence[float]],
        rules: Rules,
        brackets: Sequence[Bracket] | None = None,
    ) -> None:
        """Open an auction on the costs C, which are by agent and then by option."""
        self._exact_costs = [[*map(exact_ratio, row)] for row in costs]
        self._rules, self._epsilon = rules, exact(rules.epsilon)
        scale = math.lcm(*{denominator for row in self._exact_costs for _, denominator in row})
        self.ledger = Ledger(len(costs), len(costs[0]), rules, scale)
        self.brackets = list(brackets or ())
        self.polls: list[Poll] = []
        self._scale_costs()
        self._advance()

    def choice(self, valuation: Valuation, private: Sequence[float] = ()) -> int:
        """What the bidder whose turn it is selects, at this valuation and any private costs."""
        bidder = self.ledger.bidder
        return choose(valuation, self.ledger.net(bidder), self._with(private, self._costs[bidder]))

    def fitting(self) -> list[int]:
        """The options that the bidder may select: those that fit its selections so far."""
        bidder = self.ledger.bidder
        net, costs = self.ledger.net(bidder), self._costs[bidder]
        options = range(len(costs))
        return [
            o for o in options if not self.brackets or self.brackets[bidder].fits(o, net, costs)
        ]

    def is_indifferent(self, agent: int, valuation: Valuation, private: Sequence[float]) -> bool:
        """An agent's answer to the poll that is under way, at any private costs by option."""
        costs = self._in_cycle([self._with(private, self._costs[agent])]) * self.ledger.agents
        return replace(self.polls[-1], costs=costs).answer(agent, valuation)

    def select(self, option: int) -> None:
        bidder = self.ledger.bidder
        if not 0 <= option < len(self._costs[bidder]):
            raise RuleError(f"the pool has no option {option}")
        if self.brackets:
            net, costs = self.ledger.net(bidder), self._costs[bidder]
            self.brackets[bidder] = self.brackets[bidder].after(option, net, costs)
        self._foregone.note(bidder, option)
        self.ledger.select(option)
        self._advance()

    def declare(self, agent: int, indifferent: bool) -> None:
        """Take an agent's answer to the poll, and close the cycle once all have answered."""
        answers = self.polls[-1].answers
        answers[agent] = indifferent
        if len(answers) == self.ledger.agents:
            self.ledger.close_cycle(all(answers.values()))
            self._scale_costs()
            self._advance()

    def play_out(self, valuations: Sequence[Valuation]) -> None:
        """Play to the end, for a caller who knows every valuation."""
        ledger = self.ledger
        while ledger.ending is None:
            if ledger.cycle:
                poll = self.polls[-1]
                for agent, valuation in enumerate(valuations):
                    self.declare(agent, poll.answer(agent, valuation))
            else:
                self.select(self.choice(valuations[ledger.bidder]))

    def replay(self) -> Iterator[Ledger]:
        """Play the selections again on a new ledger, and yield it after each one."""
        again = Ledger(self.ledger.agents, len(self._costs[0]), self._rules)
        for option in self.ledger.selections:
            if again.cycle:  # trading went on, so someone was not indifferent
                again.close_cycle(all_indifferent=False)
            again.select(option)
            yield again

    def _advance(self) -> None:
        """Play the foregone turns, and open a poll if the auction has come round in a cycle."""
        ledger = self.ledger
        while self.brackets and not (ledger.ending or ledger.cycle):
            bidder = ledger.bidder
            option = self._foregone.foregone(bidder, self.brackets[bidder])
            if option is None:
                return
            self._foregone.note(bidder, option)
            ledger.select(option)
        if ledger.cycle:
            net = [ledger.net(agent) for agent in range(ledger.agents)]
            self.polls.append(
                Poll(self._in_cycle(net), self._in_cycle(self._costs), self._epsilon * ledger.scale)
            )

    def _with(self, private: Sequence[float], costs: list[int]) -> list[Any]:
        if not private:
            return costs
        return [c + exact(u) * self.ledger.scale for c, u in zip(costs, private, strict=True)]

    def _in_cycle(self, table: list[list[int]]) -> list[list[int]]:
        return [[row[option] for option in self.ledger.cycle] for row in table]

    def _scale_costs(self) -> None:
        scale = self.ledger.scale
        self._costs = [
            [numerator * (scale // denominator) for numerator, denominator in row]
            for row in self._exact_costs
        ]
        self._foregone = ForegoneTurns(self.ledger, self._costs)
