"""What a mechanism is: a row of phases, each with a referee and a party for each role.

Invariants:
- A referee's state follows from the public messages alone, so every process can keep its own.
- A party's state follows from its secrets, its seed and those messages, so it recovers by replay.
- A sealed message reaches its recipient alone, and is in no log. Its sender repeats it for as long
  as the referee lists its turn, and the recipient sees it only for that long.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

from broadcast.messages import AIRLINE, CENTRE, REGULATOR, Kinds, Message, Opening, Terms

Speakers = str | tuple[str, str]  # a role; or for a sealed message, its sender's and recipient's


class Turn(NamedTuple):
    """A message that is due: who sends it, its kind, and its recipient if it is sealed.

    `given` has the fields that the referee has settled already, such as the sequence number.
    """

    party: str
    kind: type[Message]
    to: str | None
    given: Mapping[str, Any]

    def say(self, **fields: Any) -> Message:
        """Make this turn's message from the fields that are the party's to choose."""
        return self.kind(self.party, **{**self.given, **fields})


class Legal(list[Message]):
    """A list of the messages that a party may send now.

    If there are too many to list, it has a few, and `others` describes the rest in words.
    """

    def __init__(self, messages: Iterable[Message] = (), others: str = "") -> None:
        super().__init__(messages)
        self.others = others


class RoundRow(NamedTuple):
    """One round in a phase's summary.

    Attributes:
        plan: What the round arrived at, or None.
        expenditures: The trading units that each centre would pay; negative ones are received.
        stands: Whether those are really paid.
        kappa: The κ at which they are valued. By default, that of the terms.
        facts: Any further numbers or words for the tables, by heading.
        airlines: The trading units that each airline pays, in a round of their swaps.
    """

    plan: bytes | None
    expenditures: Sequence[float | Fraction]
    stands: bool = True
    kappa: float | None = None
    facts: Mapping[str, float | str] = {}
    airlines: Mapping[str, Fraction] = {}


class Outset(NamedTuple):
    """What a phase begins with."""

    terms: Terms
    model: Any  # the scenario's `CostModel`
    policy: Any  # a user's `Policy`, if the run has one and it is known here
    before: tuple["Referee", ...]
    sent: Counter[str]  # how many public messages each party has sent, kept up to date


class Referee:
    """The public state of one phase, and its rules. Subclass it to write a phase of your own.

    Fill in `messages`, and write `due` and `apply`. The phase ends when nothing is due, and `plan`
    and `payments` are then its outcome. A referee sees no secret, and must not read a clock or a
    file or draw at random, since every process follows the messages with a referee of its own.

    Attributes:
        messages: Who may say what. Each kind of `Message` maps to the role that sends it, or if it
            is sealed, to the pair of roles (sender, recipient).
        centres: The centres' names. Costs and payments are listed in this order.
        model: The public costs. `model.price(plan)` gives each centre's, and
            `model.objection(plan)` says why a plan may not be flown, or gives None.
        terms: The run's public settings, such as `kappa`.
        plan: The plan as it stands. At first it is the one that the last phase left, or else the
            one that flies with no agreement.
        payments: The trading units that each centre pays in this phase. At first they are 0.
        settled: Set it to False if the phase ends with no agreement, which ends the negotiation.
        round: The round under way, from 1. Progress and transcripts show it, and it seeds searches.
    """

    messages: ClassVar[Mapping[type[Message], Speakers]] = {}
    interruptions: ClassVar[Kinds] = ()  # those that a party may send when it is not due
    is_checked: ClassVar[bool] = True  # the paper's phases do without the checks of users' code
    name: ClassVar[str] = ""  # of the phase; by default, the class's in lower case
    stage = ""  # what is going on, in a word; by default, the kind of message that is due

    def __init__(self, outset: Outset) -> None:
        self.terms, self.model, self.policy, self.before, self._sent = outset
        self.centres = self.terms.centres
        self.earlier: list[RoundRow] = [row for each in self.before for row in each.summary()]
        self.plan: bytes = self.before[-1].plan if self.before else self.model.fallback
        self.payments: Sequence[float | Fraction] = [0.0] * len(self.centres)
        self.settled = True
        self.round = 1
        self.begin()

    def begin(self) -> None:
        """Set up the phase's own state."""

    def due(self) -> Sequence[Turn]:
        """List the turns that are open now, each made by `turn`, or none if the phase is over.

        They may be taken in any order, except that a party waits for the sealed messages that are
        listed before its own turn. At least one turn must be public.
        """
        raise NotImplementedError

    def legal(self, turn: Turn) -> Sequence[Message] | None:
        """List what may be said in a turn, or give None if that is only the party's own move.

        A plain list is taken to be complete, and any other message is refused. By default, all that
        `check` accepts is legal.
        """
        return Legal(others=f"any {turn.kind.__name__} that the referee accepts")

    def check(self, message: Message) -> None:
        """Raise `MessageError` if a message, public or sealed, breaks a rule. Change nothing.

        Its turn and the types of its fields have been checked already.
        """

    def apply(self, message: Message) -> None:
        """Take in a public message that has passed `check`."""
        raise NotImplementedError

    def summary(self) -> Sequence[RoundRow]:
        """The phase's rounds, once it is over. By default, one with `plan` and `payments`."""
        return [RoundRow(self.plan if self.settled else None, self.payments, self.settled)]

    def add_hints(self, sheet: Any, sealed: Sequence[Any]) -> None:
        """Write on a `HintSheet` what this phase has shown of the centres' concerns, if anything.

        It is for measuring leakage, and plays no part in a negotiation. `sealed` has those of the
        phase's sealed messages that the attacker holds, which for a reader of the bus are none.
        """

    def turn(self, party: str, kind: type[Message], to: str | None = None, **given: Any) -> Turn:
        """Make a turn, with any fields of its message that the party does not choose.

        A message that is sealed to a centre needs that centre's name as `to`. A sealed turn is
        asked for anew after each public message, unless `sequence` gives it a fixed number.
        """
        if isinstance(roles := self.messages[kind], str):
            return Turn(party, kind, None, {"sequence": self._sent[party], **given})
        return Turn(party, kind, to or roles[1], {"sequence": self.heard, **given})

    @property
    def hands_on(self) -> bool:
        """Whether the next phase begins, now that this one is over."""
        return self.settled

    @property
    def number(self) -> int:
        """The round under way, counted from the start of the negotiation."""
        return len(self.earlier) + self.round

    @property
    def heard(self) -> int:
        """How many public messages there have been, in all phases."""
        return self._sent.total()

    @property
    def outlays(self) -> list[float]:
        """What each centre has paid in this phase to have its way, in cost, once it is over.

        An airline that undoes what the centre has bought may have to pay that back.
        """
        rows, reserve = [row for row in self.summary() if row.stands], self.terms.public_reserve
        return [
            sum(max(0.0, float(r.expenditures[at])) / (r.kappa or self.terms.kappa) for r in rows)
            / reserve
            for at in range(len(self.centres))
        ]

    @cached_property
    def paid_before(self) -> list[Fraction]:
        """What each centre has paid in the earlier phases."""
        return paid_in(self.earlier, len(self.centres))


