"""Which κ to choose: by the paper's rules, and by a short pilot sweep."""

import math
import statistics
from dataclasses import asdict, dataclass, replace
from typing import Any, Unpack

import numpy as np

from broadcast.messages import RESERVE_RANGE
from ctop_data.errors import counted
from dctop import checks, keywords
from dctop.runs import baselines
from dctop.runs.settings import checked_runtime
from dctop.runs.typed_settings import (
    TrialSettings,
)
from dctop.scenarios.source import Source, load_scenario
from dctop.studies.cells import Cell
from dctop.studies.draws import Draw, study_head
from dctop.studies.head import StudyHead
from dctop.studies.study import Study
from dctop.studies.trials import StudyWatcher, worked
from deploy import inline
from deploy.runtime import Runtime, RuntimeName
from regulator import bounds

DEFAULT_ROUNDS = 10
PILOT_KAPPAS = 0.1, 0.3, 1, 3, 10, 30, 100, 300  # at a cost scale of 1


@dataclass(frozen=True)
class PilotPoint:
    kappa: float
    settled_pct: float
    median_rounds: float
    p90_rounds: int
    median_gap: float  # system cost above C-CTOP's


@dataclass(frozen=True)
class Advice:
    """The κ that the pilot chose, whether it `met` the aim, and what the paper's rules give.

    A rule that is vacuous, or was not asked for, gives None. `b_max` is a lower bound.
    """

    kappa: float
    met: bool
    why: list[str]
    b_max: float
    rule_kappa_for_rounds: float | None
    rule_kappa_for_gap: float | None
    c_ctop_cost: float
    pilot: list[PilotPoint]

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


@keywords.explained(keywords.ADVICE)
def advise(
    scenario: Source = "demo",
    *,
    rounds: int | None = None,
    gap: float | None = None,
    trials: int = 20,
    runtime: RuntimeName | None = None,
    address: str | None = None,
    watch: StudyWatcher | None = None,
    **settings: Unpack[TrialSettings],
) -> Advice:
    """Advise on κ, by the paper's rules and by a pilot sweep.

    The κ for a budget of rounds, for a system cost at most `gap` above C-CTOP's, or for both.

    The pilot runs `trials` negotiations at each κ, inline unless there is an address.
    """
    where = checked_runtime(runtime or ("ray" if address else "inline"), address)
    trials = checks.whole("trials", trials, high=10_000)
    gap = None if gap is None else checks.number("gap", gap)
    usual_rounds = None if gap else DEFAULT_ROUNDS
    rounds = usual_rounds if rounds is None else checks.whole("rounds", rounds)
    scenario = load_scenario(scenario)
    model = scenario.model
    within = dict[str, Any](settings).get("reserve_range") or RESERVE_RANGE
    head, own = study_head("pilot", scenario, None, within, settings)
    shared = Study(head, {"": Cell.of(scenario, head, own)})
    best = math.fsum(model.price(shared.first.central(head.settings.seed)))
    pilot = _pilot(shared, best, trials, rounds, where, watch)
    choice, met, reason = _choose(pilot, rounds, gap)

    spread, centres = baselines.searched_spread(model), len(scenario.centres)
    for_rounds = bounds.kappa_for_rounds(rounds, spread) if rounds and spread else None
    for_gap = bounds.kappa_for_gap(gap, spread, centres) if gap else None
    why = [reason, *_rules(rounds, gap, spread, centres, for_rounds, for_gap)]
    return Advice(choice.kappa, met, why, spread, for_rounds, for_gap, best, pilot)


def _pilot(
    shared: Study[StudyHead],
    best: float,
    trials: int,
    rounds: int | None,
    runtime: Runtime,
    watch: StudyWatcher | None,
) -> list[PilotPoint]:
    """Try rising κ on the same draws of reserves, until it is well past the round budget."""
    kappas = [float(f"{kappa * shared.head.kappa_range[0] * 10:.3g}") for kappa in PILOT_KAPPAS]
    jobs = [(kappa, trial) for kappa in kappas for trial in range(trials)]
    points: list[PilotPoint] = []
    with worked(_trial, shared, jobs, runtime) as outcomes:
        for kappa in kappas:
            settled, taken, costs = zip(*(next(outcomes) for _ in range(trials)), strict=True)
            p90 = int(np.quantile(taken, 0.9, method="inverted_cdf"))
            typical = statistics.median(taken), p90, statistics.median(costs) - best
            points.append(PilotPoint(kappa, 100 * statistics.fmean(settled), *typical))
            if watch:
                watch(len(points) * trials, len(jobs))
            if rounds and statistics.median(taken) > rounds:
                break
    return points


def _trial(shared: Study[StudyHead], job: tuple[float, int]) -> tuple[bool, int, float]:
    cell, (kappa, trial) = shared.first, job
    record = inline.negotiate(cell.plan(replace(Draw.of(shared.head, trial), kappa=kappa)))
    cost = math.fsum(cell.model.price(record.agreed_bundle()))
    return record.settled, record.round_count, cost


def _choose(
    pilot: list[PilotPoint], rounds: int | None, gap: float | None
) -> tuple[PilotPoint, bool, str]:
    """Pick a κ: (its point, whether it meets the aim, a sentence on why)."""
    timely = [p for p in pilot if p.settled_pct >= 90 and p.p90_rounds <= (rounds or math.inf)]
    close = [point for point in timely if gap and point.median_gap <= gap]
    if not timely:
        point = min(pilot, key=lambda point: point.p90_rounds)
        verdict = "no κ tried settles in time; the quickest is"
    elif close:
        point, verdict = close[0], "the least κ that meets the aim is"
    else:
        point = min(timely, key=lambda point: point.median_gap)
        verdict = "no κ tried reaches the gap; the nearest is" if gap else "the best κ in budget is"
    reason = (
        f"In the pilot, {verdict} {point.kappa:g}: 90% of its trials took at most "
        f"{counted(point.p90_rounds, 'round')}, and the median gap to C-CTOP was "
        f"{point.median_gap:.3g}."
    )
    return point, bool(close if gap else timely), reason


def _rules(
    rounds: int | None,
    gap: float | None,
    spread: float,
    centres: int,
    for_rounds: float | None,
    for_gap: float | None,
) -> list[str]:
    """Say what the paper's three rules give."""
    said = [f"B_max is at least {spread:.4g}. That is only an estimate, found by search."]
    if rounds and for_rounds:
        said.append(
            f"The paper's first rule gives κ ≤ {for_rounds:.3g} for {counted(rounds, 'round')}. "
            "It assumes the worst bundles, so it is mostly too cautious, yet it is no guarantee."
        )
    if gap and for_gap is None:
        said.append(
            f"The paper's second rule is vacuous: it needs a gap above 2(n−1)·B_max = "
            f"{2 * (centres - 1) * spread:.4g}, and no gap can exceed {centres * spread:.4g}."
        )
    elif gap:
        vacuous = ", which is vacuous: every bundle is within that gap"
        rule = f"The paper's second rule gives κ ≥ {for_gap:.3g}"
        said.append(f"{rule}{vacuous}." if gap >= centres * spread else f"{rule}.")
    if gap and (needed := bounds.rounds_for_gap(gap, spread, centres, delta=0)):
        said.append(
            f"The third rule asks for {math.ceil(needed):,} rounds or more, even with even weights."
        )
    return said
