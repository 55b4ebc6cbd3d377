"""The defences and estimators that a study takes: those that are built in, and a user's own."""

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from typing import Any, Protocol

import msgspec

from agents.secrets import stand_in_of
from broadcast.messages import MOST_DECOYS, Terms
from ctop_data.cost.private import LocalConcern
from ctop_data.errors import InputError, blamed_on, broke_the_rules, quoted
from dctop import checks
from dctop.privacy.blurs import Blur, blur_of
from dctop.privacy.concerns.hints import ConcernView
from dctop.privacy.concerns.scores import Guess
from dctop.privacy.inference import Interval
from dctop.privacy.views import View
from dctop.runs.own_code import found_code, is_own, label_of
from dctop.runs.settings import with_budget
from dctop.scenarios.defaults import checked_settings
from deploy.plan import Plan
from deploy.reserves import LEAST, MOST


class Defence(Protocol):
    """Gives the stand-in that a centre acts on in place of its reserve."""

    def __call__(self, reserve: float, random: random.Random) -> float: ...


class Estimator(Protocol):
    """Guesses a centre's reserve from a view: from its `clues`, or from its public `record`."""

    def __call__(self, view: View, centre: int) -> float: ...


class ConcernEstimator(Protocol):
    """Guesses a centre's concerns from a view, the likeliest first.

    Each is a `SectorConcern` or a `Disc`, or a `Guess` that has one with its evidence.
    """

    def __call__(self, view: ConcernView, centre: int) -> Sequence[LocalConcern | Guess]: ...


@dataclass(frozen=True)
class Defended:
    """The terms of a negotiation under one defence, and any stand-in of a user's own."""

    terms: Terms
    own: Defence | None = None
    blur: Blur | None = None

    def plan(self, plan: Plan) -> Plan:
        """The plan with a user's stand-ins for its reserves. Each stays as long as the key does."""
        if (own := self.own) is None:
            return plan
        reserves = {
            name: _stand_in(own, float(reserve), random.Random(f"{plan.key!r} {name}"))
            for name, reserve in plan.reserves.items()
        }
        return replace(plan, reserves=reserves)


def defence_of(given: object, plain: Terms, prior: Interval) -> tuple[str, Defended]:
    """Read a defence, which may have parts joined by +: (its label, what it makes of the terms)."""
    parts = "".join(given.split()).split("+") if isinstance(given, str) else [given]
    owns = [found_code("defence", part, None) for part in parts if is_own(part)]
    names = [part.lower() for part in parts if isinstance(part, str) and not is_own(part)]
    terms, label = _changed(plain, names, prior), "+".join([*map(label_of, owns), *names])
    if len(owns) + bool(terms.privacy_budget) > 1:
        raise InputError(f"the defence {quoted(label)} has two stand-ins", "keep one")
    if mechanism := stand_in_of(terms):
        return label, Defended(terms, blur=blur_of(mechanism, prior))
    for own in owns:
        stand_in = partial(_stand_in, own, draws=random.Random(0))
        return label, Defended(terms, own, Blur.sampled(stand_in, prior))
    return label, Defended(terms)


def guess_of(estimator: Estimator, view: View, centre: int) -> float:
    with blamed_on("the estimator", estimator):
        guess = estimator(view, centre)
    return _reserve(guess, "the estimator", estimator, least=0)


def checked_guesses(estimator: ConcernEstimator, view: ConcernView, centre: int) -> list[Guess]:
    """Ask a user's estimator. A guess that comes with no evidence is taken to be sure."""
    with blamed_on("the estimator", estimator):
        given = estimator(view, centre)
    if isinstance(given, list | tuple):
        guessed = [own if isinstance(own, Guess) else Guess(own, math.inf) for own in given]
        if all(
            isinstance(own, LocalConcern) and 0 < own.cost < math.inf and _is_number(evidence)
            for own, evidence in guessed
        ):
            return guessed
    why = "it gives a list of SectorConcern or Disc, each with a cost above 0, alone or in a Guess"
    raise broke_the_rules("the estimator", estimator, why)


def _is_number(given: object) -> bool:
    return isinstance(given, Real) and float(given) > -math.inf


def _stand_in(defence: Defence, reserve: float, draws: random.Random) -> float:
    with blamed_on("the defence", defence):
        stand_in = defence(reserve, draws)
    return _reserve(stand_in, "the defence", defence, LEAST)


def _reserve(given: Any, role: str, code: object, least: float) -> float:
    try:
        return checks.number("its answer", given, least, MOST)
    except InputError as error:
        raise broke_the_rules(role, code, str(error)) from None


def _changed(terms: Terms, names: list[str], prior: Interval) -> Terms:
    """Apply built-in defences to the terms."""
    changes: dict[str, Any] = {}
    budget = None
    for name in names:
        match name.split("="):
            case ["none"]:
                pass
            case ["binary"]:
                changes["reports"] = "binary"
            case ["coarse", factor]:
                changes["unit"] = terms.unit * checks.number("coarse", factor, 1, 1000)
            case ["distortion", factor]:
                changes["distortion"] = checks.number("distortion", factor, 1, 1000)
            case ["common", reserve]:
                changes["common_reserve"] = checks.number("common", reserve)
            case ["budget", written]:
                budget = checked_settings({"privacy_budget": written})["privacy_budget"]
            case ["decoys", count]:
                changes["decoys"] = checks.whole(
                    "decoys", int(count) if count.isdecimal() else count, 0, MOST_DECOYS
                )
                if not terms.private_costs:
                    raise InputError("decoys hide concerns, and there are none", "give --concerns")
            case _:
                known = "none, binary, coarse=4, distortion=2, common=10, budget=1 or decoys=3"
                fix = f"use {known}, joined by +"
                raise InputError(f"there is no defence {quoted(name)}", fix)
    terms = msgspec.structs.replace(terms, **changes)
    return with_budget(terms, budget, (prior.low, prior.high)) if budget else terms