def paid_in(rows: Iterable[RoundRow], centres: int) -> list[Fraction]:
    """Each centre's payments that stand, summed exactly."""
    standing = [row.expenditures for row in rows if row.stands]
    return [sum((Fraction(paid[at]) for paid in standing), Fraction(0)) for at in range(centres)]


class Brief(NamedTuple):
    """What a party is made from. Only a centre or an airline has secrets and a strategy."""

    name: str
    seed: int
    search: Callable[[Any, Sequence[float], object, Sequence[bytes]], bytes]
    secrets: Any = None
    strategy: Any = None
    blind_subject: str = ""  # what the cache keeps a planner's blind plan as, if it may


class Party:
    """One party in one phase. Subclass it for a role of your own, and `Centre` for the centres.

    Write `speak`. A party that restarts is made anew, observes the public messages again, and is
    asked only for what is still due. So keep state in `observe`, and never in `speak`.

    Attributes:
        name: The centre's name, or for any other party its role.
        referee: The phase's public state, to be read and not changed.
        model: The public costs, as the referee has them.
        terms: The run's public settings.
    """

    is_steered = False  # whether someone who steps the negotiation has chosen any party's move

    def __init__(self, brief: Brief, referee: Any) -> None:
        self.name, self.referee = brief.name, referee
        self.terms: Terms = referee.terms
        self.model = referee.model
        self._brief = brief
        self.begin()

    def begin(self) -> None:
        """Set up the party's own state."""

    def adopt(self, strategy: Any) -> None:
        """Play another strategy from now on, at the word of someone who steers the negotiation."""
        self._brief = self._brief._replace(strategy=strategy)

    def speak(self, turn: Turn, sealed: Sequence[Any]) -> Message | None:
        """Give the message for a turn, as `turn.say(...)` makes it, or None to stay silent.

        `sealed` has the messages to this party that the referee lists before the turn, in that
        order. Python's `random` is seeded for each call.
        """
        raise NotImplementedError

    def vet(self, message: Message) -> None:
        """See a public message before the referee applies it, and raise if it cannot be right."""

    def observe(self, message: Message) -> None:
        """See a public message, its own included, once the referee has applied it."""

    def interrupt(self, silent: Sequence[str]) -> Message | None:
        """Give one of the referee's `interruptions`, now that these parties have fallen silent."""
        return None

    def search(
        self, weights: Sequence[float] | None = None, start: bytes | None = None, model: Any = None
    ) -> bytes:
        """Search for a plan of low cost, with the run's search and a seed of this party's own.

        Args:
            weights: The weight of each centre's cost. By default, all are 1.
            start: The plan to build on. By default, the referee's.
            model: The costs to search on. By default, all that this party knows.
        """
        weights = [1.0] * len(self.terms.centres) if weights is None else [*map(float, weights)]
        if len(weights) != len(self.terms.centres):
            raise ValueError("a search takes one weight for each centre")
        revision = self.terms.revision and self.terms.revision.number
        seed = self._brief.seed, self.name, self.referee.number, revision
        return self._brief.search(model or self.model, weights, seed, [start or self.referee.plan])


