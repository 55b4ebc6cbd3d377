"""Step through a day's revisions.

Invariant: the terms and the model of a revision follow from what is known at its time, and from
the records before it. So a later forecast changes no byte of its transcript.
"""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

import msgspec

from agents.secrets import stand_in_of
from broadcast.messages import Revision, Terms
from ctop_data.cost.model import CostModel
from ctop_data.models.kinds import check_negotiable
from ctop_data.program.fca import HOUR_S
from ctop_data.program.forecasts import Forecasts
from ctop_data.program.rationing import Rationing
from ctop_data.program.revisions import Due, Revisions
from ctop_data.scenario import Scenario
from dctop.runs.folder import RollSettings
from dctop.runs.negotiation import Hold
from regulator.record import Record

if TYPE_CHECKING:
    from ctop_data.models.delays import PlanCost


class Revised(NamedTuple):
    """One revision, once it has been held."""

    due: Due
    rationing: Rationing
    record: Record
    carried: tuple[float, ...]  # after it


class Day:
    """A scenario's revisions: when each is due, and its terms and costs."""

    def __init__(self, scenario: Scenario, settings: RollSettings) -> None:
        from ctop_data.models.revised import RevisedCosts  # numba takes a while to import

        forecasts = scenario.forecasts or Forecasts.none(scenario.required_rationing().program)
        check_negotiable(scenario, with_delays=True)
        self.scenario = scenario
        self.revisions = Revisions(forecasts, scenario.options, scenario.flights, settings)
        self.settings = settings
        self._costs = RevisedCosts(scenario)
        self._first: PlanCost | None = None

    def first_model(self) -> CostModel:
        self._first = self._first or self._model_at(self.revisions.times[0], b"")
        return self._first

    def revised(self, terms: Terms, hold: Hold) -> Iterator[Revised]:
        """Hold the revisions in turn, under the roll's `terms`. One is in memory at a time."""
        centres, times = range(len(terms.centres)), self.revisions.times
        stand_in = stand_in_of(terms)
        hourly = self.settings.income * (stand_in.scale if stand_in else 1)
        plan, factor, received = b"", tuple[float, ...](), [Fraction(0) for _ in centres]
        paid = dict.fromkeys(terms.carriers, Fraction(0))
        for number, due in enumerate(times, 1):
            earned = hourly * (due.time_s - times[0].time_s) / HOUR_S
            revision = Revision(number, tuple(earned + float(own) for own in received), factor)
            model, self._first = self._first or self._model_at(due, plan), None
            terms = msgspec.structs.replace(terms, carriers_paid=tuple(map(float, paid.values())))
            record = hold(self._terms(terms, revision, due, plan), model)
            paid = {name: had + record.owed_by(name) for name, had in paid.items()}
            plan = record.agreed_bundle()
            factor = record.rounds[-1].coordination_factor if record.rounds else ()
            received = [received[at] - record.expenditure(at) for at in centres]
            carried = tuple(earned + float(own) for own in received)
            yield Revised(due, model.rationing, record, carried)

    def planned_by(self, planner: Callable[[CostModel], bytes]) -> bytes:
        """The plan that is flown in the end, if one planner makes each revision."""
        plan = b""
        for due in self.revisions.times:
            plan = planner(self._model_at(due, plan))
        return plan

    def in_hindsight(self, faa: bytes, faa_substituted: bytes | None, *plans: bytes) -> Scenario:
        """The scenario with a model that prices these plans. The first two are its baselines."""
        scenario = self.scenario
        every = filter(None, (faa, faa_substituted, *plans))
        longest_min = max(int(scenario.delays_min(plan).max()) for plan in every)
        truth = replace(scenario.required_rationing(), faa=faa)
        return scenario.with_model(self._costs.of(truth, longest_min), faa_substituted)

    def _model_at(self, due: Due, plan: bytes) -> "PlanCost":
        return self._costs.of(self.revisions.at(due.time_s, plan))

    def _terms(self, terms: Terms, revision: Revision, due: Due, plan: bytes) -> Terms:
        """One revision's terms. Their digest is of the flights alone, with no later forecast."""
        scenario, options = self.scenario, self.scenario.options
        filed_s = options.departure_s[options.flight_start[:-1]].tolist()
        return msgspec.structs.replace(
            terms,
            scenario=_digest(scenario.centres, scenario.flights, filed_s),
            run=_digest(due.time_s, plan),
            revision=revision,
        )


def _digest(*facts: object) -> str:
    return hashlib.sha256(msgspec.json.encode(facts)).hexdigest()[:32]
