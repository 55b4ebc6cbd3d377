"""The privacy study: negotiate under each defence, and score every view against the truth."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

import msgspec

from broadcast.messages import Report, Terms
from ctop_data.cost.model import CostModel
from ctop_data.errors import InputError, quoted
from dctop import checks
from dctop.privacy import views
from dctop.privacy.audits import estimate
from dctop.privacy.inference import Inference, Interval
from dctop.privacy.views import Channel, View
from dctop.runs.own_code import OwnCode
from dctop.studies.draws import Draw
from dctop.studies.trials import StudyHead
from deploy import inline

DEFENCES = (
    *("none", "binary", "coarse=4", "distortion=2", "common=10"),
    *("distortion=4+binary", "common=10+binary"),
)
PUBLIC_CHANNELS: tuple[Channel, ...] = "selections", "indifference", "endings", "weights"
ROUNDS = 1, 2, 4, 8
# What is scored: (view, channel, last round). A round of 0 stands for the whole negotiation.
SLICES: tuple[tuple[str, Channel | None, int], ...] = (
    *(
        (view, None, last)
        for view in ("observer", "coalition", "regulator")
        for last in (0, *ROUNDS)
    ),
    *(("observer", channel, 0) for channel in PUBLIC_CHANNELS),
    ("coalition", "weights", 0),  # the one channel in which its own secrets help
    ("regulator", "reports", 0),
)


def defended(terms: Terms, defence: str) -> Terms:
    changes: dict[str, Any] = {}
    for part in defence.split("+"):
        match part.split("="):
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
            case _:
                mend = "use none, binary, coarse=4, distortion=2 or common=10, joined by +"
                raise InputError(f"there is no defence {quoted(part)}", mend)
    return msgspec.structs.replace(terms, **changes)


@dataclass(frozen=True)
class PrivacyStudy:
    head: StudyHead
    terms: list[Terms]  # by defence
    model: CostModel
    prior: Interval
    own: OwnCode

    text_columns: ClassVar = "defence", "view", "channel", "centre"
    columns: ClassVar = (
        *("trial", "defence", "kappa", "settled", "rounds", "system_cost"),
        *("view", "channel", "until_round", "centre", "fell_short"),
        *("inside", "pinned", "pinned_unaided", "point", "width", "error", "bits", "covered"),
    )

    @property
    def rows_per_trial(self) -> int:
        return len(SLICES) * len(self.head.centres)

    @property
    def own_code(self) -> list[object]:
        return self.own.objects()

    def rows(self, trial: int) -> list[list[object]]:
        number, defence = divmod(trial, len(self.terms))
        draw, model = Draw.of(self.head, number), self.model
        reports: list[Report] = []
        plan = draw.plan(self.terms[defence], model, self.head, self.own)
        record = inline.negotiate(plan, lambda _: None, reports.append)
        cost = math.fsum(model.price(record.agreed_bundle()))
        run = [trial, self.head.defences[defence], _short(draw.kappa)]
        run += [int(record.agreement() is not None), len(record.rounds), _short(cost)]

        public, truth = views.observer(record), draw.reserves
        sealed = views.regulator(public, record, reports)
        held = {
            "observer": [public] * len(truth),
            "coalition": [  # of all the other centres
                views.coalition(public, {n: r for n, r in truth.items() if n != name})
                for name in truth
            ],
            "regulator": [sealed] * len(truth),
        }
        short = {report.sender for report in reports if report.short}
        scores: dict[tuple[str, Channel | None, int], list[list[float]]] = {}
        rows: list[list[object]] = []
        for view, channel, last in SLICES:
            key = view, channel, last if last < len(record.rounds) else 0
            if key not in scores:
                scores[key] = list(self._scores(held[view], *key[1:], list(truth.values())))
            for name, score in zip(truth, scores[key], strict=True):
                rows.append([*run, view, channel or "all", last, name, int(name in short), *score])
        return rows

    def _scores(
        self, held: list[View], channel: Channel | None, last: int, truth: list[float]
    ) -> Iterator[list[float]]:
        """For each centre, the estimate from the view held against it, beside the truth."""
        for centre, (view, reserve) in enumerate(zip(held, truth, strict=True)):
            if centre == 0 or view is not held[centre - 1]:
                part = view.through([channel]) if channel else view
                inference = Inference(part.until(last) if last else part)
            interval, found = inference.intervals[centre], estimate(inference, centre, self.prior)
            low, high = in_range = interval.within(*self.prior)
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


def _short(value: float) -> float:
    """A study has many rows, and six digits halve its file."""
    return float(f"{value:.6g}")
