"""The mechanisms `clarke` and `compensate`: declarations, with a tax that keeps them honest.

    planning ──────────────▶ reports ──▶ over, if every centre can pay
    Declaration, TaxedPlan   Shortfall, Ruling ──▶ reports at a lower κ, or planning

Declarations and taxes are in trading units, written as the cost that those are worth at the public
reserve. So a lower κ scales all of them alike, and the planner need not search again.

It must end. A round that does not stand lowers κ, which it can `RETREATS` times, or else lowers
some centre's weight, which reaches 0 in a few steps. A centre of no weight pays nothing.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any, ClassVar

import numpy as np

from agents.planning import Planner
from broadcast.codec import MessageError
from broadcast.mechanism import Legal, Party, Phase, RoundRow, Turn
from broadcast.messages import Message
from ctop_data.concerns.told import Concerns
from dctop.mechanisms.declarations import MOST_DECLARED, Declaration, Declarer, Declaring

RETREATS, RETREAT = 4, 4.0  # how often κ may fall, and by what factor
LEAST_WEIGHT = 1 / 8  # of a declaration; with less it is left out
MOST_WEALTH = 1e9  # as a multiple of the public reserve


class TaxedPlan(Message):
    plan: bytes
    taxes: tuple[float, ...]  # by centre, as are the next
    refunds: tuple[float, ...]  # the taxes, as they are handed back


class Shortfall(Message):
    short: bool


class Ruling(Message):
    stands: bool
    halved: tuple[str, ...]  # the centres whose declarations will count for half as much


class Taxing(Declaring):
    name = "taxes"
    messages: ClassVar[dict[type[Message], str | tuple[str, str]]] = {
        Declaration: ("centre", "planner"),
        TaxedPlan: "planner",
        Shortfall: ("centre", "regulator"),
        Ruling: "regulator",
    }

    def begin(self) -> None:
        self.kappa = self.terms.kappa
        self.weights = dict.fromkeys(self.centres, 1.0)
        self.offer: TaxedPlan  # the planner's latest
        self.bills: dict[str, Fraction] = {}  # what each centre would pay for that, in units
        self._rows: list[RoundRow] = []

    @property
    def can_retreat(self) -> bool:
        return self.round <= RETREATS

    @property
    def payers(self) -> list[str]:
        return [name for name, units in self.bills.items() if units > 0]

    def due(self) -> list[Turn]:
        if self.stage == "reports":
            reports = (self.turn(name, Shortfall) for name in self.payers)
            return [*reports, self.turn("regulator", Ruling)]
        return self.declarations_and(TaxedPlan) if self.stage else []

    def legal(self, turn: Turn) -> Sequence[Message] | None:
        if turn.kind is Shortfall:
            return Legal(turn.say(short=short) for short in (False, True))
        return super().legal(turn)

    def check(self, message: Message) -> None:
        match message:
            case Ruling(stands=stands, halved=halved):
                if not (stands or self.payers):
                    raise MessageError("nobody pays, so the round stands")
                if bool(halved) == (stands or self.can_retreat):
                    raise MessageError("weights are halved only once κ can fall no further")
                if [*halved] != [name for name in self.payers if name in halved]:
                    raise MessageError("only those who pay can be short, and are listed in order")
            case TaxedPlan(taxes=taxes, refunds=refunds):
                super().check(message)
                sizes = [abs(each) for each in (*taxes, *refunds)]
                is_whole = len(taxes) == len(refunds) == len(self.centres)
                if not (is_whole and all(size <= MOST_DECLARED**2 for size in sizes)):
                    raise MessageError("it needs a finite tax and refund for each centre")
                if abs(math.fsum(taxes) - math.fsum(refunds)) > 1e-6 * (1 + sum(sizes)):
                    raise MessageError("the refunds do not add up to the taxes")
            case Declaration():
                super().check(message)

    def apply(self, message: Message) -> None:
        if isinstance(message, TaxedPlan):
            self.offer, self.stage = message, "reports"
        elif isinstance(message, Ruling):
            self._close_round(message)
        rate = Fraction(self.kappa * self.terms.public_reserve)
        owed = balanced(np.subtract(self.offer.taxes, self.offer.refunds), [*self.weights.values()])
        self.bills = {name: rate * each for name, each in zip(self.centres, owed, strict=True)}

    def summary(self) -> list[RoundRow]:
        return self._rows

    @property
    def outlays(self) -> list[float]:
        """The taxes, however much of them has come back as a share of the others'."""
        return [max(0.0, tax) for tax in self.offer.taxes]

    def add_hints(self, sheet: Any, sealed: Sequence[Message]) -> None:
        """A tax is public, and a centre has declared that it saves about that much or more.

        The estimator puts costs too low, and would make up concerns to explain the whole tax.
        """
        super().add_hints(sheet, sealed)
        for name, tax in zip(self.centres, self.offer.taxes, strict=True) if self.bills else ():
            if tax > 0:
                sheet.cost_change(name, self.before[-1].plan, self.offer.plan, high=-tax / 3)

    def _close_round(self, ruling: Ruling) -> None:
        bills, facts = [*self.bills.values()], {"taxes": math.fsum(self.offer.taxes)}
        halved = {"halved": ", ".join(ruling.halved)} if ruling.halved else {}
        row = RoundRow(self.offer.plan, bills, ruling.stands, self.kappa, {**facts, **halved})
        self._rows.append(row)
        if ruling.stands:
            self.plan, self.payments, self.stage = self.offer.plan, bills, ""
            return
        if self.can_retreat:
            self.kappa /= RETREAT
        for name in ruling.halved:
            self.weights[name] /= 2 if self.weights[name] > LEAST_WEIGHT else math.inf
            self.stage = "planning"
        self.round += 1


