"""The mechanism `declare`: the centres tell a planner their concerns, and nobody pays.

The planner first announces the plan that it would make if it were told nothing. Each centre then
sends it a sealed declaration, and it announces the plan of least declared cost.
"""

from collections.abc import Sequence
from typing import Any, ClassVar

from agents.centre import Centre
from agents.planning import Planner
from broadcast.codec import MessageError
from broadcast.mechanism import Legal, Phase, Referee, Turn
from broadcast.messages import Message
from ctop_data.concerns.told import Concerns
from ctop_data.cost.private import SectorConcern

MOST_DECLARED = 1e30  # in any one figure, so that no sum overflows


class BlindPlan(Message):
    plan: bytes


class Declaration(Message):
    options: tuple[tuple[int, int, float], ...]  # of (flight, position of its option, cost)
    sectors: tuple[SectorConcern, ...]

    @property
    def concerns(self) -> Concerns:
        return Concerns({(flight, at): cost for flight, at, cost in self.options}, self.sectors)


class ToldPlan(Message):
    plan: bytes


class Announcing(Referee):
    """The phase in which the planner announces its blind plan, from which the next one starts."""

    name = "blind"
    messages: ClassVar = {BlindPlan: "planner"}
    stage = "planning"

    def due(self) -> list[Turn]:
        return [self.turn("planner", BlindPlan)] if self.stage else []

    def check(self, message: Message) -> None:
        check_plan(self, message)

    def apply(self, message: Message) -> None:
        assert isinstance(message, BlindPlan)
        self.plan, self.stage = message.plan, ""


class BlindPlanner(Planner):
    def speak(self, turn: Turn, sealed: Sequence[Message]) -> Message:
        return turn.say(plan=self.blind_plan())


class Declaring(Referee):
    name = "declarations"
    messages: ClassVar[dict[type[Message], str | tuple[str, str]]] = {
        Declaration: ("centre", "planner"),
        ToldPlan: "planner",
    }
    stage = "planning"

    def due(self) -> list[Turn]:
        return self.declarations_and(ToldPlan) if self.stage else []

    def declarations_and(self, answer: type[Message]) -> list[Turn]:
        declarations = (self.turn(name, Declaration) for name in self.centres)
        return [*declarations, self.turn("planner", answer)]

    def legal(self, turn: Turn) -> Sequence[Message] | None:
        if turn.kind is not Declaration:
            return super().legal(turn)
        others = "any options, each as (flight, position, cost), and any sectors as SectorConcern"
        return Legal([turn.say(options=(), sectors=())], others)

    def check(self, message: Message) -> None:
        if not isinstance(message, Declaration):
            return check_plan(self, message)
        counts = self.model.option_counts.tolist()
        if not all(0 <= f < len(counts) and 0 <= at < counts[f] for f, at, _ in message.options):
            raise MessageError("it names no option of a flight")
        figures = [abs(cost) for _, _, cost in message.options]
        figures += [figure for sector in message.sectors for figure in vars(sector).values()]
        if not all(0 <= figure <= MOST_DECLARED for figure in figures):
            raise MessageError(
                "a figure is not finite, is too large, or is a sector's and negative"
            )
        return None

    def apply(self, message: Message) -> None:
        assert isinstance(message, ToldPlan)
        self.plan, self.stage = message.plan, ""

    def add_hints(self, sheet: Any, sealed: Sequence[Message]) -> None:
        for message in sealed:
            if isinstance(message, Declaration):
                sheet.stated(message.sender, message.concerns)


class Declarer(Centre):
    def speak(self, turn: Turn, sealed: Sequence[Message]) -> Message:
        declared = self.declared()
        options = sorted((flight, at, cost) for (flight, at), cost in declared.options.items())
        return turn.say(options=options, sectors=declared.sectors)

    def declared(self) -> Concerns:
        """With nothing to pay, a trading unit plays no part, so it states its concerns in cost."""
        return self.concerns


class ToldPlanner(Planner):
    def speak(self, turn: Turn, sealed: Sequence[Declaration]) -> Message:
        return turn.say(plan=self.best_plan({each.sender: each.concerns for each in sealed}))


def check_plan(referee: Referee, message: Message) -> None:
    """Refuse a planner's message whose plan may not be flown."""
    if objection := referee.model.objection(vars(message)["plan"]):
        raise MessageError(objection)


BLIND = Phase(Announcing, planner=BlindPlanner)
DECLARATIONS = Phase(Declaring, centre=Declarer, planner=ToldPlanner)
