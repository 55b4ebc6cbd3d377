"""A centre's part in the rounds of amendments: what it offers, and how it bids on all offers."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from agents.centre import Centre
from agents.strategy import CentreView, Strategy
from broadcast.mechanism import Turn
from broadcast.messages import Amendments, Bids, Call, Message, Verdict
from ctop_data.concerns.amendments import Amendment, objection_to, parts_of
from ctop_data.concerns.told import Concerns, told
from ctop_data.cost.model import CostModel
from ctop_data.cost.scratch import Move
from ctop_data.errors import broke_the_rules
from taco.amending import Amending

LEAST_GAIN = 2e-5  # of the system cost beyond the background's own; less is not worth an auction
MOST_MOVES = 5000  # in one centre's offers, which then fit in a message


class Amender(Centre):
    def begin(self) -> None:
        self.amending: Amending[Amendment] = self.referee.amending
        self._true = told(self.model, {self.index: self._secrets.concerns})
        variable = np.sum(self.model.price(self.amending.candidate) - self.model.fixed)
        self._least_gain = LEAST_GAIN * abs(float(variable))
        self._found: tuple[object, list[Amendment]] = None, []
        self._costs: tuple[int, list[float]] = 0, []  # a round's number, and its costs by item
        self._valuation: float  # set as each round starts

    def adopt(self, strategy: Strategy) -> None:
        super().adopt(strategy)
        for now in self.amending.rounds[-1:]:
            self._valuation, self._costs = self.valuation(now.kappa), (0, [])

    def speak(self, turn: Turn, sealed: Sequence[Message]) -> Message:
        if turn.kind is Bids:
            return turn.say(answers=self._answers())
        if turn.kind is not Amendments:
            return self._report(turn, self._shortfall())
        given = self._ask(self._strategy.amend)
        try:
            return turn.say(amendments=self._checked(given))
        except ValueError as error:
            raise broke_the_rules(self._role, self._strategy, str(error)) from None

    def observe(self, message: Message) -> None:
        if isinstance(message, Call):
            self._valuation = self.valuation(message.kappa)

    def vet(self, message: Message) -> None:
        """Refuse a log that this centre cannot have had a part in, with the secrets that it has."""
        match message:
            case Bids() if message.sender == self.name and message.answers != self._answers():
                raise self._other_secrets()
            case Verdict() if message.settled and self._shortfall():
                raise self._other_secrets()

    def _view(self) -> CentreView:
        rounds = tuple(self.amending.rounds)
        return replace(super()._view(), amendment_rounds=rounds, find_amendments=self._offers_for)

    def _shortfall(self) -> float | None:
        pays = self.amending.rounds[-1].expenditure(self.index) > 0
        return self._overdraft(self.amending.owed(self.index)) if pays else None

    def _offers_for(self, concerns: Concerns) -> list[Amendment]:
        """Search on the public system cost plus these concerns, and split what is found.

        After a void round the plan is the same, and so are the amendments.
        """
        plan, settled = self.amending.candidate, sum(bool(r.settled) for r in self.amending.rounds)
        if self._found[0] != (settled, concerns):
            is_own = concerns is self._secrets.concerns
            true = self._true if is_own else told(self.model, {self.index: concerns})
            seed = self._seed_of(0), "amend", settled
            better = self._brief.search(true, [1.0] * true.centres, seed, [plan])
            better, parts, moves = self.model.tidied(better), [], 0
            for part in self._uncontested(parts_of(true, plan, better, self._least_gain), true):
                if part not in self.amending.decided and (moves := moves + len(part)) <= MOST_MOVES:
                    parts.append(part)
            self._found = (settled, concerns), parts
        return [*self._found[1]]

    def _uncontested(self, parts: list[Amendment], true: CostModel) -> list[Amendment]:
        """Leave out those that would only undo what another centre has paid for.

        An auction that went against the public cost shows that somebody minds about its flights.
        """
        minded: dict[int, bool] = {}
        for item in (item for now in self.amending.rounds if now.settled for item in now.items):
            if item.lot.is_adopted == (item.public_change > 0):
                is_ours = item.lot.is_adopted and item.proposer == self.index
                minded |= {move.flight: not is_ours for move in item.amendment}
        doubtful = [part for part in parts if any(minded.get(move.flight) for move in part)]
        private = true.private_changes(self.amending.candidate, doubtful)
        idle = {part for part, change in zip(doubtful, private, strict=True) if change >= 0}
        return [part for part in parts if part not in idle]

    def _checked(self, given: Any) -> tuple[Amendment, ...]:
        """Make amendments of a strategy's answer, less those that have been decided on.

        Raises ValueError if they may not be offered.
        """
        try:
            offers = [tuple(sorted(Move(*map(int, move)) for move in each)) for each in given]
        except (TypeError, ValueError):
            raise ValueError("an amendment is a list of (flight, option, delay)") from None
        if sum(map(len, offers)) > MOST_MOVES:
            raise ValueError(f"its amendments may have {MOST_MOVES:,} moves in all")
        if objection := objection_to(self.model, self.amending.candidate, offers):
            raise ValueError(objection)
        return tuple(offer for offer in offers if offer not in self.amending.decided)

    def _answers(self) -> bytes:
        """Its turn in each open auction. The strategy is asked for its costs once a round."""
        now = self.amending.rounds[-1]
        assert now.auctions

        def costs_of(view: CentreView, private: list[float]) -> list[float]:
            pairs = zip(now.items, private, strict=True)
            return [float(self._strategy.cost_of(view, *pair)) for pair in pairs]

        if self._costs[0] != now.number:
            amendments = [item.amendment for item in now.items]
            private = self._true.private_changes(now.candidate, amendments)
            self._costs = now.number, self._ask(costs_of, private)
        lots, costs, index = now.auctions.lots, self._costs[1], self.index
        return bytes(lots[at].answer(index, self._valuation, costs[at]) for at in now.auctions.open)
