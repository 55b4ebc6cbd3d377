"""What an experiment can measure of one run."""

import math
import statistics
import time
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from operator import methodcaller
from typing import NamedTuple

import numpy as np

from broadcast.messages import AIRLINE, CENTRE, Message
from ctop_data.scenario import Scenario
from dctop.experiments.airline_measures import AirlinesInRun
from dctop.experiments.attacks import Attack, Attacked
from dctop.privacy.concerns.evidence import OBSERVER, PLAN, SCENARIO, trusted_in
from dctop.privacy.concerns.scores import Finds
from dctop.privacy.observers import Watched
from dctop.runs.flown import flown_check
from dctop.runs.result import paid_in_cost_of
from dctop.runs.summaries import gini
from dctop.studies.cells import Trial
from dctop.studies.lie_search import FoundLie
from deploy import inline
from regulator.record import Record


class RoundTrips:
    """A watcher that counts how often the parties must wait for each other, at the least.

    Turns that are due together count once, or twice if sealed ones come before the public.
    """

    def __init__(self) -> None:
        self.count, self._open = 0, set[object]()

    def __call__(self, record: Record) -> None:
        due = {(t.party, t.kind, t.given["sequence"]) for t in record.turns if not t.to}
        if not due <= self._open:
            self.count += 1 + any(turn.to for turn in record.turns)
        self._open = {*due}


class Run:
    """One trial, negotiated. What a measure needs beyond that is worked out when it is asked."""

    def __init__(self, trial: Trial, scenario: Scenario | None, lies: FoundLie | None) -> None:
        self.trial, self.scenario, self.lies = trial, scenario, lies
        self.attack = Attack()  # cells that differ only in this share one run
        self.trips, self.sealed, unpaid = RoundTrips(), list[tuple[str, Message]](), list[str]()
        plan, started = replace(trial.plan, on_default=unpaid.append), self._clock()
        self.record = inline.negotiate(plan, self.trips, self.sealed.append)
        self.cpu_s = self._clock() - started
        self.plan = self.record.agreed_bundle()
        self.costs = trial.cell.model.price(self.plan)
        self.end = trial.honest = trial.end_of(self.record, len(unpaid))

    def recovered(self) -> float | None:
        share = self.trial.framed(self.plan).recovered if self.trial.cell.concerns else None
        return share and 100 * share

    @cached_property
    def gains(self) -> list[float]:
        """By centre: how far its loss is below its true cost of the blind plan, in percent."""
        pairs = zip(self.trial.true.price(self.trial.blind), self.end.losses, strict=False)
        return [100 * (blind - loss) / blind for blind, loss in pairs if blind > 0]

    def lie_gain(self, count: int = 1) -> float | None:
        """What each of one or two liars gains, in percent of an average centre's true cost."""
        assert self.lies
        lie, centres = self.lies.lie if count == 1 else self.lies.pair, len(self.costs)
        if lie is None or count >= centres or self.end.system_cost <= 0:
            return None
        return 100 * self.trial.gain_by(lie, count) / count / (self.end.system_cost / centres)

    def learned_gain(self, role: str = CENTRE) -> float | None:
        """What a learned liar gains, in percent of what an average party of its role bears."""
        assert self.lies
        if not (found := self.lies.learned.get(role)):
            return None
        centres, airlines = len(self.costs), self.end.losses[len(self.costs) :]
        usual = self.end.system_cost / centres if role == CENTRE else statistics.fmean(airlines)
        return 100 * self.trial.gain_in(role, found.liar) / usual if usual > 0 else None

    def finds(self, view: str | None = None) -> Finds:
        """What the cell's attack finds, from its own view or from this one."""
        return self._attacked.finds(self.attack._replace(view=view or self.attack.view))

    def bus_adds(self) -> float | None:
        bus, floor = self.finds(OBSERVER).worth, self.finds(PLAN).worth
        return None if bus is None or floor is None else bus - floor

    def trusted_find(self) -> float | None:
        found = (self.finds(role).worth for role in trusted_in(self.record.mechanism))
        return max((worth for worth in found if worth is not None), default=None)

    @cached_property
    def _attacked(self) -> Attacked:
        plan = self.trial.plan
        return Attacked(self.trial, plan, Watched.of(plan, self.record, self.sealed))

    @cached_property
    def airlines(self) -> AirlinesInRun:
        assert self.scenario
        return AirlinesInRun(self.trial, self.record, self.scenario)

    def trusted(self) -> str:
        """Who is sent which sealed messages."""
        tables = (phase.referee.messages for phase in self.record.mechanism.phases)
        heard = (
            f"{'centres' if roles[1] == CENTRE else roles[1]}: {kind.__name__.lower()}"
            for table in tables
            for kind, roles in table.items()
            if not isinstance(roles, str)
        )
        return "; ".join(dict.fromkeys(heard)) or "nobody"

    def minutes(self) -> float:
        assert self.scenario
        return self.scenario.total_min(self.plan)

    def flown(self) -> float | None:
        assert self.scenario
        change = flown_check(
            self.scenario, self.plan, recorded=self.trial.cell.recorded
        ).fair.change
        return change and 100 * change

    def paid(self) -> float:
        return float(np.clip([*paid_in_cost_of(self.record).values()], 0, None).sum())

    def _clock(self) -> float:
        """This process's CPU time, with that of the searches which it did not have to repeat."""
        return time.process_time() + sum(each.spared_s for each in self.trial.searches.values())


