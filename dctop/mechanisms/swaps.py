"""The phase in which airlines swap their own flights, after any mechanism.

`free`: all airlines at once share out the slots that they hold, and pay nothing. `priced`: they
take turns, may use empty slots too, and pay the centres.

    offer ────▶ claims ─────▶ swaps ──▶ reports ─────────────▶ the next airline, or over
    SwapOffer   SwapClaims    Swaps     SwapReport, SwapRuling

Invariants of priced swaps:
- Each centre has received what its public cost has risen by since the phase began, and its claims.
- A centre claims for harm to its concerns. Its *credit* is what it has paid in the earlier phases,
  less its claims so far, and swaps that would overdraw that are refused. If no centre has paid for
  any concern, there are no claims, and a turn begins at `swaps`.
- Swaps stand only if the airline reports that it can pay. The regulator never moves a flight.
- It ends with a round in which no swap stands and no claim is new, or after `MOST_ROUNDS`.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from agents.centre import Centre
from broadcast.codec import MessageError
from broadcast.mechanism import Legal, Mechanism, Party, Phase, Referee, RoundRow, Speakers, Turn
from broadcast.messages import AIRLINE, CENTRE, REGULATOR, SWAPS, Count, Message
from ctop_data.arrays import Flags, Floats, Ints
from ctop_data.cost.scratch import DIGITS, Move, moved, moves_between
from dctop.mechanisms.airline import AirlineParty

if TYPE_CHECKING:
    from ctop_data.models.delays import PlanCost

MOST_ROUNDS = 10
GRADES = 24  # of a claim: 1 bars a move, 2 is all the credit, and each next is 1/√2 of the last
Moves = tuple[tuple[Count, Count, Count], ...]  # of (flight, position of its option, delay)


class SwapOffer(Message):
    moves: Moves


class SwapClaims(Message):
    grades: bytes  # one for each move that is offered, or 0 for no claim


class Swaps(Message):
    moves: Moves  # after an offer, some of those


class SwapReport(Message):
    short: bool


class SwapRuling(Message):
    stands: bool


class Swapping(Referee):
    """What the two kinds of swap share."""

    name = SWAPS
    model: "PlanCost"

    def begin(self) -> None:
        self.rationing, self.agreed = self.model.rationing, self.plan
        self.waiting = [*self.terms.carriers]  # in this round

    def flights_of(self, airline: str) -> Flags:
        """The flights that an airline may move."""
        program = self.rationing.program
        return np.asarray((np.array(program.airlines) == airline) & ~program.exempt)

    def plan_with(self, moves: Sequence[Sequence[int]]) -> bytes:
        return moved(self.plan, self.model.flights, [*map(Move._make, moves)])

    def legal(self, turn: Turn) -> Sequence[Message] | None:
        others = "any moves of its own flights that fit, each as (flight, position, delay)"
        return Legal([turn.say(moves=())], others)

    def check_moves(self, airline: str, moves: Moves) -> None:
        flights = [flight for flight, _, _ in moves]
        if objection := self.model.objection_to_moves(self.plan, [*map(Move._make, moves)]):
            raise MessageError(objection)
        if flights != sorted({*flights}) or not self.flights_of(airline)[flights].all():
            raise MessageError("an airline moves its own flights alone, each once and in order")
        if objection := self.model.objection(self.plan_with(moves)):
            raise MessageError(objection)

    def facts_since(self, plan: bytes) -> dict[str, float | str]:
        return {"flights changed": len(moves_between(plan, self.plan, self.model.flights))}


class FreeSwapping(Swapping):
    messages: ClassVar = {Swaps: AIRLINE}

    def due(self) -> list[Turn]:
        return [self.turn(name, Swaps) for name in self.waiting]

    def check(self, message: Message) -> None:
        assert isinstance(message, Swaps)
        self.check_moves(message.sender, message.moves)
        before, after = map(self.rationing.demand, (self.plan, self.plan_with(message.moves)))
        if (after > before).any():
            raise MessageError("free swaps take no slot that the airline does not hold")

    def apply(self, message: Message) -> None:
        assert isinstance(message, Swaps)
        self.plan = self.plan_with(message.moves)
        self.waiting.remove(message.sender)

    def summary(self) -> list[RoundRow]:
        return [RoundRow(self.plan, self.payments, facts=self.facts_since(self.agreed))]


class PricedSwapping(Swapping):
    """Amounts are in cost, but for `paid` and the bills, which are in trading units."""

    messages: ClassVar[dict[type[Message], Speakers]] = {
        SwapOffer: AIRLINE,
        SwapClaims: CENTRE,
        Swaps: AIRLINE,
        SwapReport: (AIRLINE, REGULATOR),
        SwapRuling: REGULATOR,
    }

    def begin(self) -> None:
        super().begin()
        outlays = np.sum([each.outlays for each in self.before], axis=0).round(DIGITS)
        self.credit: Floats = outlays * self.terms.private_costs
        self._has_claims = bool(self.credit.any())
        self.paid = dict.fromkeys(self.terms.carriers, Fraction(0))
        self.asked: dict[Move, Floats] = {}  # each centre's latest claim on a move
        self.offer: list[Move] = []
        self._agreed_costs = np.array(self.model.price(self.plan))
        self._rows: list[RoundRow] = []
        self._receipts: list[Fraction]  # by centre, in this round
        self._bills: dict[str, Fraction]  # by airline, likewise
        self._claims: list[tuple[bytes, list[Move], SwapClaims, float]] = []
        self._begin_round()

    def due(self) -> list[Turn]:
        match self.stage:
            case "offer" | "swaps":
                return [self.turn(self.waiting[0], SwapOffer if self.stage == "offer" else Swaps)]
            case "claims":
                return [self.turn(name, SwapClaims) for name in self._claimants]
            case "reports":
                return [self.turn(self.waiting[0], SwapReport), self.turn(REGULATOR, SwapRuling)]
        return []

    def legal(self, turn: Turn) -> Sequence[Message] | None:
        if turn.kind is SwapClaims:
            alike = (turn.say(grades=bytes([grade]) * len(self.offer)) for grade in (0, 1, 2))
            return Legal(alike, f"any {len(self.offer)} grades from 0 to {GRADES}")
        if turn.kind is SwapReport:
            return Legal(turn.say(short=short) for short in (False, True))
        return None if turn.kind is SwapRuling else super().legal(turn)

    def check(self, message: Message) -> None:
        match message:
            case SwapOffer(moves=moves) | Swaps(moves=moves):
                self.check_moves(message.sender, moves)
                if self.offer and not {*moves} <= {*self.offer}:
                    raise MessageError("it has a move that was not offered")
                if self.offer and not self.covers(self.plan_with(moves)):
                    raise MessageError("a centre claims more for these moves than its credit")
            case SwapClaims(grades=grades):
                if len(grades) != len(self.offer) or max(grades) > GRADES:
                    raise MessageError(f"it needs a grade of up to {GRADES} for each move")

    def apply(self, message: Message) -> None:
        match message:
            case SwapOffer(moves=()) | Swaps(moves=()) | SwapRuling(stands=False):
                self._next_turn()
            case SwapOffer():
                self.offer, self.stage = [*map(Move._make, message.moves)], "claims"
                self.asked |= {move: np.zeros(len(self.centres)) for move in self.offer}
            case SwapClaims():
                self._take_claims(message)
            case Swaps():
                self.wanted, self.stage = self.plan_with(message.moves), "reports"
            case SwapRuling():
                self._settle()
                self._next_turn()

    def summary(self) -> list[RoundRow]:
        return self._rows

    def add_hints(self, sheet: Any, sealed: Sequence[Message]) -> None:
        for plan, offer, claims, credit in self._claims:
            for move, grade in (pair for pair in zip(offer, claims.grades, strict=True) if pair[1]):
                # A move need not fit by itself, and then cannot be written as a plan.
                if self.model.allows(after := moved(plan, self.model.flights, [move])):
                    low, high = (claim_of(credit, each) for each in (grade + 1, grade))
                    sheet.cost_change(claims.sender, plan, after, low, high)

    def owed_for(self, plan: bytes) -> Floats:
        """What each centre is owed if this plan takes the place of the one that stands."""
        was, now = ((self.model.price(p) - self._agreed_costs).clip(0) for p in (self.plan, plan))
        return np.asarray(now - was + self._claimed_for(plan)).round(DIGITS)

    def covers(self, plan: bytes) -> bool:
        """Whether the centres' claims against a plan are within their credit."""
        return bool((self._claimed_for(plan) <= self.credit).all())

    def bills_for(self, plan: bytes) -> list[Fraction]:
        rate = Fraction(self.terms.kappa * self.terms.public_reserve)
        return [rate * Fraction(each) for each in self.owed_for(plan).tolist()]

    def _claimed_for(self, plan: bytes) -> Floats:
        moves = moves_between(self.plan, plan, self.model.flights)
        claims = [self.asked[move] for move in moves if move in self.asked]
        return np.asarray(np.sum([0 * self.credit, *claims], axis=0))

    def _take_claims(self, claims: SwapClaims) -> None:
        credit = self.credit[at := self.centres.index(claims.sender)]
        for move, grade in zip(self.offer, claims.grades, strict=True):
            self.asked[move][at] = claim_of(credit, grade)
        self._claims.append((self.plan, self.offer, claims, credit))
        self._claimants.remove(claims.sender)
        self.stage = "claims" if self._claimants else "swaps"

    def _settle(self) -> None:
        bills, airline = self.bills_for(self.wanted), self.waiting[0]
        self._receipts = [had + more for had, more in zip(self._receipts, bills, strict=True)]
        self._bills[airline] = sum(bills, Fraction(0))
        self.paid[airline] += self._bills[airline]
        self.credit, self.plan = self.credit - self._claimed_for(self.wanted), self.wanted

    def _begin_round(self) -> None:
        self.waiting, self._opening = [*self.terms.carriers], self.plan
        self._receipts, self._bills = [Fraction(0)] * len(self.centres), dict[str, Fraction]()
        self._known = self._claimed()
        self._begin_turn()

    def _claimed(self) -> set[Move]:
        return {move for move, claims in self.asked.items() if claims.any()}

    def _begin_turn(self) -> None:
        self._claimants = [*self.centres] if self._has_claims else []
        self.offer, self.stage = [], "offer" if self._claimants else "swaps"

    def _next_turn(self) -> None:
        del self.waiting[0]
        if self.waiting:
            return self._begin_turn()
        facts = self.facts_since(self._opening)
        paid = [-each for each in self._receipts]
        self._rows.append(RoundRow(self.plan, paid, facts=facts, airlines=self._bills))
        if not (self._bills or self._claimed() - self._known) or self.round == MOST_ROUNDS:
            self.stage = ""
            return None
        self.round += 1
        return self._begin_round()


