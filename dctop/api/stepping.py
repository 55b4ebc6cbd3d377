"""Hold a negotiation one message at a time, and choose any party's moves."""

from collections.abc import Mapping
from copy import copy, deepcopy
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, Unpack

from broadcast.codec import MessageError
from broadcast.mechanism import Legal, Turn
from broadcast.messages import Message
from ctop_data.errors import InputError, name_of, quoted, some, suggestion
from dctop import checks, keywords
from dctop.api.endings import ended
from dctop.api.preparation import begun
from dctop.runs.negotiation import Hosting, Negotiation
from dctop.runs.progress import Stopwatch
from dctop.runs.result import Result, finished_of
from dctop.runs.transcript_rows import transcript_table
from dctop.runs.typed_settings import RunSettings
from dctop.scenarios.source import Source, load_scenario
from deploy.inline import Stepper
from deploy.reserves import ReserveSource
from regulator.record import Record

if TYPE_CHECKING:
    import pandas as pd


@keywords.explained(keywords.reworded(keywords.RUN, runtime="A stepped negotiation is inline."))
def start(
    scenario: Source = "demo",
    *,
    reserves: Mapping[str, ReserveSource] | None = None,
    runtime: Literal["inline"] = "inline",
    fly: bool = True,
    **settings: Unpack[RunSettings],
) -> "SteppedNegotiation":
    """Begin a negotiation that goes on only as you step it. The arguments are those of `run`.

    Example:
        >>> negotiation = start("demo", seed=1)
        >>> while not negotiation.done:
        ...     message = negotiation.step()
        >>> negotiation.result().settled
        True
    """
    hosting = Hosting.checked(checks.choice("runtime", runtime, ["inline"]))
    for name in settings.keys() & (keywords.RUN.keys() - RunSettings.__optional_keys__):
        raise InputError(f"a stepped negotiation has no {name}", "leave it out, or use dctop.run")
    return SteppedNegotiation(
        begun(load_scenario(scenario), settings, reserves, hosting, None, False, fly)
    )


class SteppedNegotiation:
    """A negotiation that `start` has begun. With no actions, it ends exactly as `run` does."""

    def __init__(self, prepared: Negotiation) -> None:
        self.scenario, self.head = prepared.scenario, prepared.head
        self._prepared = prepared
        self._stepper = Stepper(prepared.plan(prepared.head.terms, self.scenario.model))
        self._stopwatch = Stopwatch()

    @property
    def record(self) -> Record:
        """All that is public so far, to be read and not changed."""
        return self._stepper.record

    @property
    def done(self) -> bool:
        return not self.record.turns

    @property
    def due(self) -> list[str]:
        """The parties that may speak now. With no action, `step` lets the first that will."""
        if interruption := self._stepper.interruption():
            return [interruption.sender]
        return [*dict.fromkeys(turn.party for turn in self._stepper.open_turns())]

    @property
    def referee(self) -> Any:
        """The public state of the phase under way, or None before the regulator's first message."""
        return next(reversed(self.record.referees), None)

    def legal(self, party: str) -> Legal:
        """List the messages that a party may send now, which are none if it is not due.

        If there are too many to list, the party's own move comes first, and the list's attribute
        `others` describes the rest. The built-in regulator has no choice: its policy rules.
        """
        if party not in (parties := self._stepper.parties):
            raise InputError(
                f"there is no party {quoted(str(party))}",
                suggestion(str(party), parties, f"choose from {some(parties, 30)}"),
            )
        if interruption := self._stepper.interruption():
            return Legal([interruption] if interruption.sender == party else [])
        if not (turn := self._turn_of(party)):
            return Legal()
        if (listed := self.record.legal(turn)) is not None and not listed.others:
            return listed
        own = self._stepper.own_move(turn)
        rest = (each for each in listed or () if each != own)
        return Legal([*([own] if own else []), *rest], listed.others if listed is not None else "")

    def step(self, action: Message | Mapping[str, Any] | None = None) -> Message:
        """Send one message, and give it.

        Args:
            action: A message, such as one from `legal`; or the fields of one as a dict, for the
                first party that is due. With none, that party acts as it would in `run`.

        Raises:
            InputError: If the action is not legal. It says what is, and nothing has changed.
        """
        if self.done:
            raise InputError("the negotiation is over", "ask for its result(), or step a copy()")
        if action is None or action == self._stepper.interruption():
            message = self._stepper.step()[1]
        else:
            message = self._forced(action)
        self._stopwatch(self.record)
        return message

    def copy(self) -> "SteppedNegotiation":
        """An independent negotiation at the same point. The two share only the scenario."""
        other = copy(self)
        other._stepper, other._stopwatch = deepcopy((self._stepper, self._stopwatch))
        return other

    def transcript(self, foregone: bool = True) -> "pd.DataFrame":
        """The public messages so far, as `read_transcript` gives them."""
        return transcript_table(self.scenario, [self.record], foregone)

    def result(self) -> Result:
        """What it has come to, once it is `done`."""
        if not self.done:
            raise InputError("the negotiation is not over", "step it until it is done")
        unpaid = dict.fromkeys(self._stepper.overdrawn())
        whole = replace(self._prepared, stopwatch=self._stopwatch, cannot_pay=unpaid)
        finished = finished_of(self.scenario, self.record, whole.head.settings())
        return ended(whole.concluded(finished), whole.head, None, whole.known)

    def __repr__(self) -> str:
        record = self.record
        state = (
            "done" if self.done else f"round {record.number}, {record.stage}, due: {some(self.due)}"
        )
        return f"<{record.terms.mechanism_name} negotiation: {state}>"

    def _turn_of(self, party: str, kind: type = Message) -> Turn | None:
        own = (turn for turn in self._stepper.open_turns() if turn.party == party)
        return next((turn for turn in own if issubclass(turn.kind, kind)), None)

    def _forced(self, action: Any) -> Message:
        party = action.sender if isinstance(action, Message) else self.due[0]
        if party not in self.due:
            raise InputError(
                f"{party} may not speak now", f"it is the turn of {some(self.due, 30)}"
            )
        if self.referee is None and not isinstance(action, Message):
            raise InputError("the regulator has yet to state the terms", "call step() once first")
        turn = self._turn_of(party, type(action) if isinstance(action, Message) else Message)
        try:
            if self._stepper.interruption() or not turn:
                raise MessageError("that kind of message is not due")
            if not isinstance(action, Message | Mapping):
                raise MessageError(
                    f"an action is a message or a dict, and this is a {name_of(type(action))}"
                )
            message = action if isinstance(action, Message) else turn.say(**action)
            if self.record.legal(turn) is not None:
                return self._stepper.force(turn, message)
            if message != self._stepper.own_move(turn):
                raise MessageError(f"{party} has no choice in this turn")
        except (MessageError, TypeError, OverflowError) as error:
            raise InputError(
                f"{party}'s action is not legal: {error}", self._in_words(party)
            ) from None
        return self._stepper.step(turn)[1]

    def _in_words(self, party: str) -> str:
        """What a party may say, by the fields that it chooses."""
        legal, turn = self.legal(party), self._turn_of(party)
        settled = {"sender", *(turn.given if turn else ())}

        def chosen(message: Message) -> str:
            said = ", ".join(f"{k}={v!r}" for k, v in vars(message).items() if k not in settled)
            return f"{type(message).__name__}({said if len(said) < 60 else said[:57] + '...'})"

        return "it may send " + " or ".join(
            filter(None, [some(map(chosen, legal), 8), legal.others])
        )