class Measure(NamedTuple):
    """A column of an experiment. `of` gives None where a run has no such figure."""

    column: str
    caption: str
    of: Callable[[Run], float | str | None]


_OF_AIRLINES = [
    Measure(column, caption, lambda run, of=of: of(run.airlines))  # type: ignore[misc]
    for column, caption, of in (
        ("weighted_pct", "Weighted minutes, % of the baseline's", AirlinesInRun.weighted),
        ("weighted_and_paid_pct", "The same with payments, %", methodcaller("weighted", True)),
        ("airlines_losing", "Airlines that lose, with payments", AirlinesInRun.losers),
        (
            "workload_kept_pct",
            "Fall in workload left by swaps, %",
            methodcaller("kept", "workload"),
        ),
        (
            "overload_kept_pct",
            "Fall in overload left by swaps, %",
            methodcaller("kept", "overload"),
        ),
        ("airline_lie_gain_pct", "Gain of an airline's better lie, %", AirlinesInRun.lie_gain),
        (
            "order_found_pct",
            "Pairs of weights that swaps put in order, %",
            AirlinesInRun.order_found,
        ),
    )
]
MEASURES = {
    each.column.removesuffix("_pct"): each
    for each in (
        Measure("settled_pct", "Runs that settle, %", lambda run: 100 * run.record.settled),
        Measure("rounds", "Rounds", lambda run: run.record.round_count),
        Measure("system_cost", "Public system cost", lambda run: math.fsum(run.costs)),
        Measure("gini", "Gini of the public costs", lambda run: gini(run.costs)),
        Measure("true_cost", "System cost with the concerns", lambda run: run.end.system_cost),
        Measure("minutes", "The airlines' minutes", Run.minutes),
        Measure("flown_pct", "Change in workload as flown, %", Run.flown),
        Measure("paid", "Paid, in cost at a reserve of 10", Run.paid),
        Measure("overdrawn", "Parties that cannot pay", lambda run: run.end.unpaid),
        Measure("recovered_pct", "Share recovered, %", Run.recovered),
        Measure(
            "worst_off_pct",
            "The worst-off centre's gain over the blind plan, %",
            lambda run: min(run.gains, default=None),
        ),
        Measure(
            "worse_off",
            "Centres worse off than under the blind plan",
            lambda run: sum(gain < -1e-7 for gain in run.gains),
        ),
        Measure("lie_gain_pct", "Gain of the best lie found, %", Run.lie_gain),
        Measure("pair_gain_pct", "Gain of each of two in league, %", lambda run: run.lie_gain(2)),
        Measure("learned_gain_pct", "Gain of a learned liar, %", Run.learned_gain),
        Measure(
            "airline_learned_gain_pct",
            "Gain of an airline that has learned to lie, %",
            lambda run: run.learned_gain(AIRLINE),
        ),
        Measure("worth_found_pct", "Worth of the concerns found, %", lambda run: run.finds().worth),
        Measure("found_pct", "Concerns found, %", lambda run: run.finds().found),
        Measure("precision_pct", "Guesses that are right, %", lambda run: run.finds().precision),
        Measure("recall_pct", "Concerns that are guessed, %", lambda run: run.finds().recall),
        Measure("chance_pct", "Worth found by chance, %", lambda run: run.finds(SCENARIO).worth),
        Measure("plan_floor_pct", "Worth found from the plan, %", lambda r: r.finds(PLAN).worth),
        Measure("bus_adds_pct", "Worth that the bus adds to the plan's, %", Run.bus_adds),
        Measure("trusted_find_pct", "Most worth that a trusted party finds, %", Run.trusted_find),
        Measure("trusted", "Who is sent which sealed messages", Run.trusted),
        Measure("messages", "Messages", lambda run: len(run.record.messages) + len(run.sealed)),
        Measure("round_trips", "Round trips", lambda run: run.trips.count),
        Measure("cpu_s", "CPU seconds of all parties", lambda run: round(run.cpu_s, 4)),
        *_OF_AIRLINES,
    )
}
USUAL_MEASURES = "settled", "rounds", "system_cost", "gini"
OF_LEARNERS = {"learned_gain": CENTRE, "airline_learned_gain": AIRLINE}
OF_SEARCHED_LIES = {"lie_gain", "pair_gain"}
OF_LIES = {*OF_SEARCHED_LIES, *OF_LEARNERS}
OF_A_VIEW = {"worth_found", "found", "precision", "recall"}
OF_ATTACKS = {*OF_A_VIEW, "chance", "plan_floor", "bus_adds", "trusted_find"}
OF_AIRLINES = {each.column.removesuffix("_pct") for each in _OF_AIRLINES}
NEED_THE_SCENARIO = {"minutes", "flown", *OF_AIRLINES}
