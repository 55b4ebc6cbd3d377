"""Many auctions, each on whether to adopt one change, held at once with one message a turn.

Each is TACo on two options, to reject the change or to adopt it, with a ledger of its own. The
agents speak in a fixed order, and a speaker answers for every auction that is still open: with its
selection, or if that auction has come round in a cycle, with whether it is indifferent. A poll thus
takes one whole pass, after which the same agent is due as before.

Payments are measured against rejection. If the change is rejected, nobody pays. If it is adopted,
each agent gets its *lead*: the units that it holds on that option, less those on the other. No
selection depends on this choice of zero. But this way nobody can be made to pay by the threat of a
change, and an agent who is harmed is compensated, to within the price of one selection.

The costs are private, so no turn is foregone, and nobody can hold a bidder to one valuation.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from taco.ledger import Ledger
from taco.rules import RuleError, Rules

CHANGE = 1  # the second option; the first is to reject the change


@dataclass
class Lot:
    """One auction. Its ledger counts in first steps, each of which is `step` trading units."""

    ledger: Ledger
    step: Fraction
    tolerance: float  # in cost
    ceilings: Sequence[float]  # by agent, in trading units; a change that pays more is not adopted
    answers: list[int] = field(default_factory=list)  # to the poll that is under way
    turns: int = 0  # with those of polls

    @property
    def is_adopted(self) -> bool:
        return self.ledger.outcome == CHANGE and self._is_within_ceilings

    @cached_property
    def _is_within_ceilings(self) -> bool:
        """It is asked only once the auction has ended, after which no lead changes."""
        return all(
            self.lead(agent) <= ceiling * (1 + 1e-9) for agent, ceiling in enumerate(self.ceilings)
        )

    def expenditure(self, agent: int) -> Fraction:
        rejected, adopted = self.ledger.net(agent)
        units = (rejected - adopted) * self.step.numerator if self.is_adopted else 0
        return Fraction(units, self.ledger.scale * self.step.denominator)

    def lead(self, agent: int) -> float:
        """How many more trading units the agent gets if the change is adopted than if it is not."""
        rejected, adopted = self.ledger.net(agent)
        return (adopted - rejected) / self.ledger.scale * float(self.step)

    def answer(self, agent: int, valuation: float, cost_of_changing: float) -> int:
        """What an agent says on its turn, if it has this valuation and this cost."""
        profit = valuation * self.lead(agent) - cost_of_changing
        return int(abs(profit) < self.tolerance if self.ledger.cycle else profit > 0)


class Answer(NamedTuple):
    """What an agent said in one auction, and the lead that changing then had for it."""

    lot: int
    agent: int
    lead: float
    is_poll: bool
    yes: bool  # it selected the change, or was indifferent


class SideBySide:
    def __init__(
        self,
        agents: int,
        lots: Sequence[tuple[Fraction, float, Sequence[float]]],
        gamma: float,
        most_turns: int,
    ) -> None:
        """Open an auction for each (step, tolerance, ceilings).

        One that is still open after `most_turns` is rejected.
        """
        rules = Rules(gamma=gamma)
        self.agents = agents
        self.lots = [Lot(Ledger(agents, 2, rules), *lot) for lot in lots]
        self.open = list(range(len(lots)))
        self._said: list[bytes] = []
        self._gamma, self._most_turns = gamma, most_turns

    @property
    def turns(self) -> int:
        return len(self._said)

    @property
    def speaker(self) -> int:
        return self.turns % self.agents

    def take(self, answers: bytes) -> None:
        """Take the speaker's answers, one for each auction that is open."""
        if len(answers) != len(self.open) or max(answers, default=0) > 1:
            raise RuleError(f"a turn has a 0 or a 1 for each of the {len(self.open)} open auctions")
        self._said.append(answers)
        for at, answer in zip(self.open, answers, strict=True):
            lot = self.lots[at]
            lot.turns = self.turns
            if not lot.ledger.cycle:
                lot.ledger.select(answer)
                continue
            lot.answers.append(answer)
            if len(lot.answers) == self.agents:
                lot.ledger.close_cycle(all(lot.answers))
                lot.answers = []
        is_time_left = self.turns < self._most_turns
        self.open = [at for at in self.open if is_time_left and not self.lots[at].ledger.ending]

    def answers(self) -> Iterator[Answer]:
        """Every answer so far, from playing the auctions again."""
        return (answer for answer, _ in self.replay())

    def replay(self) -> Iterator[tuple[Answer, Lot]]:
        """Every answer so far, with its auction as that stands once the turn is over."""
        lots = [(lot.step, lot.tolerance, lot.ceilings) for lot in self.lots]
        again = SideBySide(self.agents, lots, self._gamma, self._most_turns)
        for said in self._said:
            turn = []
            for at, yes in zip(again.open, said, strict=True):
                lot, agent = again.lots[at], again.speaker
                answer = Answer(at, agent, lot.lead(agent), bool(lot.ledger.cycle), bool(yes))
                turn.append((answer, lot))
            again.take(said)
            yield from turn
