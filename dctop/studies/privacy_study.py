"""The privacy study: negotiate under each defence, and score every view against the truth."""

import math
from collections.abc import Iterator
from typing import ClassVar, NamedTuple

from dctop.privacy import views
from dctop.privacy.audits import estimate
from dctop.privacy.defences import Defended, guess_of
from dctop.privacy.inference import Inference, Interval
from dctop.privacy.observers import VIEWS, Watched, watched
from dctop.privacy.views import Channel, View
from dctop.runs.result import expenditures_of, losses_of
from dctop.studies.cells import Trial
from dctop.studies.defended import DefendedStudy
from dctop.studies.draws import Draw
from dctop.studies.head import StudyHead

DEFENCES = (
    *("none", "binary", "coarse=4", "distortion=2", "common=10"),
    *("distortion=4+binary", "common=10+binary"),
)
PUBLIC_CHANNELS: tuple[Channel, ...] = "selections", "indifference", "endings", "weights"
ROUNDS = 1, 2, 4, 8


class Slice(NamedTuple):
    """The part of a view that is scored. A last round of 0 stands for the whole negotiation."""

    view: str
    channel: Channel | None = None
    last_round: int = 0
    negotiations: int = 1


def slices_of(head: StudyHead) -> list[Slice]:
    return [
        *(Slice(view, None, last) for view in VIEWS for last in (0, *ROUNDS)),
        *(Slice("observer", channel) for channel in PUBLIC_CHANNELS),
        Slice("coalition", "weights"),  # the one channel in which its own secrets help
        Slice("regulator", "reports"),
        *(
            Slice(view, negotiations=count)
            for view in ("observer", "regulator")
            for count in range(2, head.repeats + 1)
        ),
    ]


def error_column(estimator: str) -> str:
    return f"error of {estimator}"


class PrivacyStudy(DefendedStudy):
    text_columns: ClassVar = "defence", "view", "channel", "centre"

    @classmethod
    def columns_of(cls, head: StudyHead) -> tuple[str, ...]:
        """The columns of trials.csv. A study with no `repeats` keeps those of the first release."""
        later = "negotiations", "reserve", "loss", "overdrawn", *map(error_column, head.estimators)
        return (
            *("trial", "defence", "kappa", "settled", "rounds", "system_cost"),
            *("view", "channel", "until_round", "centre", "fell_short"),
            *("inside", "pinned", "pinned_unaided", "point", "width", "error", "bits", "covered"),
            *(later if head.repeats else ()),
        )

    @property
    def rows_per_trial(self) -> int:
        return len(slices_of(self.head)) * len(self.head.centres)

    def rows(self, trial: int) -> list[list[object]]:
        number, at = divmod(trial, len(self.defences))
        draw, head, label = Draw.of(self.head, number), self.head, self.head.defences[at]
        defence, width = self.defences[label], len(self.columns_of(head))
        repeats = (draw.again(head, nth) for nth in range(head.repeats or 1))
        seen = [watched(self.plan(d, label)) for d in repeats]
        record, truth = seen[0].record, [*draw.reserves.values()]
        cost = math.fsum(self.first.model.price(record.agreed_bundle()))
        run = [trial, label, _short(draw.kappa)]
        run += [int(record.settled), record.round_count, _short(cost)]
        losses = losses_of(record, Trial(self.first, draw).true, draw.reserves)
        paid = [*expenditures_of(record).values()]
        scores: dict[Slice, list[list[float]]] = {}
        rows: list[list[object]] = []
        for part in slices_of(head):
            key = part if part.last_round < record.number else part._replace(last_round=0)
            if key not in scores:
                scores[key] = [*self._scores(seen, key, defence, truth)]
            for centre, (name, reserve) in enumerate(draw.reserves.items()):
                where = part.view, part.channel or "all", part.last_round, name
                row = [*run, *where, int(name in seen[0].short), *scores[key][centre]]
                row += [part.negotiations, _short(reserve), _short(losses[centre])]
                row.append(int(paid[centre] > reserve))
                row += self._own_errors(seen[0], part, centre, reserve)
                rows.append(row[:width])
        return rows

    def _own_errors(self, seen: Watched, part: Slice, centre: int, reserve: float) -> list[float]:
        """The relative errors of a user's estimators, which are given whole views alone."""
        if part != Slice(part.view):
            return [0.0] * len(self.estimators)
        guesses = (guess_of(each, seen.held[part.view][centre], centre) for each in self.estimators)
        return [_short(abs(guess - reserve) / reserve) for guess in guesses]

    def _scores(
        self, seen: list[Watched], part: Slice, defence: Defended, truth: list[float]
    ) -> Iterator[list[float]]:
        """For each centre, the estimate from the view held against it, beside the truth."""
        for centre, reserve in enumerate(truth):
            if centre == 0 or part.view == "coalition":
                inference = Inference(_sliced(seen, part, centre))
            found = estimate(inference, centre, Interval(*self.head.reserve_range), defence.blur)
            interval = Interval() if defence.blur else inference.intervals[centre]
            low, high = in_range = interval.within(*self.head.reserve_range)
            yield [
                int(interval.low <= reserve <= interval.high),
                int(in_range.is_pinned),
                int(interval.is_pinned),
                int(interval.is_point),
                _short((high - low) / reserve),
                _short(abs((found.median or 0.0) - reserve) / reserve),
                _short(found.bits or 0.0),
                int((found.credible_low or math.inf) <= reserve <= (found.credible_high or 0.0)),
            ]


def _sliced(seen: list[Watched], part: Slice, centre: int) -> View:
    view, *later = (each.held[part.view][centre] for each in seen[: part.negotiations])
    view = views.together([view, *later]) if later else view
    view = view.through([part.channel]) if part.channel else view
    return view.until(part.last_round) if part.last_round else view


def _short(value: float) -> float:
    """Round to six digits, which halves a study's file."""
    return float(f"{value:.6g}")
