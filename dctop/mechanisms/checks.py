"""What is asked of a user's mechanism before it may run."""

import inspect
import re
from collections import Counter
from collections.abc import Iterator, Sequence

from agents.centre import Centre
from broadcast.codec import decoder_of
from broadcast.mechanism import Mechanism, Party, Phase, Referee
from broadcast.messages import AIRLINE, CENTRE, SWAPS, Message
from ctop_data.errors import InputError, name_of, quoted
from dctop.mechanisms.built_in import MECHANISMS, OVERSEEN_PHASES, AmendmentPhase, BundlePhase
from dctop.mechanisms.swaps import with_swaps

_NAME = re.compile(r"[^\W_][\w .-]{0,39}")


def checked_mechanism(mechanism: Mechanism, centres: Sequence[str]) -> Mechanism:
    """Refuse a user's mechanism whose parts do not fit together."""
    for problem, fix in _faults(mechanism, centres):
        raise InputError(f"the mechanism {quoted(str(mechanism.name))} {problem}", fix)
    return mechanism


def _faults(mechanism: Mechanism, centres: Sequence[str]) -> Iterator[tuple[str, str]]:
    name, phases = mechanism.name, mechanism.phases
    if not (isinstance(name, str) and _NAME.fullmatch(name)) or name in MECHANISMS:
        yield (
            "cannot have that name",
            "give it a word of up to 40 letters that is no built-in one's",
        )
    if not (isinstance(phases, Sequence) and phases and all(isinstance(p, Phase) for p in phases)):
        yield "has no list of phases", "give one like [dctop.Phase(MyReferee, centre=MyCentre)]"
    for phase in phases:
        yield from _faults_of(phase, centres)
    kinds = (f"the message {kind.__name__.lower()}" for kind in with_swaps(mechanism).kinds)
    for twice, count in Counter([*kinds, *(f"the phase {phase.name}" for phase in phases)]).items():
        if count > 1:
            yield f"has two of {twice}", "give each class a name of its own"
    try:
        decoder_of(mechanism.kinds)
    except (TypeError, ValueError) as error:
        yield (
            f"has a message that cannot be sent: {error}",
            "see dctop.Message for what fields hold",
        )


def _faults_of(phase: Phase, centres: Sequence[str]) -> Iterator[tuple[str, str]]:
    if not _is_a(phase.referee, Referee):
        yield f"has the referee {name_of(phase.referee)}", "give a subclass of dctop.Referee"
    if phase.name in (*OVERSEEN_PHASES, SWAPS) and not isinstance(
        phase, BundlePhase | AmendmentPhase
    ):
        yield f"has a phase of its own named {phase.name}", "give its referee another name"
    for role, party in phase.parties.items():
        if not _is_a(party, Party) or issubclass(party, Centre) != (role == CENTRE):
            base = "dctop.Centre" if role == CENTRE else "dctop.Party, and not of dctop.Centre"
            yield f"has {name_of(party)} in the role {role}", f"give a subclass of {base}"
        if role == AIRLINE:
            yield "has the role airline, which --airlines fills", "rename the role"
        if role in centres:
            yield f"has a role that is named as the centre {role} is", "rename the role"
    for kind, roles in phase.referee.messages.items():
        if not _is_a(kind, Message):
            yield f"lists {name_of(kind)} among its messages", "give a subclass of dctop.Message"
        named = (roles,) if isinstance(roles, str) else roles
        if not (isinstance(roles, str) or (isinstance(roles, tuple) and len(roles) == 2)):
            yield f"does not say who sends {kind.__name__}", "give a role, or (sender, recipient)"
        for role in (role for role in named if role not in phase.parties):
            yield f"has no party in the role {role}", f"add {role}=... to its Phase"


def _is_a(given: object, kind: type) -> bool:
    return inspect.isclass(given) and issubclass(given, kind)
