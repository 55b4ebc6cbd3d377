"""One centre as a state machine: it observes the bus log in order, and says what it owes.

Its state is a function of its secrets, its seed and the log. Speaking changes nothing that
matters, so a restarted centre reads the log again and carries on.
"""

import math
from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any

from agents.search import Search, SearchName, checked_bundle, own_random_stream, search
from agents.secrets import Secrets
from agents.strategy import HONEST, CentreView, Strategy
from broadcast.messages import (
    AnyMessage,
    Exclusion,
    Indifference,
    Proposal,
    Report,
    RoundStart,
    Selection,
    Terms,
    Verdict,
)
from ctop_data.cost.model import CostModel
from ctop_data.errors import InputError, blamed_on, broke_the_rules
from taco.auction import Auction
from taco.bracket import Valuation
from taco.market import Market
from taco.rules import exact

LEAST_CLAIM = 1e-100


class Artcc:
    def __init__(
        self,
        name: str,
        terms: Terms,
        model: CostModel,
        secrets: Secrets,
        search: SearchName | Search,
        seed: int,
        strategy: Strategy = HONEST,
    ) -> None:
        self.name = name
        self.finished = False
        self.defaults: set[int] = set()  # the settled rounds that it could not pay for
        self._index = terms.centres.index(name)
        self._terms = terms
        self._model = model
        self._secrets = secrets
        self._search = search
        self._seed = seed
        self._strategy = strategy
        self._role = f"{name}'s strategy"
        self._sent = 0
        self._settled = True  # of the last round; there is nothing to check before the first
        self._valuation: Valuation  # set as each round starts
        self._market = Market(terms, model.price)

    def observe(self, message: AnyMessage) -> None:
        """Take in the next message of the log, which the bus has checked."""
        mine, index_of = message.sender == self.name, self._terms.centres.index
        self._sent += mine
        match message:
            case Selection():
                self._auction.select(message.option)
                if mine and not self._auction.brackets[self._index].holds(self._valuation):
                    raise self._other_secrets()
            case Indifference():
                if mine and message.indifferent != self._is_indifferent():
                    raise self._other_secrets()
                self._auction.declare(index_of(message.sender), message.indifferent)
            case Proposal():
                self._market.propose(index_of(message.sender), message.bundle)
            case RoundStart():
                self._check_weight(message)
                self._market.open_round(message.kappa, message.coordination_factor)
                if not self._terms.guarded:
                    self._valuation = self._bid()
            case Exclusion():
                self._market.exclude(index_of(message.centre))
            case Verdict():
                if message.settled and self._report().short:
                    raise self._other_secrets()
                paid = self._market.rounds[-1].expenditure(self._index)
                if message.settled and not self._secrets.can_pay(paid):
                    self.defaults.add(message.round)
                self._settled, self.finished = message.settled, message.final

    def speak(self) -> list[AnyMessage]:
        """What this centre owes now. A Report is for the regulator, and the rest for the bus."""
        if self.finished or not self._market.rounds or self._index not in self._market.present:
            return []
        now = self._market.rounds[-1]
        header = self.name, self._sent, now.number
        if self._index not in now.proposals:
            return [] if (bundle := self._propose()) is None else [Proposal(*header, bundle)]
        if now.auction is None:
            return []
        ledger = now.auction.ledger
        if ledger.ending:
            return [self._report()]
        if not ledger.cycle:
            if ledger.bidder != self._index:
                return []
            return [Selection(*header, ledger.turns, now.auction.choice(self._valuation))]
        if self._index in now.auction.polls[-1].answers:
            return []
        return [Indifference(*header, ledger.cycles, self._is_indifferent())]

    def _propose(self) -> bytes | None:
        if (found := self._ask(self._strategy.propose)) is None:
            return None
        return checked_bundle(found, self._model, self._role, self._strategy)

    def _searched(self, weights: Sequence[float]) -> bytes:
        """Search under these weights, building on the last round's outcome and pool."""
        *past, now = self._market.rounds[-2:]
        known = [bundle for last in past for bundle in (last.pool[last.outcome or 0], *last.pool)]
        if len(weights) != len(self._terms.centres) or not all(map(math.isfinite, weights)):
            raise ValueError("a search takes one finite weight for each centre")
        revision = [self._terms.revision.number] if self._terms.revision else []
        seed = self._seed, self._index, now.number, *revision
        return search(self._search, self._model, weights, seed, known)

    def _bid(self) -> Valuation:
        """This round's valuation, which must fit the selections that the centre has made so far."""
        *past, now = self._market.rounds[-2:]
        as_if = self._reserve_in(self._ask(self._strategy.bid), most=1 / LEAST_CLAIM)
        context = f"{self._terms.scenario} {self._seed} {self.name}"
        for last in past:
            then = self._secrets.valuation(last.kappa, self._terms, context, as_if)
            if last.auction and not last.auction.brackets[self._index].holds(then):
                why = "its new valuation does not fit its selections so far"
                raise broke_the_rules(self._role, self._strategy, why)
        return self._secrets.valuation(now.kappa, self._terms, context, as_if)

    def _is_indifferent(self) -> bool:
        by_its_bids = self._auction.polls[-1].answer(self._index, self._valuation)
        return bool(self._ask(self._strategy.is_indifferent, by_its_bids))

    def _report(self) -> Report:
        """What the centre tells the regulator of its shortfall in this round."""
        expenditure = self._market.rounds[-1].expenditure(self._index)
        header, claim = (self.name, len(self._market.rounds)), math.inf
        if expenditure > 0:
            claim = self._reserve_in(self._ask(self._strategy.report, float(expenditure)), math.inf)
        if claim == math.inf or expenditure <= exact(claim):
            return Report(*header, short=False)
        if self._terms.reports == "binary":
            return Report(*header, short=True)
        return Report(*header, short=True, multiple=float(expenditure) / claim)

    def _ask(self, question: Callable[..., Any], *facts: object) -> Any:
        """Call a method of the strategy, with the centre's view and a seeded `random`."""
        rounds = tuple(self._market.rounds)
        own = self._secrets.balance, self._searched
        view = CentreView(self.name, self._terms, self._model, rounds, *own)
        if type(self._strategy) is Strategy:
            return question(view, *facts)
        seed = self._seed, self._index, len(rounds), "strategy"
        with own_random_stream(seed), blamed_on(self._role, self._strategy):
            return question(view, *facts)

    def _reserve_in(self, answer: Any, most: float) -> float:
        """Check a strategy's answer as a reserve. No error repeats it, as it may be true."""
        if isinstance(answer, Real) and (reserve := float(answer)) >= 0:
            return min(max(reserve, LEAST_CLAIM), most)
        raise broke_the_rules(self._role, self._strategy, "a reserve is a number of 0 or more")

    @property
    def _auction(self) -> Auction:
        auction = self._market.rounds[-1].auction
        assert auction is not None
        return auction

    def _check_weight(self, start: RoundStart) -> None:
        """Refuse a log in which this centre gains weight for a shortfall that it does not have.

        Some centre was paid, and so gained only the equal share. More than that means a shortfall.
        """
        if not self._settled and self._terms.policy != "custom":
            before = self._market.rounds[-1].coordination_factor
            steps = [new - old for old, new in zip(before, start.coordination_factor, strict=True)]
            if steps[self._index] > min(steps) + 1e-9 and not self._report().short:
                raise self._other_secrets()

    def _other_secrets(self) -> InputError:
        return InputError(
            f"{self.name}'s earlier moves do not fit the reserve and key that it has now",
            "give the ones that the run began with, and the same strategies, which must answer "
            "alike when they are asked again",
        )