def claim_of(credit: float, grade: int) -> float:
    """A claim is rounded up to a grade, so that it does not state a concern's cost."""
    return credit / math.sqrt(2 ** (grade - 2)) if grade > 1 else math.inf if grade else 0.0


class Substituter(AirlineParty):
    referee: FreeSwapping

    def speak(self, turn: Turn, sealed: Sequence[Message]) -> Message:
        """It starts from the agreed plan, so the order in which the airlines speak is no matter."""
        referee, is_own = self.referee, self.referee.flights_of(self.name)
        plan = self.costs.substituted(referee.rationing, referee.agreed, is_own)
        moves = moves_between(referee.agreed, plan, self.model.flights)
        return turn.say(moves=[move for move in moves if is_own[move.flight]])


class Swapper(AirlineParty):
    referee: PricedSwapping

    def speak(self, turn: Turn, sealed: Sequence[Message]) -> Message:
        referee, count = self.referee, len(self.referee.rationing.choices.flight)
        if turn.kind is SwapReport:
            return turn.say(short=self._price_of(referee.wanted) is None)
        allowed, surcharges = np.full(count, not referee.offer), np.zeros(count)
        allowed[self._choices_of(referee.offer)] = True
        surcharges[self._choices_of([*referee.asked])] = [*map(sum, referee.asked.values())]
        plan = self.best_plan(np.where(allowed, surcharges, math.inf), self._price_of)
        moves = moves_between(referee.plan, plan, self.model.flights)
        offered, is_own = {*referee.offer}, referee.flights_of(self.name)
        moves = [m for m in moves if is_own[m.flight] and (m in offered or not offered)]
        return turn.say(moves=moves)

    def _price_of(self, plan: bytes) -> float | None:
        if not (referee := self.referee).covers(plan):
            return None
        can_pay = self.can_pay(referee.paid[self.name] + sum(referee.bills_for(plan)))
        return float(referee.owed_for(plan).sum()) if can_pay else None

    def _choices_of(self, moves: Sequence[Move]) -> Ints:
        flight, position, delay_min = np.array(moves, np.int64).reshape(-1, 3).T
        options = self.referee.rationing.options.flight_start[flight] + position
        return self.referee.rationing.choices.at_most(options, delay_min)


class Claimant(Centre):
    referee: PricedSwapping

    def speak(self, turn: Turn, sealed: Sequence[Message]) -> Message:
        """It claims the least grade that covers what each move by itself adds to its concerns."""
        referee = self.referee
        harms = self.concern_changes(referee.plan, [[move] for move in referee.offer])
        claims = [claim_of(referee.credit[self.index], grade + 1) for grade in range(GRADES)]
        return turn.say(grades=bytes(sum(0 < harm <= each for each in claims) for harm in harms))


class Clearer(Party):
    """The regulator."""

    def speak(self, turn: Turn, sealed: Sequence[SwapReport]) -> Message:
        return turn.say(stands=not sealed[0].short)


_PHASES = {
    "free": Phase(FreeSwapping, airline=Substituter),
    "priced": Phase(PricedSwapping, airline=Swapper, centre=Claimant, regulator=Clearer),
}


def with_swaps(mechanism: Mechanism, kind: str = "priced") -> Mechanism:
    """The mechanism, followed by the airlines' swaps of this kind."""
    return Mechanism(mechanism.name, [*mechanism.phases, _PHASES[kind]])
