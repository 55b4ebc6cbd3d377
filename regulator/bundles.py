"""The paper's phase: rounds of TACo on whole bundles, under oversight.

    update ──▶ search ──▶ auction ⇄ poll ──▶ reports ──▶ update, or over
    RoundStart Proposal   Selection Indifference  Report, Verdict

`regulator/oversight.py` has the regulator's side, and `agents/bidder.py` a centre's.
"""

import math
from collections.abc import Container, Sequence
from fractions import Fraction
from typing import Any, ClassVar

from broadcast.codec import MessageError
from broadcast.mechanism import Legal, RoundRow, Speakers, Turn
from broadcast.messages import (
    BUNDLES,
    CENTRE,
    REGULATOR,
    Exclusion,
    Indifference,
    Message,
    Proposal,
    Report,
    RoundStart,
    Selection,
    Verdict,
)
from ctop_data.errors import some
from regulator.overseen import ROUNDING, Overseen, require
from regulator.policies import Closed
from taco.auction import Auction
from taco.market import Market, Round, effective_weights
from taco.rules import RuleError

STRIKES = 3  # unsettled rounds, from the last of which a guard excludes whoever is short


class BundleReferee(Overseen):
    name = BUNDLES
    messages: ClassVar[dict[type[Message], Speakers]] = {
        RoundStart: REGULATOR,
        Proposal: CENTRE,
        Selection: CENTRE,
        Indifference: CENTRE,
        Report: (CENTRE, REGULATOR),
        Verdict: REGULATOR,
        Exclusion: REGULATOR,
    }
    interruptions = (Exclusion,)

    def begin(self) -> None:
        super().begin()
        self.market = Market(self.terms, self.model.price)
        self.rounds = self.market.rounds
        self.closed: list[Closed] = []
        self.exclusions: dict[str, Exclusion] = {}
        self.stage, self.settled = "update", False
        self._is_final = False

    def due(self) -> list[Turn]:
        centres, number = self.centres, self.round
        match self.stage:
            case "auction":
                ledger = self.auction.ledger
                return [
                    self.turn(centres[ledger.bidder], Selection, round=number, turn=ledger.turns)
                ]
            case "search":
                awaited = self._all_but(self.rounds[-1].proposals)
                return [self.turn(name, Proposal, round=number) for name in awaited]
            case "poll":
                awaited, cycle = (
                    self._all_but(self.auction.polls[-1].answers),
                    self.auction.ledger.cycles,
                )
                return [
                    self.turn(name, Indifference, round=number, cycle=cycle) for name in awaited
                ]
            case "reports":
                return [*self.reports_of(self.present), self.turn(REGULATOR, Verdict, round=number)]
            case "update":
                heeds = self.closed and not (self.closed[-1].settled or self.terms.guarded)
                start = self.turn(REGULATOR, RoundStart, round=number + 1)
                return [*self.reports_of(self.present if heeds else ()), start]
        return []

    def legal(self, turn: Turn) -> Legal | None:
        if turn.kind is Proposal:
            known = [self.plan, *(bundle for last in self.rounds[-2:-1] for bundle in last.pool)]
            bundles = (turn.say(bundle=bundle) for bundle in dict.fromkeys(known))
            return Legal(bundles, "any bundle to which the model has no objection")
        if turn.kind is Selection:
            return Legal(turn.say(option=option) for option in self.auction.fitting())
        if turn.kind is Indifference:
            return Legal(turn.say(indifferent=answer) for answer in (False, True))
        return self.legal_reports(turn) if turn.kind is Report else None

    def check(self, message: Message) -> None:
        match message:
            case Proposal():
                if objection := self.model.objection(message.bundle):
                    raise MessageError(objection)
            case Report():
                self.check_report(message)
            case RoundStart():
                self._check_start(message)
            case Verdict():
                self._check_verdict(message)
            case Exclusion():
                self._check_exclusion(message)

    def apply(self, message: Message) -> None:
        match message:
            case Selection():
                self._select(message)
            case Indifference():
                self.auction.declare(self.centres.index(message.sender), message.indifferent)
            case Proposal():
                self.market.propose(self.centres.index(message.sender), message.bundle)
            case RoundStart():
                self.market.open_round(message.kappa, message.coordination_factor)
                self.round += 1
            case Exclusion():
                self.exclusions[message.centre] = message
                self.market.exclude(self.centres.index(message.centre))
            case Verdict():
                self._close_round(message)
                return
        if (auction := self.rounds[-1].auction) is None:
            self.stage = "search"
        else:
            ledger = auction.ledger
            self.stage = "reports" if ledger.ending else "poll" if ledger.cycle else "auction"

    def summary(self) -> list[RoundRow]:
        agreement, centres = self.agreement(), range(len(self.centres))
        return [
            RoundRow(
                None if now.outcome is None else now.pool[now.outcome],
                [*map(now.expenditure, centres)],
                now is agreement,
                now.kappa,
            )
            for now in self.rounds
        ]

    def add_hints(self, sheet: Any, sealed: Sequence[Message]) -> None:
        """A centre's latest proposal is the best bundle that it has found at its own weights."""
        proposed = [now for now in self.rounds if now.proposals and self.terms.bids_are_private]
        for now in proposed[-1:]:
            for at, bundle in now.proposals.items():
                weights = effective_weights(now.coordination_factor, at)
                sheet.best_plan(self.centres[at], bundle, weights)

    @property
    def hands_on(self) -> bool:
        has_swaps_next = self.terms.airlines and self.terms.phase_names[-1] == self.name
        return self.settled if has_swaps_next else not self._is_final

    @property
    def auction(self) -> Auction:
        auction = self.rounds[-1].auction
        assert auction is not None
        return auction

    @property
    def present(self) -> list[str]:
        return [self.centres[index] for index in self.market.present]

    def expenditure(self, centre: int) -> Fraction:
        return self.rounds[-1].expenditure(centre)

    def agreement(self) -> Round | None:
        """The settled round of least system cost, the earliest on a tie.

        Under guard it is the latest, in which a lie could win the least in transfers. So it is
        with private costs in the bids, which the public system cost leaves out.
        """
        settled = [at for at, closed in enumerate(self.closed) if closed.settled]
        if not settled:
            return None
        if self.terms.bids_are_private:
            return self.rounds[settled[-1]]
        order = reversed(settled) if self.terms.guarded else settled
        return self.rounds[min(order, key=lambda at: self.closed[at].system_cost)]

    def is_strict(self, number: int) -> bool:
        """Whether a centre that is short in this round is excluded for stalling."""
        unsettled = sum(not closed.settled for closed in self.closed[: number - 1])
        return self.terms.guarded and unsettled + 1 >= STRIKES

    def ending(self, settled: bool) -> dict[str, bool]:
        """The fields by which this verdict on the current round says what follows.

        A later phase needs an agreement to start from, and every centre.
        """
        is_last = self._is_last(settled)
        is_followed = self.terms.phase_names[-1] != self.name and not self.exclusions
        hands_on = is_last and is_followed and (settled or self.settled)
        is_said = self.terms.policy == "custom"
        return {"final": is_last and not hands_on, "hands_on": hands_on and is_said}

    def _is_last(self, settled: bool) -> bool:
        at_a_limit = self.rounds[-1].outcome is None or self.round >= self.terms.max_rounds
        assert self.rulings
        return at_a_limit or self.rulings.is_over([*self.closed, self._closing(settled)])

    def _all_but(self, heard: Container[int]) -> list[str]:
        return [self.centres[index] for index in self.rounds[-1].bidders if index not in heard]

    def _closing(self, settled: bool) -> Closed:
        """The current round's public facts, if it were to get this verdict."""
        now = self.rounds[-1]
        costs = () if now.outcome is None else now.pool_costs[now.outcome]
        cost, paid = math.fsum(costs) if costs else math.inf, tuple(now.expenditures())
        return Closed(now.kappa, now.coordination_factor, settled, cost, any(paid), costs, paid)

    def _select(self, selection: Selection) -> None:
        auction = self.auction
        try:
            auction.select(selection.option)
        except RuleError as error:
            fits = f"option {some(auction.fitting(), 30)} would fit"
            if auction.brackets:
                bracket = auction.brackets[auction.ledger.bidder]
                fits += f", at {bracket.in_words(self.rounds[-1].kappa)}"
            raise MessageError(f"{error}; {fits}") from None

    def _close_round(self, verdict: Verdict) -> None:
        is_last = verdict.final or verdict.hands_on
        if self.terms.policy != "custom" and self.terms.phase_names[-1] != self.name:
            is_last = self._is_last(verdict.settled)
        self.closed.append(self._closing(verdict.settled))
        self.settled |= verdict.settled
        self.stage, self._is_final = "over" if is_last else "update", verdict.final
        if is_last and (agreement := self.agreement()):
            self.plan = agreement.pool[agreement.outcome or 0]

    def _check_start(self, start: RoundStart) -> None:
        factor = start.coordination_factor
        require("the number of weights", len(factor), len(self.centres))
        if self.rulings:
            kappa, due = self.rulings.opening(self.terms.kappa, self.closed)
            require("κ", start.kappa, kappa)
            if not (self.closed and self.rulings.heeds_shares(self.closed[-1])):
                require("w", factor, due)
            elif shares := self.rulings.shares_behind(self.closed, factor):
                self._check_shares(shares)

    def _check_shares(self, shares: Sequence[float]) -> None:
        """Check the form of a step of w, which is all that can be checked of sealed shortfalls."""
        if abs(math.fsum(shares) - 1) > ROUNDING or min(shares) < -ROUNDING:
            raise MessageError("the step of w is not one unit shared out as the policy says")
        paid = self.rounds[-1].expenditures()
        for name, share, expenditure in zip(self.centres, shares, paid, strict=True):
            if share > ROUNDING and expenditure <= 0:
                raise MessageError(f"{name} gains weight for a shortfall, but paid nothing")
            if self.terms.reports == "binary" and ROUNDING < share < max(shares) - ROUNDING:
                raise MessageError("the centres that fell short do not gain equal weight")

    def _check_verdict(self, verdict: Verdict) -> None:
        now = self.rounds[-1]
        if not any(now.expenditures()):  # then nobody can be short
            require("settled", verdict.settled, now.outcome is not None)
        for field, due in self.ending(verdict.settled).items() if self.rulings else ():
            require(field, getattr(verdict, field), due)
        if any(now.expenditure(self.centres.index(name)) > 0 for name in self.exclusions):
            require("settled", verdict.settled, False)

    def _check_exclusion(self, exclusion: Exclusion) -> None:
        """The log has no clock, so silence cannot be checked."""
        name = exclusion.centre
        if not self.terms.guarded or self.stage not in ("search", "reports"):
            raise MessageError("nobody can be excluded now")
        require("the round", exclusion.round, self.round)
        if name not in self.present or len(self.present) == 1:
            raise MessageError(f"{name} is no centre that can be excluded")
        pays = self.expenditure(self.centres.index(name)) > 0
        if exclusion.reason == "stalling" and not (pays and self.is_strict(exclusion.round)):
            raise MessageError(f"{name} cannot have stalled")
