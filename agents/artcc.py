"""One centre as a state machine: it observes the bus log in order, and says what it owes.

Its state is a function of its secrets, its seed and the log. Speaking changes nothing that
matters, so a restarted centre reads the log again and carries on.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from numbers import Real
from typing import Any

from agents.amender import Amender
from agents.search import Search, SearchName, checked_bundle, own_random_stream, search
from agents.secrets import Secrets
from agents.strategy import HONEST, CentreView, Strategy
from broadcast.messages import (
    Amendments,
    AnyMessage,
    Bids,
    Call,
    Exclusion,
    Indifference,
    Proposal,
    Report,
    RoundStart,
    Selection,
    Terms,
    Verdict,
)
from ctop_data.cost.amendments import Amendment, Plans
from ctop_data.cost.concerns import Concerns, told
from ctop_data.cost.model import CostModel
from ctop_data.cost.tryout import Move
from ctop_data.errors import InputError, blamed_on, broke_the_rules
from taco.amending import Amending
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
        own = {self._index: secrets.concerns} if terms.bids_are_private else {}
        self._bidding_model = told(model, own)  # on whole bundles
        self._amender: Amender | None = None

    def observe(self, message: AnyMessage) -> None:
        """Take in the next message of the log, which the bus has checked."""
        mine, index_of = message.sender == self.name, self._terms.centres.index
        self._sent += mine
        match message:
            case Call() | Amendments() | Bids():
                self._observe_amending(message)
            case Verdict() if self._amender:
                self._observe_amending(message)
            case Selection():
                if mine and self._terms.bids_are_private and message.option != self._choice():
                    raise self._other_secrets()
                self._auction.select(message.option)
                brackets = self._auction.brackets
                if mine and brackets and not brackets[self._index].holds(self._valuation):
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
        if self._amender:
            return self._speak_on_amendments(self._amender)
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
            return [Selection(*header, ledger.turns, self._choice())]
        if self._index in now.auction.polls[-1].answers:
            return []
        return [Indifference(*header, ledger.cycles, self._is_indifferent())]

    def _observe_amending(self, message: Call | Amendments | Bids | Verdict) -> None:
        if isinstance(message, Call) and not self._amender:
            agreed = self._market.rounds[message.agreed - 1]
            amending = Amending(Plans(self._model), agreed, self._terms.unit, self._terms.allowance)
            self._amender = Amender(amending, self._model, self._index, self._secrets.concerns)
        assert self._amender
        amending = self._amender.amending
        match message:
            case Call():
                amending.open_round(message.round, message.kappa, message.coordination_factor)
                self._valuation = self._valuation_at(message.kappa, self._reserve_bid())
            case Amendments():
                offers = [tuple(map(Move._make, each)) for each in message.amendments]
                amending.offer(self._terms.centres.index(message.sender), offers)
            case Bids():
                if message.sender == self.name and message.answers != self._answers(self._amender):
                    raise self._other_secrets()
                auctions = amending.rounds[-1].auctions
                assert auctions
                auctions.take(message.answers)
            case Verdict():
                if message.settled and self._report().short:
                    raise self._other_secrets()
                amending.close_round(message.settled)
                can_pay = self._secrets.can_pay(amending.paid[self._index])
                self.defaults = set() if can_pay else {amending.agreed.number}
                self.finished = message.final

    def _speak_on_amendments(self, amender: Amender) -> list[AnyMessage]:
        now = amender.amending.rounds[-1]
        header = self.name, self._sent, now.number
        if self._index not in now.offers:
            given = self._ask(self._strategy.amend)
            try:
                return [Amendments(*header, tuple(amender.checked(given)))]
            except ValueError as error:
                raise broke_the_rules(self._role, self._strategy, str(error)) from None
        if now.has_ended:
            return [self._report()]
        if now.auctions and now.auctions.speaker == self._index:
            return [Bids(*header, now.auctions.turns, self._answers(amender))]
        return []

    def _answers(self, amender: Amender) -> bytes:
        def ask(view: CentreView, items: Sequence[Any], private: list[float]) -> list[float]:
            pairs = zip(items, private, strict=True)
            return [float(self._strategy.cost_of(view, *pair)) for pair in pairs]

        return amender.answers(float(self._valuation), partial(self._ask, ask))

    def _found_amendments(self, concerns: Concerns) -> list[Amendment]:
        return (
            self._amender.found(concerns, self._search, self._seed_of(0)) if self._amender else []
        )

    def _choice(self) -> int:
        return self._auction.choice(self._valuation, self._private_costs())

    def _private_costs(self) -> list[float]:
        """What each bundle of the pool costs this centre beyond its public cost, if anything."""
        if self._bidding_model is self._model:
            return []
        now, at = self._market.rounds[-1], self._index
        pairs = zip(now.pool, now.pool_costs, strict=True)
        return [self._bidding_model.price(bundle)[at] - costs[at] for bundle, costs in pairs]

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
        return search(self._search, self._bidding_model, weights, self._seed_of(now.number), known)

    def _seed_of(self, number: int) -> tuple[int, ...]:
        revision = [self._terms.revision.number] if self._terms.revision else []
        return self._seed, self._index, number, *revision

    def _bid(self) -> Valuation:
        """This round's valuation, which must fit the selections that the centre has made so far."""
        *past, now = self._market.rounds[-2:]
        as_if = self._reserve_bid()
        for last in past:
            brackets = last.auction.brackets if last.auction else []
            if brackets and not brackets[self._index].holds(self._valuation_at(last.kappa, as_if)):
                why = "its new valuation does not fit its selections so far"
                raise broke_the_rules(self._role, self._strategy, why)
        return self._valuation_at(now.kappa, as_if)

    def _reserve_bid(self) -> float:
        return self._reserve_in(self._ask(self._strategy.bid), most=1 / LEAST_CLAIM)

    def _valuation_at(self, kappa: float, as_if: float) -> Valuation:
        context = f"{self._terms.scenario} {self._seed} {self.name}"
        return self._secrets.valuation(kappa, self._terms, context, as_if)

    def _is_indifferent(self) -> bool:
        by_its_bids = self._auction.is_indifferent(
            self._index, self._valuation, self._private_costs()
        )
        return bool(self._ask(self._strategy.is_indifferent, by_its_bids))

    def _report(self) -> Report:
        """What the centre tells the regulator of its shortfall in this round."""
        now = self._amender.amending.rounds[-1] if self._amender else self._market.rounds[-1]
        header, claim = (self.name, now.number), math.inf
        if (expenditure := now.expenditure(self._index)) > 0 and self._amender:
            expenditure = self._amender.amending.owed(self._index)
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
        amending = tuple(self._amender.amending.rounds) if self._amender else ()
        own = self._secrets.balance, self._searched, self._secrets.concerns
        view = CentreView(
            self.name, self._terms, self._model, rounds, *own, amending, self._found_amendments
        )
        if type(self._strategy) is Strategy:
            return question(view, *facts)
        seed = self._seed, self._index, view.round, "strategy"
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
        secrets = "reserve, key and concerns" if self._terms.private_costs else "reserve and key"
        return InputError(
            f"{self.name}'s earlier moves do not fit the {secrets} that it has now",
            "give the ones that the run began with, and the same strategies, which must answer "
            "alike when they are asked again",
        )
