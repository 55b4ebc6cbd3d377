"""What a roll came to, beside the other ways to plan the same day."""

import time
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ctop_data.program.substitution import substituted
from ctop_data.scenario import Scenario
from ctop_data.times import iso
from dctop.rolls.day import Day, Revised
from dctop.runs import baselines
from dctop.runs.accounts import RoundAccount, accounts_of
from dctop.runs.airlines import AirlineSwaps, summed, swaps_of
from dctop.runs.progress import Progress, Watch
from dctop.runs.result import (
    Finished,
    Outcome,
    Result,
    against_the_airlines,
    expenditures_of,
    outcome_of,
    paid_in_cost_of,
)
from dctop.runs.summaries import (
    AmendmentRoundSummary,
    AmendmentSummary,
    RevisionSummary,
    RoundSummary,
    amendment_round_of,
    amendments_of,
    summary_of,
)

DRAINED = 0.1  # of the reserve at the start of the day


@dataclass(frozen=True, kw_only=True)
class Roll(Result):
    """The result of a roll: the plan flown in the end, against the weather as it turned out.

    `faa` and `faa_substituted` are revised at the same times. `history` numbers the rounds through
    the day, `expenditures` are those of all of it, and it is `settled` if every revision is.
    """

    revisions: list[RevisionSummary] = field(repr=False)
    faa_total_min: float
    unrevised: Outcome = field(repr=False)  # the plan of the first revision
    hindsight: Outcome = field(repr=False, compare=False)  # the least minutes within the true rates
    # Whether no plan has fewer minutes than that. None in a folder that did not say.
    hindsight_proven: bool | None = field(default=None, compare=False)
    # By centre: when its reserve first fell below a tenth. Only who has the reserves can tell.
    drained: dict[str, str] | None = field(default=None, compare=False)

    @property
    def applies(self) -> bool:
        return True

    @property
    def steps(self) -> list[RevisionSummary]:
        return self.revisions

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"revisions": [*map(asdict, self.revisions)]}

    def drained_of(self, reserves: Mapping[str, float]) -> dict[str, str]:
        """When each centre was first drained, if these were the reserves at the start."""
        drained: dict[str, str] = {}
        for now in self.revisions:
            for name, carried in now.carried.items():
                if name in reserves and reserves[name] + carried < DRAINED * reserves[name]:
                    drained.setdefault(name, now.time)
        return drained


class Hindsight(NamedTuple):
    """The plan of least minutes within the true rates.

    It may depend on the solver's time limit, so it is solved once, and then read from the folder.
    """

    plan: bytes
    proven: bool | None

    @classmethod
    def solved(cls, scenario: Scenario) -> "Hindsight":
        found = baselines.least_minutes(scenario)
        return cls(found.plan, found.proven)


class RevisionLog:
    """What is kept of a day's revisions as they go by."""

    def __init__(self, day: Day, revised: Iterable[Revised], watch: Watch | None = None) -> None:
        self._day = day
        self._revisions: list[RevisionSummary] = []
        self._history: list[RoundSummary] = []
        self._amendment_rounds: list[AmendmentRoundSummary] = []
        self._amendments: list[AmendmentSummary] = []
        self._accounts: list[RoundAccount] = []
        self._excluded: dict[str, dict[str, Any]] = {}
        self._swaps: dict[str, AirlineSwaps] = {}
        started = time.perf_counter()
        for now in revised:
            self._add(now, time.perf_counter() - started)
            if watch:
                watch(Progress(now.record.round_count, "over", [], self._revisions[-1]))
            started = time.perf_counter()

    def finished(self, settings: dict[str, Any], hindsight: Hindsight) -> Finished[Roll]:
        day, revisions, unrevised = self._day, self._revisions, self._unrevised
        faa, least = day.revisions.by_the_faa(), hindsight.plan
        has_airlines = day.revisions.forecasts.every.has_airlines
        fair = day.revisions.by_the_faa(substituted) if has_airlines else None
        scenario = day.in_hindsight(faa, fair, self.plan, unrevised, least)
        roll = Roll(
            **vars(outcome_of(scenario, self.plan)),
            settled=all(now.settled for now in revisions),
            rounds=sum(now.rounds for now in revisions),
            agreed_round=None,
            expenditures={
                name: sum(now.expenditures[name] for now in revisions) for name in scenario.centres
            },
            paid_in_cost={
                name: sum(now.paid_in_cost[name] for now in revisions) for name in scenario.centres
            },
            filed=outcome_of(scenario, scenario.model.filed),
            history=self._history,
            settings=settings,
            timings={},
            first_pool=[],
            excluded=self._excluded,
            amendment_rounds=self._amendment_rounds,
            amendments=self._amendments,
            mechanism=self._mechanism,
            summary=[now.summary for now in self._accounts],
            swaps=self._swaps,
            faa=outcome_of(scenario, faa),
            revisions=revisions,
            faa_total_min=scenario.total_min(faa),
            unrevised=outcome_of(scenario, unrevised),
            hindsight=outcome_of(scenario, least),
            hindsight_proven=hindsight.proven,
            **against_the_airlines(scenario, self.plan),
        )
        return Finished(scenario, self.plan, roll, None, self._accounts)

    def _add(self, now: Revised, seconds: float) -> None:
        record, before = now.record, len(self._history)
        if not self._revisions:
            self._unrevised = record.agreed_bundle()
        self.plan, self._mechanism = record.agreed_bundle(), record.terms.mechanism_name
        self._accounts += accounts_of(record)
        for name, own in swaps_of(record).items():
            self._swaps[name] = summed([self._swaps.get(name, AirlineSwaps()), own])
        self._revisions.append(_summary(self._day.scenario, now, seconds))
        for at in range(len(record.rounds)):
            self._history.append(replace(summary_of(record, at), round=before + at + 1))
        self._amendment_rounds += [amendment_round_of(record, r) for r in record.amendment_rounds]
        self._amendments += amendments_of(record, self._day.scenario)
        for name, gone in record.exclusions.items():
            self._excluded.setdefault(name, {"round": before + gone.round, "reason": gone.reason})


def _summary(scenario: Scenario, now: Revised, seconds: float) -> RevisionSummary:
    record, rationing, program = now.record, now.rationing, now.rationing.program
    assert record.terms.revision
    plan, over = record.agreed_bundle(), program.by_fca(rationing.overrun).tolist()
    given = scenario.options.number[scenario.options.chosen(plan)], scenario.delays_min(plan)
    return RevisionSummary(
        revision=record.terms.revision.number,
        time=iso(now.due.time_s),
        reason=now.due.reason,
        frozen=int(program.exempt.sum()),
        rounds=record.round_count,
        settled=record.settled,
        total_min=scenario.total_min(plan),
        expenditures=expenditures_of(record),
        paid_in_cost=paid_in_cost_of(record),
        carried=dict(zip(scenario.centres, now.carried, strict=True)),
        frozen_over_rate={fca.name: n for fca, n in zip(program.fcas, over, strict=True) if n},
        changes={
            scenario.flights[at]: [int(column[at]) for column in given]
            for at in np.flatnonzero(rationing.changed(plan))
        },
        seconds=seconds,
    )
