"""The public record: all that follows from the bus log, and the rules that each message must meet.

The regulator, the bus, a replay and the privacy estimators all follow a run through this class.
It holds no secret. A message that it refuses leaves it as it was.
"""

import math
from collections import Counter
from fractions import Fraction
from typing import Literal

from broadcast.codec import MessageError
from broadcast.messages import (
    REGULATOR,
    Amendments,
    AnyMessage,
    Bids,
    Call,
    Exclusion,
    Indifference,
    Opening,
    Proposal,
    RoundStart,
    Selection,
    Terms,
    Verdict,
)
from ctop_data.cost.amendments import Amendment, Plans
from ctop_data.cost.model import CostModel
from regulator import amend
from regulator.amend import ROUNDING
from regulator.policies import Closed, Policy, policy_of
from regulator.rulings import Rulings
from taco.amending import Amending, AmendmentRound
from taco.auction import Auction
from taco.market import Market, Round
from taco.rules import RuleError

Stage = Literal[
    "opening", "update", "search", "auction", "poll", "reports", "call", "offers", "bidding", "over"
]

STRIKES = 3  # unsettled rounds, from the last of which a guard excludes whoever is short
_DUE: dict[Stage, type] = {
    "opening": Opening,
    "update": RoundStart,
    "search": Proposal,
    "auction": Selection,
    "poll": Indifference,
    "reports": Verdict,
    "call": Call,
    "offers": Amendments,
    "bidding": Bids,
}


