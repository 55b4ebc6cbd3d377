"""The public record: all that follows from the bus log, and the rules that each message must meet.

The regulator, the bus, a replay and the privacy estimators all follow a run through this class.
It holds no secret. A message that it refuses leaves it as it was.
"""

import math
from collections import Counter
from typing import Literal

from broadcast.codec import MessageError
from broadcast.messages import (
    REGULATOR,
    AnyMessage,
    Indifference,
    Opening,
    Proposal,
    RoundStart,
    Selection,
    Terms,
    Verdict,
)
from ctop_data.cost.model import CostModel
from regulator.policies import Closed, next_factor, policy_of, shares_behind
from taco.auction import Auction
from taco.market import Market, Round
from taco.rules import RuleError

Stage = Literal["opening", "update", "search", "auction", "poll", "reports", "over"]

ROUNDING = 1e-9
_DUE: dict[Stage, type] = {
    "opening": Opening,
    "update": RoundStart,
    "search": Proposal,
    "auction": Selection,
    "poll": Indifference,
    "reports": Verdict,
}


class Record:
    def __init__(self, terms: Terms, model: CostModel) -> None:
        self.terms = terms
        self.policy = policy_of(terms)
        self.stage: Stage = "opening"
        self.closed: list[Closed] = []
        self.sent: Counter[str] = Counter()
        self._model = model
        self._market = Market(terms, model.price)
        self.rounds: list[Round] = self._market.rounds

    @property
    def auction(self) -> Auction:
        auction = self.rounds[-1].auction
        assert auction is not None
        return auction

    def awaited(self) -> list[str]:
        """Who may publish now."""
        centres = self.terms.centres
        if self.stage == "auction":
            return [centres[self.auction.ledger.bidder]]
        if self.stage in ("search", "poll"):
            searching = self.stage == "search"
            heard = self.rounds[-1].proposals if searching else self.auction.polls[-1].answers
            return [name for index, name in enumerate(centres) if index not in heard]
        return [] if self.stage == "over" else [REGULATOR]

    def agreement(self) -> Round | None:
        """The settled round of least system cost, the earliest on a tie."""
        settled = [(c.system_cost, at) for at, c in enumerate(self.closed) if c.settled]
        return self.rounds[min(settled)[1]] if settled else None

    def agreed_bundle(self) -> bytes:
        """With no agreement, the flights stay as filed, or take the FAA's plan for a program."""
        agreement = self.agreement()
        return agreement.pool[agreement.outcome or 0] if agreement else self._model.fallback

    def closing(self, settled: bool) -> Closed:
        now = self.rounds[-1]
        cost = math.inf if now.outcome is None else math.fsum(now.pool_costs[now.outcome])
        return Closed(now.kappa, now.coordination_factor, settled, cost, any(now.expenditures()))

    def would_end(self, settled: bool) -> bool:
        """Whether this verdict on the current round is the last."""
        at_a_limit = self.rounds[-1].outcome is None or len(self.rounds) >= self.terms.max_rounds
        return at_a_limit or self.policy.is_over([*self.closed, self.closing(settled)])

    def apply(self, message: AnyMessage) -> None:
        """Take in the next message, or raise MessageError if the rules do not allow it."""
        sender = message.sender
        if type(message) is not _DUE.get(self.stage) or sender not in self.awaited():
            due = _DUE.get(self.stage)
            now = f"{due.__name__} is due from {', '.join(self.awaited())}" if due else "it is over"
            raise MessageError(f"{sender}'s {type(message).__name__} is out of turn: {now}")
        _require("the sequence number", message.sequence, self.sent[sender])
        match message:
            case Selection():
                self._select(message)
            case Indifference():
                _require("the round", message.round, len(self.rounds))
                _require("the cycle", message.cycle, self.auction.ledger.cycles)
                self.auction.declare(self.terms.centres.index(sender), message.indifferent)
                self._follow_auction()
            case Proposal():
                self._propose(message)
            case RoundStart():
                self._start_round(message)
            case Verdict():
                self._close_round(message)
            case Opening():
                if message.terms != self.terms:
                    raise MessageError("it opens another negotiation: its terms differ")
                self.stage = "update"
        self.sent[sender] += 1

    def _start_round(self, start: RoundStart) -> None:
        _require("the round", start.round, len(self.rounds) + 1)
        factor, centres = start.coordination_factor, len(self.terms.centres)
        _require("the number of weights", len(factor), centres)
        if not self.closed:
            _require("κ", start.kappa, self.terms.kappa)
            _require("w", factor, (0.0,) * centres)
        else:
            last = self.closed[-1]
            _require("κ", start.kappa, self.policy.next_kappa(self.closed))
            if last.settled:
                _require("w", factor, next_factor(self.policy, last, [0.0] * centres))
            else:
                self._check_shares(shares_behind(self.policy, last, factor))
        self._market.open_round(start.kappa, factor)
        self.stage = "search"

    def _check_shares(self, shares: list[float]) -> None:
        """The shortfalls are sealed, so only the form of the step can be checked."""
        if abs(math.fsum(shares) - 1) > ROUNDING or min(shares) < -ROUNDING:
            raise MessageError("the step of w is not one unit shared out as the policy says")
        paid = self.rounds[-1].expenditures()
        for name, share, expenditure in zip(self.terms.centres, shares, paid, strict=True):
            if share > ROUNDING and expenditure <= 0:
                raise MessageError(f"{name} gains weight for a shortfall, but paid nothing")
            if self.terms.reports == "binary" and ROUNDING < share < max(shares) - ROUNDING:
                raise MessageError("the centres that fell short do not gain equal weight")

    def _propose(self, proposal: Proposal) -> None:
        _require("the round", proposal.round, len(self.rounds))
        if objection := self._model.objection(proposal.bundle):
            raise MessageError(objection)
        self._market.propose(self.terms.centres.index(proposal.sender), proposal.bundle)
        if self.rounds[-1].auction:
            self._follow_auction()

    def _select(self, selection: Selection) -> None:
        auction = self.auction
        _require("the round", selection.round, len(self.rounds))
        _require("the turn", selection.turn, auction.ledger.turns)
        try:
            auction.select(selection.option)
        except RuleError as error:
            raise MessageError(str(error)) from None
        self._follow_auction()

    def _follow_auction(self) -> None:
        ledger = self.auction.ledger
        self.stage = "reports" if ledger.ending else "poll" if ledger.cycle else "auction"

    def _close_round(self, verdict: Verdict) -> None:
        _require("the round", verdict.round, len(self.rounds))
        closing = self.closing(verdict.settled)
        if not closing.traded:  # then nobody can be short
            _require("settled", verdict.settled, self.rounds[-1].outcome is not None)
        _require("final", verdict.final, self.would_end(verdict.settled))
        self.closed.append(closing)
        self.stage = "over" if verdict.final else "update"


def _require(what: str, given: object, due: object) -> None:
    if given != due:
        raise MessageError(f"{what} is {given}, where the rules give {due}")
