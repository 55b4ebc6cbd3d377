"""A centre as a party of any phase: its secrets, and what its strategy makes of them."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from math import inf
from numbers import Real
from typing import Any

from agents.search import own_random_stream
from agents.secrets import Secrets
from agents.strategy import CentreView, Strategy
from broadcast.mechanism import Brief, Party, Turn
from broadcast.messages import BUNDLES, Message
from ctop_data.concerns.told import NO_CONCERNS, Concerns, told
from ctop_data.cost.model import CostModel
from ctop_data.cost.scratch import Move
from ctop_data.errors import InputError, blamed_on, broke_the_rules
from taco.bracket import Valuation
from taco.market import Round
from taco.rules import exact

LEAST_CLAIM = 1e-100


class Centre(Party):
    """A centre in one phase: a `Party` that has a reserve, and perhaps concerns.

    `concerns`, `cost`, `search`, `valuation` and `can_pay` answer as the centre's strategy would
    have them. So a mechanism that is written for honest centres can be tried against the lies.

    Attributes:
        index: Its place among the centres, in costs and payments.
    """

    model: CostModel

    def __init__(self, brief: Brief, referee: Any) -> None:
        self.index: int = referee.centres.index(brief.name)
        self._secrets: Secrets = brief.secrets
        self._strategy: Strategy = brief.strategy
        self._role = f"{brief.name}'s strategy"
        self._claimed_at, self._claim = 0, NO_CONCERNS
        self._claimed_model: CostModel | None = None
        bundles = (each for each in (*referee.before, referee) if each.name == BUNDLES)
        self._rounds: list[Round] = next((each.rounds for each in bundles), [])
        super().__init__(brief, referee)

    def adopt(self, strategy: Strategy) -> None:
        super().adopt(strategy)
        self._strategy, self._claimed_at = strategy, -1

    @property
    def reserve(self) -> float:
        """Its reserve in trading units, before any payment of this negotiation. It is secret."""
        return self._secrets.balance

    @property
    def concerns(self) -> Concerns:
        """Its private costs, with any decoys. They are secret."""
        if self._claimed_at != self.referee.heard:  # a restart, too, would ask the strategy anew
            if not isinstance(claim := self._ask(self._strategy.claim), Concerns):
                raise broke_the_rules(self._role, self._strategy, "a claim is a dctop.Concerns")
            if claim != self._claim:
                self._claim, self._claimed_model = claim, None
            self._claimed_at = self.referee.heard
        return self._claim

    def cost(self, plan: bytes) -> float:
        """What a plan costs this centre: its public cost and its concerns."""
        return self._own_model.price(plan)[self.index]

    def concern_changes(self, plan: bytes, changes: Sequence[Sequence[Move]]) -> list[float]:
        """What each list of moves, made by itself, would add to the cost of its concerns."""
        return self._own_model.private_changes(plan, changes)

    def search(
        self, weights: Sequence[float] | None = None, start: bytes | None = None, model: Any = None
    ) -> bytes:
        """Search as any `Party` does, with this centre's concerns added to its cost."""
        return super().search(weights, start, model or self._own_model)

    def valuation(self, kappa: float | None = None) -> float:
        """The cost that one trading unit is worth to it: b = 1/(κR), by default at the run's κ."""
        return float(self._valuation_at(kappa or self.terms.kappa, self._reserve_bid()))

    def can_pay(self, units: float | Fraction) -> bool:
        """Whether it can pay so much, on top of what it has paid in earlier phases."""
        return self._overdraft(self.referee.paid_before[self.index] + Fraction(units)) is None

    @property
    def _own_model(self) -> CostModel:
        concerns = self.concerns
        self._claimed_model = self._claimed_model or told(self.model, {self.index: concerns})
        return self._claimed_model

    def _overdraft(self, owed: Fraction) -> float | None:
        """What it owes over the reserve that it claims, if that is more than 1."""
        if owed <= 0:
            return None
        claim = self._reserve_in(self._ask(self._strategy.report, float(owed)), inf)
        return None if claim == inf or owed <= exact(claim) else float(owed) / claim

    def _report(self, turn: Turn, multiple: float | None) -> Message:
        is_told = self.terms.reports == "exact"
        return turn.say(short=multiple is not None, multiple=multiple if is_told else None)

    def _reserve_bid(self) -> float:
        return self._reserve_in(self._ask(self._strategy.bid), most=1 / LEAST_CLAIM)

    def _valuation_at(self, kappa: float, as_if: float) -> Valuation:
        context = f"{self.terms.scenario} {self._brief.seed} {self.name}"
        return self._secrets.valuation(kappa, self.terms, context, as_if)

    def _seed_of(self, number: int) -> tuple[int, ...]:
        revision = [self.terms.revision.number] if self.terms.revision else []
        return self._brief.seed, self.index, number, *revision

    def _view(self) -> CentreView:
        public = self.name, self.terms, self.model, tuple(self._rounds)
        own = self._secrets.balance, self._searched, self._secrets.concerns
        return CentreView(*public, *own, referee=self.referee)

    def _searched(self, weights: Sequence[float]) -> bytes:
        return super().search(weights, model=told(self.model, {self.index: self._secrets.concerns}))

    def _ask(self, question: Callable[..., Any], *facts: object) -> Any:
        """Call a method of the strategy, with the centre's view and a seeded `random`."""
        view = self._view()
        if type(self._strategy) is Strategy:
            return question(view, *facts)
        seed = self._brief.seed, self.index, view.round, "strategy"
        with own_random_stream(seed), blamed_on(self._role, self._strategy):
            return question(view, *facts)

    def _reserve_in(self, answer: Any, most: float) -> float:
        """Check a strategy's answer as a reserve. No error repeats it, as it may be true."""
        if isinstance(answer, Real) and (reserve := float(answer)) >= 0:
            return min(max(reserve, LEAST_CLAIM), most)
        raise broke_the_rules(self._role, self._strategy, "a reserve is a number of 0 or more")

    def _other_secrets(self) -> InputError:
        secrets = "reserve, key and concerns" if self.terms.private_costs else "reserve and key"
        return InputError(
            f"{self.name}'s earlier moves do not fit the {secrets} that it has now",
            "give the ones that the run began with, and the same strategies, which must answer "
            "alike when they are asked again",
        )
