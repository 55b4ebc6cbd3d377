"""A centre's part in the rounds of amendments: what it offers, and how it bids on all offers."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from agents.search import Search, SearchName, search
from ctop_data.cost.amendments import Amendment, objection_to, parts_of
from ctop_data.cost.concerns import Concerns, told
from ctop_data.cost.model import CostModel
from ctop_data.cost.tryout import Move
from taco.amending import Amending, Item

LEAST_GAIN = 2e-5  # of the system cost beyond the background's own; less is not worth an auction
MOST_MOVES = 5000  # in one centre's offers, which then fit in a message


class Amender:
    """It follows the public `amending`, and adds what only this centre knows."""

    def __init__(
        self, amending: Amending[Amendment], model: CostModel, index: int, concerns: Concerns
    ) -> None:
        self.amending = amending
        self._model = model
        self._index = index
        self._concerns = concerns
        self._true = told(model, {index: concerns})
        variable = np.sum(model.price(amending.candidate) - model.fixed)
        self._least_gain = LEAST_GAIN * abs(float(variable))
        self._found: tuple[object, list[Amendment]] = None, []
        self._costs: tuple[int, list[float]] = 0, []  # a round's number, and its costs by item

    def found(
        self, concerns: Concerns, which: SearchName | Search, seed: object
    ) -> list[Amendment]:
        """Search on the public system cost plus these concerns, and split what is found.

        After a void round the plan is the same, and so are the amendments.
        """
        plan, settled = self.amending.candidate, sum(bool(r.settled) for r in self.amending.rounds)
        if self._found[0] != (settled, concerns):
            is_own = concerns is self._concerns
            true = self._true if is_own else told(self._model, {self._index: concerns})
            better = search(which, true, [1.0] * true.centres, (seed, "amend", settled), [plan])
            better, parts, moves = self._model.tidied(better), [], 0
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
                is_ours = item.lot.is_adopted and item.proposer == self._index
                minded |= {move.flight: not is_ours for move in item.amendment}
        doubtful = [part for part in parts if any(minded.get(move.flight) for move in part)]
        private = true.private_changes(self.amending.candidate, doubtful)
        idle = {part for part, change in zip(doubtful, private, strict=True) if change >= 0}
        return [part for part in parts if part not in idle]

    def checked(self, given: Any) -> list[Amendment]:
        """Make amendments of a strategy's answer, less those that have been decided on.

        Raises ValueError if they may not be offered.
        """
        try:
            offers = [tuple(sorted(Move(*map(int, move)) for move in each)) for each in given]
        except (TypeError, ValueError):
            raise ValueError("an amendment is a list of (flight, option, delay)") from None
        if sum(map(len, offers)) > MOST_MOVES:
            raise ValueError(f"its amendments may have {MOST_MOVES:,} moves in all")
        if objection := objection_to(self._model, self.amending.candidate, offers):
            raise ValueError(objection)
        return [offer for offer in offers if offer not in self.amending.decided]

    def answers(
        self,
        valuation: float,
        costs_of: Callable[[Sequence[Item[Amendment]], list[float]], list[float]],
    ) -> bytes:
        """Its turn in each open auction. `costs_of` is asked once, with its private changes."""
        now = self.amending.rounds[-1]
        assert now.auctions
        if self._costs[0] != now.number:
            amendments = [item.amendment for item in now.items]
            private = self._true.private_changes(now.candidate, amendments)
            self._costs = now.number, costs_of(now.items, private)
        lots, costs = now.auctions.lots, self._costs[1]
        return bytes(lots[at].answer(self._index, valuation, costs[at]) for at in now.auctions.open)
