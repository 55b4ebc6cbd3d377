"""What a centre proposes, how it bids and what it reports."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from broadcast.messages import Terms
from ctop_data.cost.model import CostModel
from taco.market import Round, effective_weights


@dataclass(frozen=True)
class CentreView:
    """All that a centre may know: public facts, and its own reserve.

    `rounds` ends with the one under way. `search` gives the centre's best bundle for any weights on
    the centres' costs, and `model.price` any bundle's costs.
    """

    name: str
    terms: Terms
    model: CostModel = field(repr=False)
    rounds: Sequence[Round] = field(repr=False)
    reserve: float = field(repr=False)
    search: Callable[[Sequence[float]], bytes] = field(repr=False)

    @property
    def index(self) -> int:
        return self.terms.centres.index(self.name)

    @property
    def round(self) -> int:
        return len(self.rounds)

    @property
    def weights(self) -> list[float]:
        """The weight of each centre's cost in this one's effective cost."""
        return effective_weights(self.rounds[-1].coordination_factor, self.index)


class Strategy:
    """An honest centre. Subclass it, and change what you like.

    An answer must follow from its arguments alone, since a centre that restarts is asked again.
    Python's `random` is seeded for each call.
    """

    def propose(self, view: CentreView) -> Any:
        """A bundle, or None to fall silent."""
        return view.search(view.weights)

    def bid(self, view: CentreView) -> float:
        """The reserve R that it bids as if it had, valuing a unit at 1/(κR).

        It may change only as far as its selections so far would have been the same.
        """
        return view.terms.common_reserve or view.reserve

    def is_indifferent(self, view: CentreView, by_its_bids: bool) -> bool:
        """Whether it will end an auction that has come round in a cycle."""
        return by_its_bids

    def report(self, view: CentreView, expenditure: float) -> float:
        """The reserve that it claims to have. It is asked only when it would pay."""
        return view.reserve


HONEST = Strategy()
