"""What an observer of the bus has learnt from one negotiation, in a few counts."""

from collections.abc import Mapping
from typing import NamedTuple

from ctop_data.concerns.told import Concerns
from ctop_data.scenario import Scenario
from dctop.privacy import views
from dctop.privacy.audits import without_liars
from dctop.privacy.concerns.audits import credible_guesses
from dctop.privacy.concerns.scores import score
from dctop.privacy.inference import Interval
from regulator.record import Record


class Overheard(NamedTuple):
    """The counts are by centre. They give away no estimate, since that may be close to a secret."""

    pinned: list[str]  # the centres whose reserves it knows to ±10%, if they were honest
    guesses: Mapping[str, int] | None = None  # at concerns; None if the centres can have none
    found: Mapping[str, int] = {}  # concerns that one of its guesses has, in place and time
    concerns: Mapping[str, int] = {}  # those with a place and a time, if they are known here


def overheard(scenario: Scenario, record: Record, true: Mapping[str, Concerns]) -> Overheard:
    """Count what an audit of this record lists. The `true` concerns serve only to score that."""
    terms, view = record.terms, views.observer(record)
    known = without_liars(view)[0].intervals
    if terms.privacy_budget and terms.reserve_range:  # the moves tell only of the stand-ins
        known = [Interval(*terms.reserve_range)] * len(known)
    pinned = [name for name, own in zip(terms.centres, known, strict=True) if own.is_pinned]
    if not terms.private_costs:
        return Overheard(pinned)
    guessed = credible_guesses(scenario, [view])
    found = {
        name: int(score([guess.concern for guess in own], true[name].local, len(own)).found)
        for name, own in guessed.items()
        if own and name in true
    }
    concerns = {name: len(own.local) for name, own in true.items() if own.local}
    return Overheard(pinned, {name: len(own) for name, own in guessed.items()}, found, concerns)
