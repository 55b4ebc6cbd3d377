"""The built-in estimator: find the few concerns that best explain a view's hints.

A hint's *misfit* grows with how far the guessed concerns leave its private change outside its
limits, but only as a logarithm, so that a hint which no suspect explains does little harm. Suspects
are added one at a time, each at its best cost, for as long as one lowers the misfit by more than it
is unlikely. After each, those that it bears on are chosen again.

`estimate` reads one centre's offers and bids. `suspected` reads all of a view, and fits all centres
together, since a plan does not say for whose sake a flight has been moved.
"""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from ctop_data.arrays import Floats, Ints
from ctop_data.concerns.places import Places
from ctop_data.cost.private import LocalConcern
from ctop_data.flights.ragged import runs_of
from dctop.privacy.concerns.hints import ConcernView, Hint
from dctop.privacy.concerns.scores import Guess, finds, likeliest
from dctop.privacy.concerns.suspects import Suspects, joined, suspects_of

MOST_GUESSES, MOST_EACH = 12, 5  # for one centre; and for each, if all are fitted together
COSTS: Floats = np.exp2(
    np.arange(-6.0, 5)
)  # that are tried at first, as multiples of the usual one
FEW_COSTS = COSTS[2:-1:2]  # in their place, among all centres' suspects
FINER = 2.0 ** np.linspace(-0.6, 0.6, 9)  # and then around each of the best
SHORTLIST = 30  # suspects that are looked at closely, or else those of the two best sectors
TUNED, REVISED = 8, 2
SLACK = 0.1  # of an amendment's size: a miss by so much has a misfit of log 2
WINDFALL = 0.05  # the misfit of an offer that would gain e − 1 times its size; most gain less
LEAST_EVIDENCE = -4.0
DECLARED = 1e6  # the evidence for a concern that a centre has declared


def estimate(view: ConcernView, centre: int) -> list[LocalConcern]:
    """A centre's likeliest concerns, best first. Where evidence ends, its busiest places follow."""
    found = [guess.concern for guess in guesses(view.places[centre], view.hints[centre])]
    return likeliest(view.places[centre], [*view.declared.get(centre, ()), *found])


def suspected(view: ConcernView) -> list[list[Guess]]:
    """By centre, the guesses that follow from all of a view, the plan included.

    What a centre has declared is sure, and is ranked by how much of the plan it explains.
    """
    told = view.declared
    places = [own.only(told[at]) if at in told else own for at, own in enumerate(view.places)]
    found = joint_guesses(places, view.in_plan, view.hints)
    for at, concerns in told.items():
        support = ([g.evidence for g in found[at] if finds(g.concern, own)] for own in concerns)
        sure = (DECLARED + sum(evidence) for evidence in support)
        found[at] = sorted(map(Guess, concerns, sure), key=lambda guess: -guess.evidence)
    return found


def guesses(places: Places, hints: Sequence[Hint]) -> list[Guess]:
    if not len(places.time_s) or all(hint.low <= 0 <= hint.high for hint in hints):
        return []
    suspects = suspects_of(places, hints)
    # Two discs that overlap can pass for one of twice the cost, so try a half-hearted start too.
    starts = (1.0, 0.5) if suspects.leads.all() else (1.0,)
    fit = max((_Fit(suspects, hints).grown(start) for start in starts), key=_Fit.score)
    ranked = sorted(fit.chosen, key=lambda pick: -pick.evidence)
    return [Guess(suspects.concern(pick.suspect, pick.cost), pick.evidence) for pick in ranked]


def joint_guesses(
    places: Sequence[Places], shared: Sequence[Hint], own: Sequence[Sequence[Hint]]
) -> list[list[Guess]]:
    """By centre, the guesses that together explain each one's `own` hints and the `shared` ones.

    A shared hint is about the sum of all centres' private costs.
    """
    hints, found = [*shared, *chain(*own)], [list[Guess]() for _ in places]
    starts = np.cumsum([len(shared), *map(len, own)])
    centres = [at for at, each in enumerate(places) if len(each.time_s) and (shared or own[at])]
    if not centres or all(hint.low <= 0 <= hint.high for hint in hints):
        return found
    suspects, owner = joined(
        [suspects_of(places[at], [*shared, *own[at]]) for at in centres],
        [np.r_[: len(shared), starts[at] : starts[at + 1]] for at in centres],
    )
    fit = _Fit(suspects, hints, FEW_COSTS).grown(1.0, MOST_EACH * len(centres))
    for pick in sorted(fit.chosen, key=lambda pick: -pick.evidence):
        guess = Guess(suspects.concern(pick.suspect, pick.cost), pick.evidence)
        found[centres[owner[pick.suspect]]].append(guess)
    return found


class _Pick(NamedTuple):
    suspect: int
    cost: float
    evidence: float


