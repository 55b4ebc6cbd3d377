"""What a centre proposes, how it bids and what it reports."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from broadcast.messages import Terms
from ctop_data.concerns.amendments import Amendment
from ctop_data.concerns.told import NO_CONCERNS, Concerns
from ctop_data.cost.model import CostModel
from ctop_data.program.delay_costs import DelayCosts
from taco.amending import AmendmentRound, Item
from taco.market import Round, effective_weights


@dataclass(frozen=True)
class CentreView:
    """All that a centre may know: public facts, and its own reserve and concerns.

    `rounds` ends with the one under way. `search` gives the centre's best bundle for any weights on
    the centres' costs, and `model.price` any bundle's public costs.

    In a round of amendments, `amending` is that round, and its `candidate` the plan as it stands.
    `amendment_rounds` ends with it. `find_amendments` gives those that would be best for a centre
    with any concerns. `referee` is the public state of the phase under way, whichever that is.
    """

    name: str
    terms: Terms
    model: CostModel = field(repr=False)
    rounds: Sequence[Round] = field(repr=False)
    reserve: float = field(repr=False)
    search: Callable[[Sequence[float]], bytes] = field(repr=False)
    concerns: Concerns = field(default=NO_CONCERNS, repr=False)
    amendment_rounds: Sequence[AmendmentRound[Amendment]] = field(default=(), repr=False)
    find_amendments: Callable[[Concerns], list[Amendment]] = field(default=lambda _: [], repr=False)
    referee: Any = field(default=None, repr=False)

    @property
    def index(self) -> int:
        return self.terms.centres.index(self.name)

    @property
    def amending(self) -> AmendmentRound[Amendment] | None:
        return self.amendment_rounds[-1] if self.amendment_rounds else None

    @property
    def round(self) -> int:
        if self.referee:
            return int(self.referee.number)
        return self.amending.number if self.amending else len(self.rounds)

    @property
    def fitting_reserves(self) -> tuple[float, float]:
        """The least and the greatest reserve that `bid` may give, after the earlier rounds' bids.

        A reserve at either end may just miss. So may any under a distortion, which is secret.
        """
        for last in self.rounds[-2:-1]:
            if last.auction and last.auction.brackets:
                return last.auction.brackets[self.index].reserves(last.kappa)
        return 0.0, math.inf

    @property
    def weights(self) -> list[float]:
        """The weight of each centre's cost in this one's effective cost."""
        return effective_weights(self.rounds[-1].coordination_factor, self.index)


@dataclass(frozen=True)
class AirlineView:
    """All that an airline may know: the state of the swaps, and its own reserve and costs."""

    name: str
    referee: Any = field(repr=False)
    reserve: float = field(repr=False)
    costs: DelayCosts = field(repr=False)

    @property
    def round(self) -> int:
        return int(self.referee.number)


class Strategy:
    """An honest centre or airline. Subclass it, and change what you like.

    An answer must follow from its arguments alone, since a centre that restarts is asked again.
    Python's `random` is seeded for each call.
    """

    def propose(self, view: CentreView) -> Any:
        """A bundle, or None to fall silent."""
        return view.search(view.weights)

    def bid(self, view: CentreView) -> float:
        """The reserve R that it bids as if it had, valuing a unit at 1/(κR).

        It may change only as far as its selections so far would have been the same, which is
        within `view.fitting_reserves`.
        """
        return view.terms.common_reserve or view.reserve

    def is_indifferent(self, view: CentreView, by_its_bids: bool) -> bool:
        """Whether it will end an auction that has come round in a cycle."""
        return by_its_bids

    def claim(self, view: CentreView) -> Concerns:
        """The concerns that it offers amendments for, or declares or acts on in another phase."""
        return view.concerns

    def amend(self, view: CentreView) -> Any:
        """Its amendments, best first. Each is a list of (flight, option, delay), counted from 0."""
        return view.find_amendments(self.claim(view))

    def cost_of(self, view: CentreView, item: Item[Amendment], private_change: float) -> float:
        """The cost of adopting an amendment that it bids as if it had."""
        assert view.amending
        return view.amending.share(view.index) * item.public_change + private_change

    def delay_costs(self, view: AirlineView) -> DelayCosts:
        """The costs that an airline swaps as if it had. It is asked only this and `report`."""
        return view.costs

    def report(self, view: CentreView | AirlineView, expenditure: float) -> float:
        """The reserve that it claims to have. It is asked only when it would pay."""
        return view.reserve


HONEST = Strategy()
