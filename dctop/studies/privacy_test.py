"""An empirical lower bound on ε: how well can an observer tell two reserves of one centre apart?

All else is fixed and known to it, but for the centres' keys. Half of the trials choose a test, and
the other half judge it, so the bound rests on no estimator being right.
"""

import zlib
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import ClassVar

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from agents.search import Remembering
from ctop_data.arrays import Flags, Floats
from dctop.privacy.defences import guess_of
from dctop.privacy.inference import Inference
from dctop.privacy.observers import VIEWS, watched
from dctop.privacy.views import View
from dctop.studies.defended import DefendedStudy
from dctop.studies.draws import Draw
from dctop.studies.head import StudyHead

CONFIDENCE = 0.99
CUTS = 40  # of a statistic's range, between which a test may lie


class PrivacyTest(DefendedStudy):
    text_columns: ClassVar = "defence", "view"

    @classmethod
    def columns_of(cls, head: StudyHead) -> tuple[str, ...]:
        own = (f"guess of {name}" for name in head.estimators)
        return "trial", *cls.text_columns, "budget", "rich", "fingerprint", "least", "most", *own

    @property
    def rows_per_trial(self) -> int:
        return len(self.defences) * len(VIEWS)

    @property
    def trials_per_batch(self) -> int:
        return 100  # they share their searches

    def rows(self, trial: int) -> list[list[object]]:
        """Negotiate under each defence. The centre is poor in even trials and rich in odd ones."""
        head, rich, rows = self.head, trial % 2, list[list[object]]()
        reserves = dict.fromkeys(head.centres, sum(head.reserve_range) / 2)
        reserves[head.target] = head.reserve_range[rich]
        draw = replace(Draw.of(head, 0), reserves=reserves, key=Draw.of(head, trial).key)
        for name in self.defences:
            plan = self.plan(draw, name)
            held = watched(replace(plan, search=self._search)).held
            for view in VIEWS:
                seen = held[view][head.centres.index(head.target)]
                budget = plan.terms.privacy_budget or 0
                rows.append([trial, name, view, budget, rich, *self._statistics(seen)])
        return rows

    @cached_property
    def _search(self) -> Remembering:
        return Remembering(self.first.own.search_or(self.head.settings.search))

    def _statistics(self, view: View) -> list[float]:
        """A fingerprint of all its clues on the centre, what they prove, and any user's guesses."""
        centre = self.head.centres.index(self.head.target)
        about = [clue for clue in view.clues if getattr(clue, "centre", centre) == centre]
        low, high = Inference(view).intervals[centre]
        guesses = (guess_of(estimator, view, centre) for estimator in self.estimators)
        return [zlib.crc32(repr(about).encode()), low, min(high, 1e300), *guesses]


def tables(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    return {"epsilon": pd.DataFrame(_bounds(rows))}


def lower_bound(hits: Floats, trials: int, false_hits: Floats, false_trials: int) -> Floats:
    """The least ε that a test's hits and false hits prove.

    Under ε, no event is over e^ε times as likely at one reserve as at another. Each rate is given
    its Clopper-Pearson limit.
    """
    tail = (1 - CONFIDENCE) / 2
    least = np.nan_to_num(betaincinv(hits, trials - hits + 1, tail))
    most = np.nan_to_num(betaincinv(false_hits + 1, false_trials - false_hits, 1 - tail), nan=1)
    return np.asarray(np.log(np.maximum(least / most, 1)))


def _bounds(rows: pd.DataFrame) -> Iterator[dict[str, object]]:
    """For each defence and view, choose a test on half of the trials and judge it on the rest."""
    for (defence, view), part in rows.groupby(["defence", "view"], sort=False):
        rich, choosing = part.rich.to_numpy() == 1, part.trial.to_numpy() // 2 % 2 == 0
        events = np.array([*_events(part, rich, choosing)])
        by_side = [_judged(events[:, choosing], side[choosing]) for side in (rich, ~rich)]
        poor_side, best = np.unravel_index(np.argmax(by_side), (2, len(events)))
        event, side = events[best, ~choosing], (rich != poor_side)[~choosing]
        bound, budget = float(_judged(event[None], side)[0]), float(part.budget.iloc[0])
        yield {
            "defence": defence,
            "view": view,
            "verdict": "no promise" if not budget else "kept" if bound <= budget else "BROKEN",
            "budget": budget or np.nan,
            "epsilon_at_least": bound,
            "hit_pct": 100 * event[side].sum() / max(side.sum(), 1),
            "false_hit_pct": 100 * event[~side].sum() / max((~side).sum(), 1),
            "ceiling": float(_judged(side[None], side)[0]),
        }


def _events(rows: pd.DataFrame, rich: Flags, choosing: Flags) -> Iterator[Flags]:
    """Candidate tests, from the choosing half: a range of a statistic, or a set of fingerprints."""
    for column in rows.columns[rows.columns.get_loc("least") :]:
        values = rows[column].to_numpy()
        cuts = np.unique(np.quantile(values[choosing], np.linspace(0, 1, CUTS), method="lower"))
        yield from (
            (low <= values) & (values <= high) for low in cuts for high in cuts[cuts >= low]
        )
    prints, which = np.unique(rows.fingerprint, return_inverse=True)
    # No trial counts for itself, or a fingerprint seen once would look like a perfect test.
    counts = [
        np.bincount(which[counted], minlength=len(prints))[which] - counted
        for counted in (choosing & rich, choosing & ~rich)
    ]
    leaning = (counts[0] + 1) / (counts[1] + 1)
    for cut in np.unique(leaning):
        yield from (leaning >= cut, leaning <= cut)


def _judged(events: Flags, side: Flags) -> Floats:
    """The bound on ε that each event gives, as a sign of this side."""
    hits, false_hits = (events[:, each].sum(axis=1) for each in (side, ~side))
    return lower_bound(hits, int(side.sum()), false_hits, int((~side).sum()))
