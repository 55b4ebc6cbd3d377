"""The Monte Carlo study: many negotiations, each beside all baselines."""

import math
import statistics
import time
from collections.abc import Sequence
from dataclasses import dataclass

from broadcast.messages import BUNDLES
from ctop_data.cost.model import CostModel
from ctop_data.scenario import Scenario
from dctop.runs import baselines
from dctop.runs.flown import Change, flown_check
from dctop.runs.own_code import OwnCode
from dctop.runs.progress import Stopwatch
from dctop.runs.summaries import gini
from dctop.runs.true_costs import Framed, true_gains
from dctop.studies.cells import Cell, Trial
from dctop.studies.draws import Draw
from dctop.studies.head import StudyHead
from dctop.studies.study import Study
from deploy import inline
from regulator import bounds
from regulator.record import Record
from taco.market import Costs

BASELINES = "c_ctop", "f_ctop", "voting", "ccs", "filed"
PROGRAM_BASELINES = "faa_ctop", "optimum"
FLOWN = "planned_change", "flown_change", "filed_losses", "agreed_losses"
TRUE = "blind_true", "told_true", "negotiated_true", "recovered", "reserve_gini", "least_gain"
GAIN = "gain_of_"
STAGES = "search", "auction", "oversight"
SUBSTITUTED = "faa_substituted"
FLOWN_SUBSTITUTED = "planned_change_substituted", "flown_change_substituted"


def _program_columns(head: StudyHead) -> list[str]:
    names = *PROGRAM_BASELINES, *([SUBSTITUTED] if head.airlines else [])
    return [
        *(f"{name}_{measure}" for name in names for measure in ("cost", "gini", "worst")),
        *(
            f"{name}{measure}"
            for name in ("", *(f"{name}_" for name in names))
            for measure in ("workload", "total_min", "worst_delay_min")
        ),
    ]