class _Fit:
    """The suspects that have been picked, and what each other would gain at each cost."""

    def __init__(self, suspects: Suspects, hints: Sequence[Hint], rough: Floats = COSTS) -> None:
        """`rough` has the costs at which every lead is tried, as multiples of the usual one."""
        self.chosen: list[_Pick] = []
        self._suspects, self._costs = suspects, suspects.usual_cost * COSTS
        self._low, self._high, self._size = np.array([hint[-3:] for hint in hints]).T
        # Offers set no upper limit on a cost. With nothing else, a needlessly high one is a misfit.
        self._windfall = WINDFALL * all(hint.channel == "proposals" for hint in hints)
        self._change = np.zeros(len(hints))  # by hint: the private change that the picks give it
        self._start = np.searchsorted(suspects.suspect, np.arange(len(suspects.kin) + 1))
        self._leading = np.flatnonzero(suspects.leads[suspects.suspect])  # entries
        self._rough = suspects.usual_cost * rough
        self._gain = np.zeros((len(rough), len(suspects.kin)))
        self._gain_of = np.zeros((len(rough), len(self._leading)))
        self._priced_at = np.full(len(hints), np.nan)

    def grown(self, start: float, most: int = MOST_GUESSES) -> "_Fit":
        """Add picks for as long as they help. The first begins at this share of its best cost."""
        while len(self.chosen) < most and (best := self.best()).evidence > LEAST_EVIDENCE:
            self.add(best if self.chosen else best._replace(cost=start * best.cost))
            if len(self.chosen) > 1:
                self.revise()
        self.revise()
        return self

    def score(self) -> float:
        misfit = self._misfit(np.arange(len(self._change)), self._change).sum()
        return float(
            self._suspects.log_prior[[pick.suspect for pick in self.chosen]].sum() - misfit
        )

    def best(self) -> _Pick:
        """The suspect that gains most beside the picks, among the kin of the best leads."""
        self._reprice()
        suspects = self._suspects
        leads = np.flatnonzero(suspects.leads)
        ranked = leads[np.argsort(-(self._gain.max(axis=0) + suspects.log_prior)[leads])]
        kins = [*dict.fromkeys(suspects.kin[ranked].tolist())]
        kins = kins[: SHORTLIST if suspects.leads.all() else 2]
        listed = np.flatnonzero(np.isin(suspects.kin, kins))
        which, entries = runs_of(self._start, listed)
        by_entry = self._gains(entries, self._costs)
        gains = np.array([np.bincount(which, own, len(listed)) for own in by_entry])
        best = np.argsort(-(gains.max(axis=0) + suspects.log_prior[listed]))[:TUNED]
        picks = (self._tuned(listed[at], self._costs[gains[:, at].argmax()]) for at in best)
        return max(picks, key=lambda pick: pick.evidence)

    def add(self, pick: _Pick) -> None:
        self.chosen.append(pick)
        self._apply(pick, 1)

    def revise(self) -> None:
        """Choose again the picks that share most hints with the newest, and weigh all afresh."""
        newest = self._hints_of(self.chosen[-1]) if self.chosen else set()
        shared = {pick: len(newest & self._hints_of(pick)) for pick in self.chosen[:-1]}
        closest = sorted(filter(shared.get, shared), key=shared.__getitem__)[-REVISED:]
        for old in [*self.chosen]:
            self.chosen.remove(old)
            self._apply(old, -1)
            is_open = old in closest or (closest and old not in shared)
            rivals = [self.best()] if is_open else []
            self.add(max([self._tuned(*old[:2]), *rivals], key=lambda pick: pick.evidence))

    def _tuned(self, suspect: int, near: float) -> _Pick:
        gains = self._gains(self._entries(suspect), near * FINER).sum(axis=1)
        cost = near * np.median(FINER[gains >= gains.max() - 1e-6])
        return _Pick(suspect, float(cost), float(gains.max() + self._suspects.log_prior[suspect]))

    def _reprice(self) -> None:
        """Bring the leads' gains up to date for the hints whose change has moved."""
        suspects, is_stale = self._suspects, ~np.isclose(self._priced_at, self._change)
        stale = np.flatnonzero(is_stale[suspects.hint[self._leading]])
        gains = self._gains(entries := self._leading[stale], self._rough)
        for total, step in zip(self._gain, gains - self._gain_of[:, stale], strict=True):
            total += np.bincount(suspects.suspect[entries], step, len(total))
        self._gain_of[:, stale], self._priced_at = gains, self._change.copy()

    def _gains(self, entries: Ints, costs: Floats) -> Floats:
        """By cost and entry: how much the misfit of its hint would fall."""
        suspects, hint = self._suspects, self._suspects.hint[entries]
        now = self._change[hint]
        then = now + suspects.offset[entries] + costs[:, None] * suspects.effect[entries]
        return self._misfit(hint, now) - self._misfit(hint, then)

    def _misfit(self, hint: Ints, change: Floats) -> Floats:
        size, below = self._size[hint], self._high[hint] - change
        miss = np.maximum(self._low[hint] - change, -below).clip(0) / (SLACK * size)
        windfall = self._windfall and self._windfall * np.log1p(below.clip(0) / size)
        return np.asarray(np.log1p(miss * miss) + windfall)

    def _apply(self, pick: _Pick, sign: int) -> None:
        suspects, entries = self._suspects, self._entries(pick.suspect)
        change = pick.cost * suspects.effect[entries] + suspects.offset[entries]
        self._change[suspects.hint[entries]] += sign * change

    def _entries(self, suspect: int) -> Ints:
        return np.arange(self._start[suspect], self._start[suspect + 1])

    def _hints_of(self, pick: _Pick) -> set[int]:
        return {*self._suspects.hint[self._entries(pick.suspect)].tolist()}
