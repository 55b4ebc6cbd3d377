"""The inline runtime: the same parties and the same bus, taking turns in one process."""

from collections.abc import Callable, Iterator
from contextlib import closing

from agents.strategy import Strategy
from broadcast.codec import MessageError, encode
from broadcast.mechanism import Turn
from broadcast.messages import REGULATOR, Message
from ctop_data.errors import RunError, broke_the_rules, some
from deploy.hosted_bus import HostedBus
from deploy.participant import Participant
from deploy.plan import Plan, Watcher
from regulator.record import Record
from regulator.rulings import TWO_ANSWERS


class SilenceError(RunError):
    """Raised when those who must speak will not."""


def negotiate(
    plan: Plan,
    watch: Watcher = lambda _: None,
    on_sealed: Callable[[tuple[str, Message]], None] = lambda _: None,
) -> Record:
    """Hold a negotiation to its end in this process, and give its record.

    `on_sealed` sees each sealed message as (recipient, message), for studies of what leaks.
    """
    with closing(Stepper(plan)) as stepper:
        watch(record := stepper.record)
        while record.turns:
            turn, message = stepper.step()
            if turn and turn.to:
                on_sealed((turn.to, message))
            else:
                watch(record)
    for name in stepper.overdrawn():
        plan.on_default(name)
    return record


class Stepper:
    """A negotiation that goes on by one message at a time. All its parties read one record."""

    def __init__(self, plan: Plan) -> None:
        self.record = plan.record()
        self._parties = {
            name: Participant(plan.for_party(name).brief(), self.record) for name in plan.parties
        }
        self.parties, self._policy = plan.parties, plan.policy
        self._is_forced = False
        self.hosted = HostedBus(self.record, plan.transcript, self._take)

    def open_turns(self) -> Iterator[Turn]:
        """The turns that can be taken now, in the order in which `step` takes them."""
        waiting = set[str]()
        for turn in self.record.turns:
            if turn.to and self._parties[turn.to].held(turn):
                continue
            if turn.party not in waiting:
                yield turn
            if turn.to:
                waiting.add(turn.to)

    def interruption(self) -> Message | None:
        return self._parties[REGULATOR].interruption()

    def own_move(self, turn: Turn) -> Message | None:
        return self._parties[turn.party].speak(turn)

    def step(self, first: Turn | None = None) -> tuple[Turn | None, Message]:
        """Let a party speak, in the `first` turn if it will. Gives the turn and the message."""
        own = first and self.own_move(first)
        turn, message = (first, own) if own else self._next()
        try:
            self._send(turn, message)
        except MessageError as error:
            if self._policy is None or message.sender != REGULATOR:
                raise RunError(f"the bus refused a message of {message.sender}: {error}") from None
            raise broke_the_rules("the policy", self._policy, f"{TWO_ANSWERS}: {error}") from None
        return turn, message

    def force(self, turn: Turn, message: Message) -> Message:
        """Send a message in a party's place, or raise MessageError and change nothing."""
        message, self._is_forced = self.record.as_received(message, turn), True
        try:
            self._send(turn, message)
        finally:
            self._is_forced = False
        self._steer()
        return message

    def adopt(self, party: str, strategy: Strategy) -> None:
        """Have a party play another strategy from now on."""
        self._steer()
        self._parties[party].adopt(strategy)

    def overdrawn(self) -> list[str]:
        """The centres that cannot pay what they owe at the end."""
        return [name for name, party in self._parties.items() if not party.can_pay()]

    def close(self) -> None:
        self.hosted.close()

    def _steer(self) -> None:
        for party in self._parties.values():
            party.steer()

    def _next(self) -> tuple[Turn | None, Message]:
        if interruption := self.interruption():
            return None, interruption
        silent, record = [], self.record
        for turn in self.open_turns():
            if message := self.own_move(turn):
                return turn, message
            silent.append(turn.party)
        if len(silent) + len(record.exclusions) < len(record.terms.centres):
            self._parties[REGULATOR].give_up_on(silent)
        if interruption := self.interruption():
            return None, interruption
        only = "and only a guarded policy goes on without it, in its rounds on bundles"
        why = "so nobody is left" if record.terms.guarded and record.stage == "search" else only
        raise SilenceError(f"{some(silent, 20)} stays silent, {why}")

    def _send(self, turn: Turn | None, message: Message) -> None:
        if turn and turn.to:
            self._parties[turn.to].accept(turn, self.record.as_received(message, turn))
        else:
            self.hosted.publish(message.sender, encode(message))

    def _take(self, message: Message) -> None:
        self.record.check(message)
        for party in () if self._is_forced else self._parties.values():
            party.vet(message)
        self.record.follow(message)
        for party in self._parties.values():
            party.observe(message)
