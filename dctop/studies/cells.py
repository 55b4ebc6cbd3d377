"""What every study is made of: cells, which are negotiated on common draws.

A *cell* is one combination of settings, and a *trial* is a cell at one draw of the secrets.
"""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple

import msgspec

from agents.lies import Lie
from agents.planning import STRONG, Find, told_from
from agents.search import Remembering, Search, SearchName, search
from agents.strategy import Strategy
from broadcast.messages import CENTRE, Terms
from ctop_data.arrays import Floats
from ctop_data.concerns.places import Places
from ctop_data.concerns.told import Concerns, told
from ctop_data.cost.model import CostModel
from ctop_data.loading.drawn_concerns import drawn_concerns, places_of
from ctop_data.program.delay_costs import DelayCosts
from ctop_data.scenario import Scenario
from dctop.runs import baselines
from dctop.runs.airlines import AirlineSwaps, swaps_of
from dctop.runs.own_code import OwnCode
from dctop.runs.result import losses_of
from dctop.runs.settings import Settings
from dctop.runs.true_costs import Framed, Known
from dctop.scenarios.delay_costs import cost_sources
from dctop.studies.draws import Draw
from dctop.studies.head import StudyHead
from deploy import inline
from deploy.airlines import costs_of
from deploy.plan import Plan
from regulator.record import Record


@dataclass(frozen=True)
class Cell:
    """One combination of settings, which can be negotiated on any draw."""

    model: CostModel
    terms: Terms  # but for κ, which a draw gives
    own: OwnCode
    search: str
    places: Mapping[str, Places]  # where concerns may lie, if there are any
    concerns: float | Mapping[str, Concerns] = field(default=0.0, repr=False)  # or a severity
    as_a_centre: bool = False  # whether the central planner keeps to a centre's moves
    # The airlines' costs at a seed, if they swap or are judged by those.
    delay_costs: Callable[[int], Mapping[str, DelayCosts]] | None = field(default=None, repr=False)
    recorded: bool = False  # whether departures are off as recorded, if a plan is flown

    @classmethod
    def of(cls, scenario: Scenario, head: StudyHead, own: OwnCode) -> "Cell":
        """The cell that a preset study's head describes."""
        model, severity = scenario.model, head.settings.concerns or 0.0
        assert isinstance(severity, float)
        places = places_of(scenario) if severity else {}
        given = head.terms(model), own, head.settings.search, places, severity, head.edition == 1
        return cls(model, *given, delay_costs_in(scenario, head.settings))

    def concerns_at(self, seed: int) -> Mapping[str, Concerns]:
        if isinstance(self.concerns, Mapping):
            return self.concerns
        return drawn_concerns(self.places, seed, self.concerns)

    def plan(self, draw: Draw) -> Plan:
        terms = msgspec.structs.replace(self.terms, kappa=draw.kappa)
        return replace(
            self.own.plan(terms, self.model, draw.reserves, self.search, draw.seed),
            key=draw.key,
            concerns=self.concerns_at(draw.seed),
            places=self.places,
            delay_costs=self.delay_costs(draw.seed) if self.delay_costs else {},
            is_written=isinstance(self.concerns, Mapping),
        )

    def central(self, seed: int, find: Find = STRONG) -> bytes:
        """C-CTOP's plan, which is the blind planner's."""
        return baselines.central(self.model, self.search, seed, self.as_a_centre, find)


def delay_costs_in(
    scenario: Scenario, settings: Settings
) -> Callable[[int], Mapping[str, DelayCosts]] | None:
    if isinstance(spread := settings.delay_costs, float):
        return partial(scenario.fleets.drawn, spread=spread)
    if not (settings.airlines or settings.delay_costs):
        return None
    read = Known.among({}, cost_sources(settings.delay_costs, scenario, 0, read_here=True))
    return lambda _: read.delay_costs


@dataclass
class SharedSearch(Remembering):
    """A search that the trials of a draw share. It counts the CPU time that this spares them."""

    spared_s: float = 0.0
    seconds: dict[object, float] = field(default_factory=dict)

    def __call__(self, model: CostModel, weights: Floats, known: Sequence[bytes]) -> bytes:
        key, started = self.key(model, weights, known), time.process_time()
        self.spared_s += self.seconds.get(key, 0.0)
        found = super().__call__(model, weights, known)
        self.seconds.setdefault(key, time.process_time() - started)
        return found


Searches = dict[tuple[int, object], SharedSearch]  # by model and by search


class TrialEnd(NamedTuple):
    # Each centre's true cost, with its payments at its true valuation. Then each airline's
    # weighted minutes with its payments, if they swap.
    losses: list[float]
    system_cost: float
    settled: bool
    rounds: int
    excluded: int
    unpaid: int