def balanced(due: Iterable[float], weights: Sequence[float]) -> list[Fraction]:
    """What each centre owes, made to sum to 0 exactly.

    A centre of no weight owes nothing, and the others take that over in equal parts.
    """
    pairs = zip(due, weights, strict=True)
    owed = [Fraction(each if weight else min(each, 0)) for each, weight in pairs]
    if not (count := sum(map(bool, weights))):
        return [Fraction(0)] * len(owed)
    left = -sum(owed, Fraction(0)) / count
    return [each + left * bool(weight) for each, weight in zip(owed, weights, strict=True)]


class Taxpayer(Declarer):
    """It declares what its concerns are worth to it in units, so a rich centre's count for more."""

    wealth_exponent = 1.0

    def speak(self, turn: Turn, sealed: Sequence[Message]) -> Message:
        if turn.kind is Shortfall:
            return turn.say(short=not self.can_pay(self.referee.bills[self.name]))
        return super().speak(turn, sealed)

    def declared(self) -> Concerns:
        wealth = 1 / (self.valuation() * self.terms.kappa * self.terms.public_reserve)
        return self.concerns.times(min(wealth, MOST_WEALTH) ** self.wealth_exponent)


class Assessor(Planner):
    """It finds the best plan with all declarations, and the best without each one's."""

    def speak(self, turn: Turn, sealed: Sequence[Declaration]) -> Message:
        weights = self.referee.weights
        declared = {
            each.sender: each.concerns.times(weights[each.sender])
            for each in sealed
            if weights[each.sender] and each.concerns
        }
        first = self.best_plan(declared)
        without = [self._best_without(name, declared) or first for name in self.terms.centres]
        # The search is not exact, and a lie could gain by steering it to a plan that it has missed.
        found = [self.best_plan(declared, [first, *without]), first, *without]
        costs = self.costs(found, declared)
        best = int(costs.sum(axis=1).argmin())
        harm = costs[best] - costs[-len(without) :]
        np.fill_diagonal(harm, 0)
        taxes, refunds = self.assess(harm, found[best], without)
        return turn.say(plan=found[best], taxes=taxes, refunds=refunds)

    def assess(self, harm: Any, plan: bytes, without: Sequence[bytes]) -> tuple[Any, Any]:
        """The taxes and the refunds. `harm[i, j]` is what i's declaration costs j, as j declares.

        `plan` is the one that will fly, and `without` has those found without each declaration.
        """
        return (taxes := harm.sum(axis=1)), shared_out(taxes)

    def _best_without(self, name: str, declared: Mapping[str, Concerns]) -> bytes | None:
        others = {other: concerns for other, concerns in declared.items() if other != name}
        return self.best_plan(others) if name in declared else None


class Treasurer(Party):
    """The regulator. It lets a round stand only if every centre can pay, and never picks a plan."""

    def speak(self, turn: Turn, sealed: Sequence[Shortfall]) -> Message:
        short = [each.sender for each in sealed if each.short]
        return turn.say(stands=not short, halved=[] if self.referee.can_retreat else short)


class ModestTaxpayer(Taxpayer):
    """It declares halfway, by ratio, between its concerns' cost and their worth to it in units."""

    wealth_exponent = 0.5


class Compensator(Assessor):
    def assess(self, harm: Any, plan: bytes, without: Sequence[bytes]) -> tuple[Any, Any]:
        price, count = self.model.price, len(harm)
        public = np.array([*map(price, without)])
        # What the others' concerns add to a centre's public cost. Its own word cannot move that.
        compensation = (public.diagonal() - price(self.referee.plan)).clip(0)
        taxes = harm.sum(axis=1) - compensation
        if count < 3:
            return taxes, shared_out(taxes)
        # What is paid for harm to a centre's concerns goes to third parties. If the centre had a
        # share of that, it would gain by inventing some.
        private = (harm - (price(plan) - public)).clip(0)
        np.fill_diagonal(private, 0)
        to_third_parties = private.sum() - private.sum(axis=0) - private.sum(axis=1)
        return taxes, shared_out(taxes - private.sum(axis=1)) + to_third_parties / (count - 2)


def shared_out(taxes: Any) -> Any:
    """What each centre receives if every tax is shared equally among the others."""
    return (taxes.sum() - taxes) / max(len(taxes) - 1, 1)


CLARKE = Phase(Taxing, centre=Taxpayer, planner=Assessor, regulator=Treasurer)
COMPENSATION = Phase(Taxing, centre=ModestTaxpayer, planner=Compensator, regulator=Treasurer)
