"""A centre's part in the rounds on bundles: what it proposes, selects and reports."""

import math
from collections.abc import Sequence

from agents.centre import Centre
from agents.search import checked_bundle
from agents.strategy import Strategy
from broadcast.mechanism import Turn
from broadcast.messages import Indifference, Message, Proposal, RoundStart, Selection, Verdict
from ctop_data.concerns.told import told
from ctop_data.errors import broke_the_rules
from taco.auction import Auction
from taco.bracket import Valuation


class Bidder(Centre):
    def begin(self) -> None:
        own = {self.index: self._secrets.concerns} if self.terms.bids_are_private else {}
        self._bidding_model = told(self.model, own)
        self._valuation: Valuation  # set as each round starts

    def adopt(self, strategy: Strategy) -> None:
        super().adopt(strategy)
        if self._rounds and not self.terms.guarded:
            self._valuation = self._bid()

    def speak(self, turn: Turn, sealed: Sequence[Message]) -> Message | None:
        if turn.kind is Selection:
            return turn.say(option=self._choice())
        if turn.kind is Indifference:
            return turn.say(indifferent=self._is_indifferent())
        if turn.kind is not Proposal:
            return self._report(turn, self._shortfall())
        if (found := self._ask(self._strategy.propose)) is None:
            return None
        return turn.say(bundle=checked_bundle(found, self.model, self._role, self._strategy))

    def observe(self, message: Message) -> None:
        if isinstance(message, RoundStart) and not self.terms.guarded:
            self._valuation = self._bid()

    def vet(self, message: Message) -> None:
        """Refuse a log that this centre cannot have had a part in, with the secrets that it has."""
        is_own, fits = message.sender == self.name, True
        match message:
            case Selection() if is_own:
                fits = message.option == self._choice()
            case Indifference() if is_own:
                fits = message.indifferent == self._is_indifferent()
            case Verdict() if message.settled:
                fits = self._shortfall() is None
            case RoundStart():
                fits = not self._gains_weight(message) or self._shortfall() is not None
        if not fits:
            raise self._other_secrets()

    @property
    def _auction(self) -> Auction:
        auction = self._rounds[-1].auction
        assert auction is not None
        return auction

    def _choice(self) -> int:
        """Its best option. After selections that were made for it, the best that still fits."""
        auction, valuation = self._auction, self._valuation
        if self.is_steered and auction.brackets:
            valuation = auction.brackets[self.index].nearest(valuation)
        return auction.choice(valuation, self._private_costs())

    def _is_indifferent(self) -> bool:
        by_its_bids = self._auction.is_indifferent(
            self.index, self._valuation, self._private_costs()
        )
        return bool(self._ask(self._strategy.is_indifferent, by_its_bids))

    def _shortfall(self) -> float | None:
        if (expenditure := self._rounds[-1].expenditure(self.index)) <= 0:
            return None
        return self._overdraft(self.referee.paid_before[self.index] + expenditure)

    def _private_costs(self) -> list[float]:
        """What each bundle of the pool costs this centre beyond its public cost, if anything."""
        if self._bidding_model is self.model:
            return []
        now, at = self._rounds[-1], self.index
        pairs = zip(now.pool, now.pool_costs, strict=True)
        return [self._bidding_model.price(bundle)[at] - costs[at] for bundle, costs in pairs]

    def _searched(self, weights: Sequence[float]) -> bytes:
        """Search under these weights, building on the last round's outcome and pool."""
        *past, now = self._rounds[-2:]
        known = [bundle for last in past for bundle in (last.pool[last.outcome or 0], *last.pool)]
        if len(weights) != len(self.terms.centres) or not all(map(math.isfinite, weights)):
            raise ValueError("a search takes one finite weight for each centre")
        seed = self._seed_of(now.number)
        return self._brief.search(self._bidding_model, weights, seed, known or [self.referee.plan])

    def _bid(self) -> Valuation:
        """This round's valuation, which must fit the selections that the centre has made so far."""
        *past, now = self._rounds[-2:]
        as_if = self._reserve_bid()
        for last in past if not self.is_steered else ():
            for bracket in last.auction.brackets[self.index :][:1] if last.auction else ():
                if not bracket.holds(self._valuation_at(last.kappa, as_if)):
                    fitting = f"at κ = {last.kappa:g} those fit {bracket.in_words(last.kappa)}"
                    why = f"its new valuation does not fit its selections so far; {fitting}"
                    raise broke_the_rules(self._role, self._strategy, why)
        return self._valuation_at(now.kappa, as_if)

    def _gains_weight(self, start: RoundStart) -> bool:
        """Whether this centre gains weight as only one with a shortfall does.

        Some centre was paid, and so gained only the equal share.
        """
        closed = self.referee.closed
        if not closed or closed[-1].settled or self.terms.policy == "custom":
            return False
        pairs = zip(closed[-1].coordination_factor, start.coordination_factor, strict=True)
        steps: list[float] = [new - old for old, new in pairs]
        return steps[self.index] > min(steps) + 1e-9
