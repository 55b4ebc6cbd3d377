"""What an observer of the bus has learnt from one negotiation, in a few counts."""

from collections.abc import Mapping
from typing import NamedTuple

from ctop_data.cost.concerns import Concerns
from ctop_data.loading.drawn_concerns import places_of
from ctop_data.scenario import Scenario
from dctop.privacy import views
from dctop.privacy.concerns.audits import CREDIBLE
from dctop.privacy.concerns.fitting import guesses
from dctop.privacy.concerns.hints import Heard
from dctop.privacy.concerns.scores import score
from dctop.privacy.inference import Inference
from regulator.record import Record


class Overheard(NamedTuple):
    pinned: list[str]  # the centres whose reserves it knows to ±10%, if they were honest
    suspected: list[str] | None = None  # of having concerns; None if no amendment could tell
    found: int = 0  # concerns that it has guessed in place and time
    concerns: int = 0  # those that have a place and a time, as far as they are known here


def overheard(scenario: Scenario, record: Record, true: Mapping[str, Concerns]) -> Overheard:
    """Estimate from the public record. The `true` concerns serve only to score the guesses."""
    terms, view = record.terms, views.observer(record)
    known = zip(terms.centres, Inference(view).intervals, strict=True)
    pinned = [name for name, own in known if own.low <= own.high and own.is_pinned]
    pinned = [] if terms.privacy_budget else pinned  # those are the stand-ins
    if not (terms.private_costs and record.amending):
        return Overheard(pinned)
    heard, suspected, found = Heard(record), [], 0.0
    for at, (name, places) in enumerate(places_of(scenario).items()):
        every = guesses(places, heard.hints(view, at))
        if credible := [guess.trouble for guess in every if guess.evidence > CREDIBLE]:
            suspected.append(name)
            found += score(credible, true[name].troubles).found if name in true else 0
    return Overheard(pinned, suspected, int(found), sum(len(own.troubles) for own in true.values()))
