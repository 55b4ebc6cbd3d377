"""Auctions in rounds: each round pools one proposal per agent and auctions the pool."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from taco.auction import Auction
from taco.bracket import Bracket
from taco.rules import Rules, exact

Costs = tuple[float, ...]  # one per agent


def effective_weights(coordination_factor: Sequence[float], agent: int) -> list[float]:
    """The weight of each agent's cost in this agent's effective cost (w·J + J_i)/α."""
    alpha = math.fsum(coordination_factor) + 1
    return [(w + (other == agent)) / alpha for other, w in enumerate(coordination_factor)]


def effective_costs(coordination_factor: Sequence[float], costs: Costs) -> list[float]:
    """(w·J + J_i)/α for every agent i."""
    alpha = math.fsum(coordination_factor) + 1
    shared = math.fsum(w * cost for w, cost in zip(coordination_factor, costs, strict=True))
    return [(shared + own) / alpha for own in costs]


@dataclass
class Round:
    """One round. It has a pool and an auction once every agent has proposed."""

    number: int
    kappa: float
    coordination_factor: tuple[float, ...]
    proposals: dict[int, bytes] = field(default_factory=dict)
    pool: list[bytes] = field(default_factory=list)
    pool_costs: list[Costs] = field(default_factory=list)
    auction: Auction | None = None

    @property
    def outcome(self) -> int | None:
        """The position in the pool that the auction ended on."""
        return self.auction.ledger.outcome if self.auction else None

    def expenditures(self) -> list[float]:
        ledger = self.auction.ledger if self.auction else None
        return [float(ledger.expenditure(i)) for i in range(ledger.agents)] if ledger else []


class MarketTerms(Protocol):
    """Who trades, under which rules, and whether they bid their "own" or their effective cost."""

    @property
    def centres(self) -> Sequence[str]: ...

    @property
    def bid(self) -> str: ...

    @property
    def unit(self) -> float: ...

    @property
    def gamma(self) -> float: ...

    @property
    def epsilon(self) -> float: ...

    @property
    def max_turns(self) -> int: ...


class Market:
    """The public course of trading. A candidate is any bytes that `price` can cost."""

    def __init__(self, terms: MarketTerms, price: Callable[[bytes], Costs]) -> None:
        self.rounds: list[Round] = []
        self._agents = len(terms.centres)
        self._price = price
        self._rules = Rules(terms.unit, terms.gamma, terms.epsilon, terms.max_turns)
        self._own_cost = terms.bid == "own"

    def open_round(self, kappa: float, coordination_factor: tuple[float, ...]) -> None:
        self.rounds.append(Round(len(self.rounds) + 1, kappa, coordination_factor))

    def propose(self, agent: int, candidate: bytes) -> None:
        now = self.rounds[-1]
        now.proposals[agent] = candidate
        if len(now.proposals) < self._agents:
            return
        now.pool = list(dict.fromkeys(now.proposals[agent] for agent in range(self._agents)))
        now.pool_costs = [self._price(candidate) for candidate in now.pool]
        bids = [
            costs if self._own_cost else effective_costs(now.coordination_factor, costs)
            for costs in now.pool_costs
        ]
        now.auction = Auction(list(zip(*bids, strict=True)), self._rules, self._brackets())

    def _brackets(self) -> list[Bracket]:
        """Valuations vary only as 1/κ, so what one round proves holds in the next."""
        *past, now = self.rounds[-2:]
        if not past or past[0].auction is None:
            return [Bracket()] * self._agents
        factor = exact(past[0].kappa) / exact(now.kappa)
        return [bracket.times(factor) for bracket in past[0].auction.brackets]
