"""Auctions in rounds: each round pools one proposal per agent and auctions the pool.

A guarded market holds everyone to one public valuation, so its auctions play themselves. Only there
can an agent be excluded; the ledger then counts the remaining bidders alone.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Protocol

from taco.auction import Auction
from taco.bracket import Bracket, Valuation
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
    """One round. It has a pool and an auction once every bidder has proposed."""

    number: int
    kappa: float
    coordination_factor: tuple[float, ...]
    bidders: list[int]
    proposals: dict[int, bytes] = field(default_factory=dict)
    pool: list[bytes] = field(default_factory=list)
    pool_costs: list[Costs] = field(default_factory=list)
    auction: Auction | None = None

    @property
    def outcome(self) -> int | None:
        """The position in the pool that the auction ended on."""
        return self.auction.ledger.outcome if self.auction else None

    def expenditure(self, agent: int) -> Fraction:
        if self.auction is None or agent not in self.bidders:
            return Fraction(0)
        return self.auction.ledger.expenditure(self.bidders.index(agent))

    def expenditures(self) -> list[float]:
        return [float(self.expenditure(agent)) for agent in range(len(self.coordination_factor))]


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
    @property
    def guarded(self) -> bool: ...
    @property
    def common_reserve(self) -> float | None: ...
    @property
    def bids_are_private(self) -> bool: ...


class Market:
    """The public course of trading. A candidate is any bytes that `price` can cost."""

    def __init__(self, terms: MarketTerms, price: Callable[[bytes], Costs]) -> None:
        self.rounds: list[Round] = []
        self._agents = len(terms.centres)
        self._price = price
        self._rules = Rules(terms.unit, terms.gamma, terms.epsilon, terms.max_turns)
        self._own_cost = terms.bid == "own"
        self._held_to = terms.common_reserve if terms.guarded else None
        self._is_private = terms.bids_are_private
        self.present = list(range(self._agents))

    def open_round(self, kappa: float, coordination_factor: tuple[float, ...]) -> None:
        self.rounds.append(Round(len(self.rounds) + 1, kappa, coordination_factor, [*self.present]))

    def propose(self, agent: int, candidate: bytes) -> None:
        self.rounds[-1].proposals[agent] = candidate
        self._auction_if_all_are_in()

    def exclude(self, agent: int) -> None:
        """Drop an agent from this round on, or from the next if the auction has been held."""
        self.present.remove(agent)
        if (now := self.rounds[-1]).auction is None:
            now.bidders.remove(agent)
            now.proposals.pop(agent, None)
            self._auction_if_all_are_in()

    def _auction_if_all_are_in(self) -> None:
        now = self.rounds[-1]
        if len(now.proposals) < len(now.bidders):
            return
        now.pool = list(dict.fromkeys(now.proposals[agent] for agent in now.bidders))
        now.pool_costs = [self._price(candidate) for candidate in now.pool]
        by_candidate = [
            costs if self._own_cost else effective_costs(now.coordination_factor, costs)
            for costs in now.pool_costs
        ]
        bids = [[costs[agent] for costs in by_candidate] for agent in now.bidders]
        if self._held_to is None:
            now.auction = Auction(bids, self._rules, None if self._is_private else self._brackets())
            return
        common = 1 / (exact(now.kappa) * exact(self._held_to))
        now.auction = Auction(bids, self._rules)
        now.auction.play_out([Valuation(*common.as_integer_ratio())] * len(bids))

    def _brackets(self) -> list[Bracket]:
        """What is known of the valuations. They vary only as 1/κ, so it carries over."""
        *past, now = self.rounds[-2:]
        if not past or past[0].auction is None:
            return [Bracket()] * self._agents
        factor = exact(past[0].kappa) / exact(now.kappa)
        return [bracket.times(factor) for bracket in past[0].auction.brackets]
