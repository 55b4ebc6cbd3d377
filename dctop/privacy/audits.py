"""What a run has given away, at its end or so far."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from agents.secrets import stand_in_of
from broadcast.messages import RESERVE_RANGE
from ctop_data.errors import InputError, some
from ctop_data.scenario import Scenario
from dctop import checks
from dctop.mechanisms.built_in import OVERSEEN_PHASES
from dctop.mechanisms.declarations import BLIND
from dctop.notes import tell
from dctop.privacy import views
from dctop.privacy.blurs import Blur, blur_of
from dctop.privacy.concerns.audits import Suspicion, suspicions
from dctop.privacy.inference import Inference, Interval
from dctop.privacy.posterior import posterior
from dctop.runs.folder import RunHead
from deploy.reserves import read_reserve
from regulator.record import Record


@dataclass(frozen=True)
class Estimate:
    """What is known of one reserve.

    It is surely from `reserve_low` to `reserve_high`, which is None if unbounded. The rest is the
    posterior: its median, its 90% credible interval and the bits gained. These are None if the
    prior rules out what was seen.
    """

    reserve_low: float
    reserve_high: float | None
    pinned: bool  # to ±10%
    median: float | None = None
    credible_low: float | None = None
    credible_high: float | None = None
    bits: float | None = None


@dataclass(frozen=True)
class Audit:
    observer: dict[str, Estimate]
    coalition: dict[str, Estimate] | None  # of the centres outside it, if one was given
    prior: tuple[float, float]
    reserves_from_seed: bool  # if so, anyone who has the seed knows them exactly
    # If the run had private costs: what each suspects of them, by centre.
    concerns: dict[str, list[Suspicion]] | None = None
    coalition_concerns: dict[str, list[Suspicion]] | None = None
    plan_concerns: dict[str, list[Suspicion]] | None = None  # of one who sees only the plan
    until: int | None = None  # the last round, or revision, that was read, unless all was

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def audit_of(
    scenario: Scenario,
    head: RunHead,
    records: Iterable[Record],
    prior: Sequence[float],
    coalition: Mapping[str, float | str] | None,
    until: int | None,
) -> Audit:
    """Audit a negotiation as far as it has come, or the revisions of a roll."""
    within, terms, (publics, reached) = checked_prior(prior), head.terms, _seen(records, until)
    tell(unread_sentence(terms.phase_names))
    if terms.reserve_range and prior is RESERVE_RANGE:
        within = checked_prior(terms.reserve_range)
    if terms.reserve_range and (within := within.within(*terms.reserve_range)).low >= within.high:
        raise InputError("the prior is outside the run's public range of reserves", "leave it out")
    fix = "some centre has lied, and the estimates, which assume honesty, leave those moves out"
    seen = _estimates(publics, within, fix, strict=False)
    found = Audit(seen, None, (within.low, within.high), head.drawn, until=reached)
    if terms.private_costs:
        bus, plan = (suspicions(scenario, publics, of_the_plan) for of_the_plan in (False, True))
        found = replace(found, concerns=bus, plan_concerns=plan)
    if not coalition:
        return found
    members = checks.by_centre("coalition", coalition, terms.centres)
    known = {name: read_reserve(name, source) for name, source in members.items()}
    if terms.privacy_budget:
        tell(["reserves do not give stand-ins, so a coalition learns no more than the observer"])
    pooled = [view if terms.privacy_budget else views.coalition(view, known) for view in publics]
    shared = _estimates(pooled, within, "check the coalition's reserves", strict=True)
    suspected = suspicions(scenario, pooled) if terms.private_costs else {}
    others = [name for name in terms.centres if name not in members]
    return replace(
        found,
        coalition={name: shared[name] for name in others},
        coalition_concerns={name: suspected[name] for name in others} if suspected else None,
    )


def unread_sentence(phases: Sequence[str]) -> list[str]:
    """Say so if there are phases of which our estimators do not read every message."""
    own = [name for name in phases if name not in (*OVERSEEN_PHASES, BLIND.name)]
    unread = f"dctop's observer uses only part of what is said in the phase “{some(own)}”"
    return [f"{unread}, so a better one might learn more"] if own else []


def checked_prior(prior: Sequence[float]) -> Interval:
    within = Interval(*checks.span("the prior", prior))
    if within.is_point:
        raise InputError("the prior is a single reserve, which leaves nothing to learn", "widen it")
    return within


def estimate(
    inference: Inference, centre: int, prior: Interval, blur: Blur | None = None
) -> Estimate:
    """Estimate a centre's reserve. Behind a `blur`, nothing is sure but the range of reserves."""
    interval = prior if blur else inference.intervals[centre]
    sure = interval.low, interval.high if interval.high < math.inf else None, interval.is_pinned
    belief = blur.posterior(inference, centre) if blur else posterior(inference, centre, prior)
    if belief is None:
        return Estimate(*sure)
    median, low, high = belief.quantiles(0.5, 0.05, 0.95)
    if interval.is_point:
        low, high = interval
    return Estimate(*sure, median, low, high, belief.bits())


def _seen(records: Iterable[Record], until: int | None) -> tuple[list[views.View], int | None]:
    """The observer's views up to a round or a revision; and the last one, if more is to come."""
    seen, reached = list[views.View](), None
    for record in records:
        if (revision := record.terms.revision) and len(seen) == until:
            return seen, until
        record = record.until(until) if until and not revision else record
        seen.append(_kept(views.observer(record)))
        if record.turns:
            reached = revision.number if revision else min(record.number, until or record.number)
    return seen, reached


def _kept(view: views.View) -> views.View:
    """The view, with its record, which is large, only if concerns are read from it."""
    return view if view.terms.private_costs else replace(view, record=None)


def _estimates(
    seen: list[views.View], prior: Interval, fix: str, strict: bool
) -> dict[str, Estimate]:
    """Estimate every reserve. Moves that fit none get a note, or if `strict` are refused."""
    view, centres, named = seen[0], seen[0].terms.centres, dict[str, None]()

    def fitted(view: views.View) -> Inference:
        if strict and (unfit := _unfit(Inference(view))):
            raise InputError(f"no reserve of {centres[unfit[0]]} fits all of its moves", fix)
        inference, liars = without_liars(view)
        named.update(dict.fromkeys(centres[at] for at in liars))
        return inference

    if view.terms.revision:
        view = views.through_the_day([(each.terms, fitted(each).intervals) for each in seen])
    inference = fitted(view)
    if named:
        tell([f"no reserve of {some(named)} fits all of its moves, so {fix}"])
    if not (mechanism := stand_in_of(view.terms)):
        return {name: estimate(inference, at, prior) for at, name in enumerate(centres)}
    blur, public = blur_of(mechanism, prior), Interval(mechanism.low, mechanism.high)
    return {name: estimate(inference, at, public, blur) for at, name in enumerate(centres)}


def without_liars(view: views.View) -> tuple[Inference, list[int]]:
    """Infer from the moves that fit some reserve, and give the centres whose moves fit none."""
    if not (unfit := _unfit(inference := Inference(view))):
        return inference, []
    liars = _unfit(Inference(view.without([])))
    return Inference(view.without(liars)), liars or unfit


def _unfit(inference: Inference) -> list[int]:
    """The centres for which no reserve fits the clues."""
    return [centre for centre, (low, high) in enumerate(inference.intervals) if low > high]
