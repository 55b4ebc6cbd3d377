"""Many auctions between keeping and changing, held at once with one message a turn.

Each is TACo on two options, with a ledger of its own. The agents speak in a fixed order, and a
speaker answers for every auction that is still open: with its selection, or if that auction has
come round in a cycle, with whether it is indifferent. A poll thus takes one whole pass, after
which the same agent is due as before.

Payments count from keeping: if that wins nobody pays, and if changing wins each agent gets its lead
on that option. No selection depends on where they count from. But this way nobody can be made to
pay by the threat of a change, and an agent who is harmed is made good, to within the price of one
selection.

The costs are private, so no turn is foregone, and nobody can hold a bidder to one valuation.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from taco.ledger import Ledger
from taco.rules import RuleError, Rules

KEEP, CHANGE = 0, 1


@dataclass
class Lot:
    """One auction. Its ledger counts in first steps, each of which is `step` trading units."""

    ledger: Ledger
    step: Fraction
    tolerance: float  # in cost
    answers: list[int] = field(default_factory=list)  # to the poll that is under way
    turns: int = 0  # with those of polls

    @property
    def is_adopted(self) -> bool:
        return self.ledger.outcome == CHANGE

    def expenditure(self, agent: int) -> Fraction:
        keep, change = self.ledger.net(agent)
        units = (keep - change) * self.step.numerator if self.is_adopted else 0
        return Fraction(units, self.ledger.scale * self.step.denominator)

    def lead(self, agent: int) -> float:
        """How many more trading units the agent would get by changing than by keeping."""
        keep, change = self.ledger.net(agent)
        return (change - keep) / self.ledger.scale * float(self.step)

    def answer(self, agent: int, valuation: float, cost_of_changing: float) -> int:
        """What an agent says on its turn, if it has this valuation and this cost."""
        profit = valuation * self.lead(agent) - cost_of_changing
        return int(abs(profit) < self.tolerance if self.ledger.cycle else profit > 0)


class SideBySide:
    def __init__(
        self, agents: int, lots: Sequence[tuple[Fraction, float]], gamma: float, most_turns: int
    ) -> None:
        """Open an auction for each (step, tolerance). One still open after `most_turns` keeps."""
        rules = Rules(gamma=gamma)
        self.agents = agents
        self.lots = [Lot(Ledger(agents, 2, rules), *lot) for lot in lots]
        self.open = list(range(len(lots)))
        self.turns = 0
        self._most_turns = most_turns

    @property
    def speaker(self) -> int:
        return self.turns % self.agents

    def take(self, answers: bytes) -> None:
        """Take the speaker's answers, one for each auction that is open."""
        if len(answers) != len(self.open) or max(answers, default=0) > 1:
            raise RuleError(f"a turn has a 0 or a 1 for each of the {len(self.open)} open auctions")
        self.turns += 1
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
