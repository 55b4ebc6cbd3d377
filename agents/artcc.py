"""One centre as a state machine: it observes the bus log in order, and says what it owes.

Its state is a function of its secrets, its seed and the log. Speaking changes nothing that
matters, so a restarted centre reads the log again and carries on.
"""

from agents.search import SearchName, search
from agents.secrets import Secrets
from broadcast.messages import (
    AnyMessage,
    Indifference,
    Proposal,
    Report,
    RoundStart,
    Selection,
    Terms,
    Verdict,
)
from ctop_data.cost.model import CostModel
from ctop_data.errors import InputError
from taco.auction import Auction
from taco.bracket import Valuation
from taco.market import Market, effective_weights


class Artcc:
    def __init__(
        self,
        name: str,
        terms: Terms,
        model: CostModel,
        secrets: Secrets,
        search: SearchName,
        seed: int,
    ) -> None:
        self.name = name
        self.finished = False
        self._index = terms.centres.index(name)
        self._terms = terms
        self._model = model
        self._secrets = secrets
        self._search = search
        self._seed = seed
        self._sent = 0
        self._settled = True  # of the last round; there is nothing to check before the first
        self._valuation: Valuation  # set as each round starts
        self._market = Market(terms, model.price)

    def observe(self, message: AnyMessage) -> None:
        """Take in the next message of the log, which the bus has checked."""
        mine = message.sender == self.name
        self._sent += mine
        match message:
            case Selection():
                self._auction.select(message.option)
                if mine and not self._auction.brackets[self._index].holds(self._valuation):
                    raise self._other_secrets()
            case Indifference():
                if mine and message.indifferent != self._is_indifferent():
                    raise self._other_secrets()
                self._auction.declare(
                    self._terms.centres.index(message.sender), message.indifferent
                )
            case Proposal():
                self._market.propose(self._terms.centres.index(message.sender), message.bundle)
            case RoundStart():
                self._check_weight(message)
                self._market.open_round(message.kappa, message.coordination_factor)
                context = f"{self._terms.scenario} {self._seed} {self.name}"
                self._valuation = self._secrets.valuation(message.kappa, self._terms, context)
            case Verdict():
                if message.settled and self._report().short:
                    raise self._other_secrets()
                self._settled, self.finished = message.settled, message.final

    def speak(self) -> list[AnyMessage]:
        """What this centre owes now. A Report is for the regulator, and the rest for the bus."""
        if self.finished or not self._market.rounds:
            return []
        now = self._market.rounds[-1]
        header = self.name, self._sent, now.number
        if self._index not in now.proposals:
            return [Proposal(*header, self._propose())]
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

    def _is_indifferent(self) -> bool:
        return self._auction.polls[-1].answer(self._index, self._valuation)

    def _propose(self) -> bytes:
        """Minimise the effective cost, building on the last agreement and the pool it came from."""
        *past, now = self._market.rounds[-2:]
        known = []
        for last in past:
            assert last.outcome is not None
            known = [last.pool[last.outcome], *last.pool]
        weights = effective_weights(now.coordination_factor, self._index)
        seed = self._seed, self._index, now.number
        return search(self._search, self._model, weights, seed, known)

    def _report(self) -> Report:
        expenditure = self._auction.ledger.expenditure(self._index)
        header = self.name, len(self._market.rounds)
        if self._secrets.covers(expenditure):
            return Report(*header, short=False)
        if self._terms.reports == "binary":
            return Report(*header, short=True)
        return Report(*header, short=True, multiple=float(expenditure) / self._secrets.reserve)

    @property
    def _auction(self) -> Auction:
        auction = self._market.rounds[-1].auction
        assert auction is not None
        return auction

    def _check_weight(self, start: RoundStart) -> None:
        """Some centre was paid, and so gained only the equal share. More means a shortfall."""
        if not self._settled:
            before = self._market.rounds[-1].coordination_factor
            steps = [new - old for old, new in zip(before, start.coordination_factor, strict=True)]
            if steps[self._index] > min(steps) + 1e-9 and not self._report().short:
                raise self._other_secrets()

    def _other_secrets(self) -> InputError:
        return InputError(
            f"{self.name}'s earlier moves do not fit the reserve and key that it has now",
            "give the ones that the run began with",
        )