@dataclass
class Trial:
    """A cell at one draw, on which any strategies can be tried.

    `number` decides who lies. Trials that are given the same `searches` do no search twice.
    """

    cell: Cell
    draw: Draw
    number: int = 0
    searches: Searches = field(default_factory=dict)

    @cached_property
    def plan(self) -> Plan:
        plan = self.cell.plan(self.draw)
        return replace(plan, search=self._shared(plan.search))

    @cached_property
    def true(self) -> CostModel:
        """The costs, with every centre's concerns."""
        concerns, centres = self.cell.concerns_at(self.draw.seed), self.cell.terms.centres
        return told(self.cell.model, {centres.index(name): own for name, own in concerns.items()})

    @cached_property
    def strong(self) -> Find:
        """The planners' search."""
        return partial(search, self._shared("strong"))

    @cached_property
    def blind(self) -> bytes:
        return self.cell.central(self.draw.seed, self.strong)

    @cached_property
    def informed(self) -> bytes:
        """What the blind plan becomes once its planner is told. No mechanism has a part in it."""
        return told_from(self.true.for_a_planner(), self.blind, self.draw.seed, self.strong)

    @cached_property
    def honest(self) -> TrialEnd:
        return self.ending({})

    def framed(self, plan: bytes) -> Framed:
        return Framed.of(self.true, self.blind, plan, self.draw.seed, self.strong)

    def liars(self, count: int) -> list[str]:
        """So many centres. They take turns from draw to draw."""
        centres = self.cell.terms.centres
        return [centres[(self.number + nth) % len(centres)] for nth in range(count)]

    def lied(self, strategy: Strategy, liars: Sequence[str], in_league: bool = False) -> TrialEnd:
        """How it ends if these centres lie. In league, they count each other's costs as theirs."""
        if in_league and isinstance(strategy, Lie):
            strategy = replace(strategy, allies=tuple(liars))
        return self.ending(dict.fromkeys(liars, strategy))

    def gain(self, lied: TrialEnd, centres: Sequence[str]) -> float:
        """How much less these centres or airlines lose in an ending than in the honest one."""
        places = map(self.cell.terms.holders.index, centres)
        return math.fsum(self.honest.losses[at] - lied.losses[at] for at in places)

    def gain_by(self, strategy: Strategy, count: int) -> float:
        """What so many centres gain together by a strategy, in league if they are several."""
        liars = self.liars(count)
        return self.gain(self.lied(strategy, liars, in_league=count > 1), liars)

    def liar_in(self, role: str) -> str:
        """The centre or the airline whose turn it is to lie."""
        names = self.cell.terms.centres if role == CENTRE else self.cell.terms.carriers
        return names[self.number % len(names)]

    def gain_in(self, role: str, strategy: Strategy) -> float:
        """What that party gains by a strategy."""
        liar = self.liar_in(role)
        return self.gain(self.ending({liar: strategy}), [liar])

    def ending(self, strategies: Mapping[str, Strategy]) -> TrialEnd:
        """Negotiate with these strategies. Silence leaves the fallback."""
        unpaid = list[str]()
        played = {**self.plan.strategies, **strategies}
        try:
            record = inline.negotiate(
                replace(self.plan, strategies=played, on_default=unpaid.append)
            )
        except inline.SilenceError:
            costs = self.true.price(self.true.fallback)
            return TrialEnd(
                [*costs, *self._of_airlines(self.true.fallback, {})],
                math.fsum(costs),
                False,
                0,
                0,
                0,
            )
        return self.end_of(record, len(unpaid))

    def end_of(self, record: Record, unpaid: int) -> TrialEnd:
        losses = losses_of(record, self.true, self.draw.reserves)
        losses += self._of_airlines(record.agreed_bundle(), swaps_of(record))
        cost = math.fsum(self.true.price(record.agreed_bundle()))
        facts = record.round_count, len(record.exclusions), unpaid
        return TrialEnd(losses, cost, record.settled, *facts)

    def _of_airlines(self, plan: bytes, swaps: Mapping[str, AirlineSwaps]) -> list[float]:
        model, costs = self.cell.model, self.plan.delay_costs
        return [
            costs_of(name, costs[name]).total(vars(model)["rationing"], plan)
            + swaps.get(name, AirlineSwaps()).paid_min
            for name in self.cell.terms.carriers
        ]

    def _shared(self, inner: Search | SearchName) -> SharedSearch:
        key = id(self.cell.model), inner if isinstance(inner, str) else id(inner)
        return self.searches.setdefault(key, SharedSearch(inner))
