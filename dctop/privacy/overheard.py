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
    pinned: list[str]  # the centres whose reserves it knows to ±10%, if they were honest
    suspected: list[str] | None = None  # of having concerns; None if the centres can have none
    found: int = 0  # concerns that one of its guesses has, in place and time
    concerns: int = 0  # those that have a place and a time, as far as they are known here
    guesses: int = 0


def overheard(scenario: Scenario, record: Record, true: Mapping[str, Concerns]) -> Overheard:
    """Count what an audit of this record lists. The `true` concerns serve only to score that."""
    terms, view = record.terms, views.observer(record)
    known = without_liars(view)[0].intervals
    if terms.privacy_budget and terms.reserve_range:  # the moves tell only of the stand-ins
        known = [Interval(*terms.reserve_range)] * len(known)
    pinned = [name for name, own in zip(terms.centres, known, strict=True) if own.is_pinned]
    if not terms.private_costs:
        return Overheard(pinned)
    guessed = {name: own for name, own in credible_guesses(scenario, [view]).items() if own}
    found = sum(
        score([guess.concern for guess in own], true[name].local, len(own)).found
        for name, own in guessed.items()
        if name in true
    )
    concerns = sum(len(own.local) for own in true.values())
    return Overheard(pinned, [*guessed], int(found), concerns, sum(map(len, guessed.values())))