class Phase:
    """One step of a mechanism: the class of its referee, and that of the party in each role.

    Every centre has the role `centre`, and `airline` is kept for the airlines' swaps. Any other
    role has one party, which goes by its name.

    Example:
        Phase(Count, centre=Voter, teller=Teller)
    """

    def __init__(self, referee: type[Referee], **parties: type[Party]) -> None:
        self.referee, self.parties = referee, parties

    @property
    def name(self) -> str:
        return self.referee.name or self.referee.__name__.lower()


@dataclass(frozen=True)
class Mechanism:
    """A way to agree on a plan: phases that each start from the plan that the last one left.

    Give one to `run`, `roll`, `start` or a study as `mechanism`, or on the command line as
    `--mechanism module:Name`. `check_mechanism` tests that it keeps to the interface.

    Args:
        name: A word for it in results and reports.
        phases: Its `Phase`s in order, which may include a `BundlePhase` and an `AmendmentPhase`.

    Example:
        VOTE = Mechanism("vote", [Phase(Count, centre=Voter, teller=Teller)])
    """

    name: str
    phases: Sequence[Phase]

    @cached_property
    def kinds(self) -> Kinds:
        """Every kind of message that it has."""
        own = (kind for phase in self.phases for kind in phase.referee.messages)
        return tuple(dict.fromkeys([Opening, *own]))

    @property
    def officials(self) -> list[str]:
        """Its parties other than centres and airlines. The regulator always states the terms."""
        roles = dict.fromkeys([REGULATOR, *(r for phase in self.phases for r in phase.parties)])
        return [role for role in roles if role not in (CENTRE, AIRLINE)]

    @property
    def recipients(self) -> set[str]:
        """The roles that are sent sealed messages."""
        tables = (phase.referee.messages.values() for phase in self.phases)
        return {roles[1] for table in tables for roles in table if not isinstance(roles, str)}

    @property
    def classes(self) -> list[type]:
        """All of its code."""
        own = (each for phase in self.phases for each in (phase.referee, *phase.parties.values()))
        return [*own, *self.kinds]