@dataclass(frozen=True)
class Sweep(Study[StudyHead]):
    first_come: bytes
    spread: float
    scenario: Scenario | None  # only if it is to be flown, or has a program
    programs_own: list[bytes]

    @classmethod
    def of(cls, scenario: Scenario, head: StudyHead, own: OwnCode) -> "Sweep":
        plans = baselines.of_the_program(scenario)
        return cls(
            head,
            {"": Cell.of(scenario, head, own)},
            baselines.first_come(scenario),
            baselines.searched_spread(scenario.model),
            scenario if head.fly or head.program else None,
            [plan for name, plan in plans.items() if head.airlines or name != "faa-substituted"],
        )

    @classmethod
    def columns_of(cls, head: StudyHead) -> tuple[str, ...]:
        """A sweep's columns. Some are of the first round on bundles, which a mechanism may lack."""
        has_bundles = BUNDLES in (head.settings.phases or [BUNDLES])
        names = (name for name in BASELINES if has_bundles or name not in ("voting", "ccs"))
        return (
            *("trial", "seed", "kappa", "mean_valuation", "settled", "rounds", "turns"),
            *(("first_system_cost", "first_gini", "first_worst") if has_bundles else ()),
            *("system_cost", "gini", "worst"),
            *(f"{name}_{measure}" for name in names for measure in ("cost", "gini", "worst")),
            *(
                ("b_max", "rounds_to_settle", "round_bound", "gap", "gap_bound")
                if has_bundles
                else ()
            ),
            *(f"{stage}_s" for stage in (*STAGES, "baselines")),
            *(_program_columns(head) if head.program else ()),
            *(FLOWN if head.fly else ()),
            *(FLOWN_SUBSTITUTED if head.fly and head.airlines else ()),
            *(
                [*TRUE, *(f"{GAIN}{name}" for name in head.centres)]
                if head.settings.concerns
                else ()
            ),
        )

    @property
    def model(self) -> CostModel:
        return self.first.model

    def rows(self, trial: int) -> list[list[object]]:
        draw, model, stopwatch = Draw.of(self.head, trial), self.model, Stopwatch()
        record = inline.negotiate(self.first.plan(draw), stopwatch)
        timings, started = stopwatch.timings(), time.perf_counter()
        agreed, blind = model.price(record.agreed_bundle()), self.first.central(draw.seed)
        opening, picked = self._first_round(record, draw.seed)
        others = [
            model.price(blind),
            model.price(self.first_come),
            *picked,
            model.price(model.filed),
        ]
        seconds = [*(timings[stage] for stage in STAGES), time.perf_counter() - started]
        row: list[object] = [
            *(trial, draw.seed, draw.kappa),
            statistics.fmean(1 / (draw.kappa * reserve) for reserve in draw.reserves.values()),
            *(int(record.settled), record.round_count),
            sum(now.auction.ledger.turns for now in record.rounds if now.auction),
            *(value for costs in (*opening, agreed, *others) for value in _measures(costs)),
            *self._bounds(record, math.fsum(agreed) - math.fsum(others[0])),
            *(round(value, 6) for value in seconds),
        ]
        bundle = record.agreed_bundle()
        return [
            [*row, *self._program(bundle), *self._flown(bundle), *self._true(draw, record, blind)]
        ]

    def _first_round(self, record: Record, seed: int) -> tuple[list[Costs], list[Costs]]:
        """The costs of the first round's outcome, and of what voting and CCS pick from its pool."""
        if BUNDLES not in record.terms.phase_names:
            return [], []
        first, fallback = record.rounds[:1], self.model.price(self.model.fallback)
        if not first:  # an earlier phase has found no agreement
            return [fallback], [fallback] * 2
        costs, outcome = first[0].pool_costs, first[0].outcome
        picks = baselines.voted(costs, seed), baselines.cheapest(costs)
        return [fallback if outcome is None else costs[outcome]], [costs[at] for at in picks]

    def _true(self, draw: Draw, record: Record, blind: bytes) -> list[float]:
        """The columns of the true costs. Where being told is worth nothing, all is recovered."""
        if not self.first.concerns:
            return []
        true = Trial(self.first, draw).true
        framed = Framed.of(true, blind, record.agreed_bundle(), draw.seed)
        gains, reserves = true_gains(true, blind, record, draw.reserves), [*draw.reserves.values()]
        recovered = 1.0 if framed.recovered is None else framed.recovered
        return [*framed[1:], recovered, gini(reserves), min(gains), *gains]

    def _program(self, agreed: bytes) -> list[float]:
        if not (self.programs_own and (scenario := self.scenario)):
            return []
        row = [value for plan in self.programs_own for value in _measures(self.model.price(plan))]
        for plan in (agreed, *self.programs_own):
            worst_min = int(scenario.delays_min(plan).max())
            row += [scenario.workload(plan), scenario.total_min(plan), worst_min]
        return row

    def _flown(self, bundle: bytes) -> list[float]:
        """The flown check's columns. All trials have the same departure errors."""
        if not (self.head.fly and self.scenario):
            return []
        flown = flown_check(
            self.scenario, bundle, recorded=self.head.settings.departure_errors == "recorded"
        )
        losses = flown.losses_of_separation or Change()
        values = flown.planned_change, flown.change, losses.filed, losses.agreed
        fair = (flown.fair.planned_change, flown.fair.change) if self.head.airlines else ()
        return [value or 0.0 for value in (*values, *fair)]

    def _bounds(self, record: Record, gap: float) -> list[float]:
        """The columns of the paper's bounds.

        Every policy holds κ until its first settlement, which is what the round bound is about. An
        unsettled trial would need one round more than it had, at the least.
        """
        if BUNDLES not in record.terms.phase_names:
            return []
        settled = [closed.settled for closed in record.closed]
        last = record.agreement() or next(reversed(record.rounds), None)
        factor = last.coordination_factor if last else [0.0] * self.model.centres
        return [
            self.spread,
            [*settled, True].index(True) + 1,
            bounds.round_bound(record.terms.kappa, self.spread),
            gap,
            bounds.gap_bound(factor, self.spread),
        ]


def _measures(costs: Sequence[float]) -> tuple[float, float, float]:
    return math.fsum(costs), gini(costs), max(costs)