class Record:
    """One negotiation as far as it has come, and the referee of its next message.

    If the terms have a user's own policy and it is not given, its rulings go unchecked.
    """

    def __init__(self, terms: Terms, model: CostModel, policy: Policy | None = None) -> None:
        self.terms = terms
        policy = policy or policy_of(terms)
        carried = terms.revision.coordination_factor if terms.revision else ()
        self.rulings = Rulings(policy, len(terms.centres), carried) if policy else None
        self.exclusions: dict[str, Exclusion] = {}
        self.stage: Stage = "opening"
        self.closed: list[Closed] = []
        self.sent: Counter[str] = Counter()
        self.model = model
        self._market = Market(terms, model.price)
        self.rounds: list[Round] = self._market.rounds  # on whole bundles
        self.amending: Amending[Amendment] | None = None  # under `amend`, once those are over

    @property
    def amendment_rounds(self) -> list[AmendmentRound[Amendment]]:
        return self.amending.rounds if self.amending else []

    @property
    def number(self) -> int:
        """That of the current round. Those of amendments count on from the others."""
        return len(self.rounds) + len(self.amendment_rounds)

    @property
    def auction(self) -> Auction:
        auction = self.rounds[-1].auction
        assert auction is not None
        return auction

    def awaited(self) -> list[str]:
        """Whose message is due now. The regulator may also publish an exclusion out of turn."""
        centres = self.terms.centres
        if self.stage == "auction":
            return [centres[self.auction.ledger.bidder]]
        if self.stage in ("offers", "bidding"):
            now = self.amendment_rounds[-1]
            due = [now.auctions.speaker] if now.auctions else {*range(len(centres))} - {*now.offers}
            return [centres[index] for index in sorted(due)]
        if self.stage in ("search", "poll"):
            searching = self.stage == "search"
            heard = self.rounds[-1].proposals if searching else self.auction.polls[-1].answers
            return [centres[index] for index in self.rounds[-1].bidders if index not in heard]
        return [] if self.stage == "over" else [REGULATOR]

    def agreement(self) -> Round | None:
        """The settled round of least system cost, the earliest on a tie.

        Under guard it is the latest, in which a lie could win the least in transfers. So it is
        with private costs in the bids, which the public system cost leaves out.
        """
        settled = [at for at, closed in enumerate(self.closed) if closed.settled]
        if settled and self.terms.bids_are_private:
            return self.rounds[settled[-1]]
        order = reversed(settled) if self.terms.guarded else settled
        return (
            self.rounds[min(order, key=lambda at: self.closed[at].system_cost)] if settled else None
        )

    def agreed_bundle(self) -> bytes:
        """What flies: the agreement, or else the flights as filed, or a program's fallback."""
        if self.amending:
            return self.amending.candidate
        agreement = self.agreement()
        return agreement.pool[agreement.outcome or 0] if agreement else self.model.fallback

    def standing(self) -> list[Round | AmendmentRound[Amendment]]:
        """The rounds whose payments stand: the agreement, and each settled round of amendments."""
        agreement = self.agreement()
        return [agreement, *(r for r in self.amendment_rounds if r.settled)] if agreement else []

    def expenditure(self, centre: int) -> Fraction:
        return sum((now.expenditure(centre) for now in self.standing()), Fraction(0))

    def closing(self, settled: bool) -> Closed:
        """The current round's public facts, if it were to get this verdict."""
        now = self.rounds[-1]
        costs = () if now.outcome is None else now.pool_costs[now.outcome]
        cost, paid = math.fsum(costs) if costs else math.inf, tuple(now.expenditures())
        return Closed(now.kappa, now.coordination_factor, settled, cost, any(paid), costs, paid)

    def is_strict(self, number: int) -> bool:
        """Whether a centre that is short in this round is excluded for stalling."""
        unsettled = sum(not closed.settled for closed in self.closed[: number - 1])
        return self.terms.guarded and unsettled + 1 >= STRIKES

    def would_end(self, settled: bool) -> bool:
        """Whether this verdict on the current round is the last."""
        if self.amending:
            return amend.is_last(self.amending.rounds, settled)
        has_agreement = settled or any(closed.settled for closed in self.closed)
        return self._ends_bundles(settled) and not (self.terms.policy == "amend" and has_agreement)

    def _ends_bundles(self, settled: bool) -> bool:
        at_a_limit = self.rounds[-1].outcome is None or len(self.rounds) >= self.terms.max_rounds
        assert self.rulings
        return at_a_limit or self.rulings.is_over([*self.closed, self.closing(settled)])

    def apply(self, message: AnyMessage) -> None:
        """Take in the next message, or raise MessageError if the rules do not allow it."""
        sender = message.sender
        is_due = type(message) is _DUE.get(self.stage) and sender in self.awaited()
        if not (is_due or (type(message) is Exclusion and sender == REGULATOR)):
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
            case Call() | Amendments() | Bids():
                self._amend(message)
            case Verdict() if self.amending:
                self._amend(message)
            case Verdict():
                self._close_round(message)
            case Exclusion():
                self._exclude(message)
            case Opening():
                if message.terms != self.terms:
                    raise MessageError("it opens another negotiation: its terms differ")
                self.stage = "update"
        self.sent[sender] += 1

    def _start_round(self, start: RoundStart) -> None:
        _require("the round", start.round, len(self.rounds) + 1)
        factor, centres = start.coordination_factor, len(self.terms.centres)
        _require("the number of weights", len(factor), centres)
        if self.rulings:
            kappa, due = self.rulings.opening(self.terms.kappa, self.closed)
            _require("κ", start.kappa, kappa)
            if not (self.closed and self.rulings.heeds_shares(self.closed[-1])):
                _require("w", factor, due)
            elif shares := self.rulings.shares_behind(self.closed, factor):
                self._check_shares(shares)
        self._market.open_round(start.kappa, factor)
        self.stage = "search"

    def _check_shares(self, shares: list[float]) -> None:
        """Check the form of a step of w, which is all that can be checked of sealed shortfalls."""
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
        if objection := self.model.objection(proposal.bundle):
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

    def _exclude(self, exclusion: Exclusion) -> None:
        """Check and apply an exclusion. The log has no clock, so silence cannot be checked."""
        centres, name = self.terms.centres, exclusion.centre
        if not self.terms.guarded or self.stage not in ("search", "reports"):
            raise MessageError("nobody can be excluded now")
        _require("the round", exclusion.round, len(self.rounds))
        if name not in centres or name in self.exclusions or len(self._market.present) == 1:
            raise MessageError(f"{name} is no centre that can be excluded")
        pays = self.rounds[-1].expenditure(centres.index(name)) > 0
        if exclusion.reason == "stalling" and not (pays and self.is_strict(exclusion.round)):
            raise MessageError(f"{name} cannot have stalled")
        self.exclusions[name] = exclusion
        self._market.exclude(centres.index(name))
        if self.rounds[-1].auction:
            self._follow_auction()

    def _follow_auction(self) -> None:
        ledger = self.auction.ledger
        self.stage = "reports" if ledger.ending else "poll" if ledger.cycle else "auction"

    def _close_round(self, verdict: Verdict) -> None:
        _require("the round", verdict.round, len(self.rounds))
        closing = self.closing(verdict.settled)
        if not closing.traded:  # then nobody can be short
            _require("settled", verdict.settled, self.rounds[-1].outcome is not None)
        if self.rulings:
            _require("final", verdict.final, self.would_end(verdict.settled))
        if any(
            self.rounds[-1].expenditure(self.terms.centres.index(c)) > 0 for c in self.exclusions
        ):
            _require("settled", verdict.settled, False)
        amends = self.terms.policy == "amend" and self._ends_bundles(verdict.settled)
        self.closed.append(closing)
        self.stage = "over" if verdict.final else "call" if amends else "update"

    def _amend(self, message: Call | Amendments | Bids | Verdict) -> None:
        """Check and apply a message of a round of amendments."""
        _require("the round", message.round, self.number + isinstance(message, Call))
        agreed = self.agreement()
        assert agreed
        rules = self.terms.unit, self.terms.allowance
        amending = self.amending or Amending(Plans(self.model), agreed, *rules)
        match message:
            case Call(kappa=kappa, coordination_factor=factor):
                _require("the agreed round", message.agreed, agreed.number)
                amend.check_terms(self.terms, amending.rounds, kappa, factor)
                amending.open_round(message.round, kappa, factor)
            case Amendments():
                offers = amend.checked_offers(message, amending, self.model)
                amending.offer(self.terms.centres.index(message.sender), offers)
            case Bids():
                auctions = amending.rounds[-1].auctions
                assert auctions
                _require("the turn", message.turn, auctions.turns)
                try:
                    auctions.take(message.answers)
                except RuleError as error:
                    raise MessageError(str(error)) from None
            case Verdict():
                if not any(amending.rounds[-1].expenditures()):  # then nobody can be short
                    _require("settled", message.settled, True)
                _require("final", message.final, self.would_end(message.settled))
                amending.close_round(message.settled)
                self.stage = "over" if message.final else "call"
                return
        self.amending, now = amending, amending.rounds[-1]
        self.stage = "reports" if now.has_ended else "bidding" if now.auctions else "offers"


def _require(what: str, given: object, due: object) -> None:
    if given != due:
        raise MessageError(f"{what} is {given}, where the rules give {due}")
