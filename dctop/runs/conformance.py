"""The checks that a mechanism must pass. Each raises RunError with what went wrong."""

import random
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from typing import Any, NamedTuple

from broadcast.codec import MessageError, decode, encode
from broadcast.messages import Kinds, Message, Opening
from ctop_data.errors import OwnCodeError, RunError
from deploy.endpoint import Endpoint
from deploy.inline import Stepper
from deploy.plan import Plan
from deploy.simulation import Simulation
from regulator.record import Record

MOST_MESSAGES = 5000
SCHEDULES = 3
STEPS_PER_MESSAGE = 2000  # of a simulation, which mostly takes under a hundred
SPOILT_PER_KIND = 2


class Played(NamedTuple):
    """A negotiation that nothing disturbed."""

    plan: Plan
    record: Record
    log: list[bytes]
    sealed: list[
        list[tuple[str, bytes]]
    ]  # by place in the log: those sent just before, and to whom

    @classmethod
    def of(cls, plan: Plan) -> "Played":
        stepper, sealed = Stepper(plan), [list[tuple[str, bytes]]()]
        for _ in _steps(stepper):
            turn, message = stepper.step()
            if turn and turn.to:
                sealed[-1].append((turn.to, encode(message)))
            else:
                sealed.append([])
        return cls(plan, stepper.record, stepper.hosted.bus.log, sealed)

    def place(self, at: int) -> str:
        message = self.record.messages[at]
        return f"message {at + 1} ({message.sender}'s {type(message).__name__})"


def check_determinism(played: Played) -> None:
    again = Played.of(played.plan)
    for at, (first, second) in enumerate(zip(played.log, again.log, strict=False)):
        if first != second or played.sealed[at] != again.sealed[at]:
            raise RunError(
                f"a second run with the same seed differs at or just before {played.place(at)}. "
                "Draw only from Python's random, in speak, and keep no state on a class or a module"
            )
    _require_same_end(played, again.record, "a second run with the same seed")


def check_replay(played: Played) -> None:
    """The public messages alone, with no party, must give the outcome."""
    record = played.plan.record()
    for at, data in enumerate(played.log):
        try:
            record.apply(decode(data, record.mechanism.kinds))
        except MessageError as error:
            raise RunError(
                f"with no party at hand, {played.place(at)} is refused: {error}"
            ) from None
    _require_same_end(played, record, "a replay of the public messages")


def check_restarts(played: Played) -> None:
    """At each message, new parties that have only read the log must send it again."""
    plan, kinds = played.plan, played.plan.mechanism.kinds
    followers = {
        name: Endpoint(plan.for_party(name).brief(), plan.record()) for name in plan.parties
    }
    for at, data in enumerate(played.log):
        speaker = decode(data, kinds).sender
        # A copy of one that has read the log and never spoken is what a restart gives.
        names = {speaker, *(turn.party for turn in followers[speaker].record.turns if turn.to)}
        restarted = {name: deepcopy(followers[name]) for name in sorted(names)}
        for turn in (turn for turn in followers[speaker].record.turns if turn.to in restarted):
            for to, sealed in restarted[turn.party].outbox().sealed:
                if to == turn.to:
                    restarted[to].take_sealed(turn.party, sealed)
        if restarted[speaker].outbox().public not in ([data], *_if_interruption(played, at)):
            raise RunError(
                f"after a restart, {played.place(at)} is not sent as it was. Keep a party's state "
                "in observe and not in speak, and list a sealed turn again whenever it is needed"
            )
        for follower in followers.values():
            follower.take(at, [data])


def check_delivery(played: Played) -> None:
    """Messages that are lost, repeated and reordered, and crashes, must not change the outcome."""
    for seed in range(SCHEDULES):
        record = Simulation(played.plan, seed).run(STEPS_PER_MESSAGE * (len(played.log) + 10))
        hint = ". Turns that are due together may be taken in any order, so keep them by sender"
        _require_same_end(played, record, "a run with messages in another order", hint)


def check_refusals(played: Played) -> None:
    """A spoilt message must be accepted, or else refused with no trace."""
    record, tried, messages = played.plan.record(), Counter[type](), played.record.messages
    for at, message in enumerate(messages):
        tried[type(message)] += 1
        is_new = tried[type(message)] <= SPOILT_PER_KIND and not isinstance(message, Opening)
        for field, wrong in _spoilt(message, record.mechanism.kinds) if is_new else ():
            what = f"{played.place(at)} with {field}={getattr(wrong, field)!r:.40}"
            try:
                is_accepted = _takes(other := deepcopy(record), [wrong])
                goes_on = _takes(other, messages[at + is_accepted :])
            except OwnCodeError as error:
                raise RunError(f"{what} is not refused by check or legal, and {error}") from None
            if not (is_accepted or (goes_on and _end(other) == _end(played.record))):
                raise RunError(f"refusing {what} has changed the referee")
        record.apply(message)


def check_legal_play(played: Played) -> None:
    """Whatever `legal` lists must be accepted, and lead to an end."""
    stepper, choose = Stepper(played.plan), random.Random(played.plan.seed).choice
    for _ in _steps(stepper):
        turn = choose([*stepper.open_turns()])
        if stepper.interruption() or not (legal := stepper.record.legal(turn)):
            stepper.step()
            continue
        try:
            stepper.force(turn, choose(legal))
        except MessageError as error:
            raise RunError(
                f"a {turn.kind.__name__} that is listed as legal is refused: {error}"
            ) from None


CHECKS: dict[str, Callable[[Played], None]] = {
    "determinism": check_determinism,
    "replay": check_replay,
    "restarts": check_restarts,
    "delivery": check_delivery,
    "refusals": check_refusals,
    "legal play": check_legal_play,
}


def _steps(stepper: Stepper) -> Iterator[None]:
    for _ in range(MOST_MESSAGES):
        if not stepper.record.turns:
            return
        yield
    raise RunError(f"it has not ended after {MOST_MESSAGES:,} messages")


def _if_interruption(played: Played, at: int) -> list[list[bytes]]:
    """An interruption may follow from the runtime's clock, which a restart does not bring back."""
    kind, phases = type(played.record.messages[at]), played.plan.mechanism.phases
    return [[]] if any(kind in phase.referee.interruptions for phase in phases) else []


def _takes(record: Record, messages: Sequence[Message]) -> bool:
    """Apply messages up to the first that is refused, and give whether none was."""
    try:
        for message in messages:
            record.apply(message)
    except MessageError:
        return False
    return True


def _end(record: Record) -> object:
    if record.turns:
        return None
    rows = [(row.plan, [*row.expenditures], row.stands, row.airlines) for _, row in record.summary]
    return record.agreed_bundle(), rows


def _require_same_end(played: Played, other: Record, what: str, hint: str = "") -> None:
    if _end(other) != _end(played.record):
        raise RunError(f"{what} does not end with the same plan and payments{hint}")


def _spoilt(message: Message, kinds: Kinds) -> Iterator[tuple[str, Message]]:
    """The message with one field at a time made extreme, as far as its type allows."""
    for field, value in [*vars(message).items()][2:]:
        wrongs: list[Any] = []
        if isinstance(value, int | float) and not isinstance(value, bool):
            wrongs = [type(value)(extreme) for extreme in (-1000, 10**6)]
        elif isinstance(value, bytes | str | tuple | list):
            wrongs = [value[:0], value * 2]
        for wrong in wrongs:
            with suppress(MessageError):
                yield field, decode(encode(replace(message, **{field: wrong})), kinds)
