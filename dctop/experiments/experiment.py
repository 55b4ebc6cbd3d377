"""An experiment as a study: every cell of a design at every seed, with one row for each run."""

import hashlib
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from itertools import product
from typing import Any

import msgspec

from agents.lies import Lie
from ctop_data.concerns.told import Concerns
from ctop_data.errors import InputError, RunError, counted
from ctop_data.loading.drawn_concerns import places_of
from ctop_data.scenario import Scenario
from dctop import checks
from dctop.experiments.attacks import Attack
from dctop.experiments.design import Design
from dctop.experiments.measures import (
    MEASURES,
    NEED_THE_SCENARIO,
    OF_LEARNERS,
    OF_LIES,
    OF_SEARCHED_LIES,
    Run,
)
from dctop.experiments.values import OF_THE_SCENARIO
from dctop.notes import tell, told_once
from dctop.privacy.concerns.evidence import views_in
from dctop.runs.own_code import OwnCode
from dctop.runs.settings import Settings, checked_reserves, drawn_reserves
from dctop.scenarios.concerns import sources_of
from dctop.scenarios.defaults import checked_settings
from dctop.scenarios.source import load_scenario
from dctop.studies.cells import Cell, Searches, Trial, delay_costs_in
from dctop.studies.draws import Draw
from dctop.studies.head import EXPERIMENT
from dctop.studies.lie_search import GENES, LIMITS_FOR_LIARS, MORE_GENES, FoundLie, Gene, LieSearch
from dctop.studies.study import Study
from dctop.studies.trials import cause_of

DONE = "done"  # the status of a run that has not failed
MOST_SHARING = 12  # cells in a batch that is enlarged so that they share their searches
# Every cell has the same search for a lie: over these traits, from these lies. How much it pays to
# invent differs a hundredfold between mechanisms, so that trait runs from 0 to 31 on a log scale.
_GENES = {
    **{name: GENES[name] for name in ("wealth", "greed", "pleading")},
    **{name: MORE_GENES[name] for name in ("inflation", "daring", "leaning")},
    "invention": Gene(
        lambda gene: round(4 * 32**gene - 4) / 4, lambda most: math.log(most + 1, 32)
    ),
}
_FOUNDERS = [
    *(Lie(wealth=10, pleading=8), Lie(wealth=10), Lie(greed=1), Lie(leaning=0.5)),
    *(Lie(inflation=factor) for factor in (0.5, 2, 10)),
    *(Lie(invention=0.5), Lie(invention=3, daring=0.5), Lie(invention=12)),
]
_FOR_PAIRS = [Lie(inflation=2), Lie(greed=1), Lie(invention=3, daring=0.5), Lie(invention=12)]


class ExperimentHead(msgspec.Struct, frozen=True, kw_only=True):
    """study.json of an experiment."""

    kind: str
    name: str
    settings: dict[str, tuple[str, ...]]  # the labels of each axis
    measures: tuple[str, ...]
    by: tuple[str, ...]
    seeds: tuple[int, ...]  # empty if they count up from 0
    training: int
    generations: int
    contents: str  # a digest of the scenarios, and of all that the labels stand for
    learning: int = 0

    @property
    def varied(self) -> list[str]:
        return [name for name, labels in self.settings.items() if len(labels) > 1]

    def cell_names(self) -> dict[str, tuple[str, ...]]:
        """Each cell's name, with its labels on the axes that vary."""
        every = product(*(self.settings[name] for name in self.varied))
        return {f"{nth}. {', '.join(own)}".strip(): own for nth, own in enumerate(every, 1)}


@dataclass(frozen=True)
class Experiment(Study[ExperimentHead]):
    """Its trials are its runs: all cells at the first seed, then all at the second, and so on.

    All dicts are by cell. `cells` lacks those whose settings do not go together.
    """

    labels: list[tuple[str, tuple[str, ...]]]
    refused: dict[str, str]
    reserves: dict[str, dict[str, float]] = field(repr=False)  # unless they are drawn
    scenarios: dict[str, Scenario]  # only if a measure needs more than the model
    attacks: dict[str, Attack]
    lies: dict[str, FoundLie] = field(default_factory=dict)
    _searches: dict[int, Searches] = field(default_factory=dict)  # those of the latest seed
    _runs: dict[tuple[int, int], Run] = field(default_factory=dict)  # the latest, by cell and seed

    @classmethod
    def of(cls, design: Design) -> "Experiment":
        maker = _CellMaker(design.measures)
        head = ExperimentHead(
            kind=EXPERIMENT,
            name=design.name,
            settings={name: (*axis,) for name, axis in design.axes.items()},
            measures=(*design.measures,),
            by=(*design.by,),
            seeds=() if design.seeds == range(len(design.seeds)) else (*design.seeds,),
            training=design.training,
            generations=design.generations,
            contents="",
            learning=design.learning,
        )
        names, every = head.cell_names(), product(*(a.values() for a in design.axes.values()))
        with told_once():
            for name, parts in zip(names, every, strict=True):
                maker.add(name, {k: v for part in parts for k, v in part.items() if v is not None})
        if not maker.cells:
            raise next(iter(maker.errors.values()))
        maker.check_views()
        refused = {name: cause_of(error) for name, error in maker.errors.items()}
        for name, cause in [*refused.items()][:1]:
            tell([f"{counted(len(refused), 'cell')} cannot be run; the first is {name}: {cause}"])
        head = msgspec.structs.replace(head, contents=maker.digest.hexdigest()[:16])
        by_cell = refused, maker.reserves, maker.scenarios, maker.attacks
        return cls(head, maker.cells, [*names.items()], *by_cell)

    @classmethod
    def columns_of(cls, head: ExperimentHead) -> tuple[str, ...]:
        measured = (MEASURES[name].column for name in head.measures)
        return "trial", "seed", *head.varied, "status", *measured

    @property
    def lie_search(self) -> LieSearch:
        head, founders, generations = self.head, _FOUNDERS, self.head.generations
        if OF_SEARCHED_LIES.isdisjoint(head.measures):
            founders, generations = [Lie()], 0
        return LieSearch(
            *(_GENES, founders, head.training, generations),
            strangers=0,
            mutation=0.25,
            for_pairs=_FOR_PAIRS if "pair_gain" in head.measures else (),
            learning=head.learning,
            learners=[role for name, role in OF_LEARNERS.items() if name in head.measures],
        )

    @property
    def trials_per_batch(self) -> int:
        sharing = sum(cell.model is self.first.model for cell in self.cells.values())
        alike = sum(cell is self.first for cell in self.cells.values())
        return alike * max(super().trials_per_batch, min(sharing // alike, MOST_SHARING))

    @property
    def own_code(self) -> list[object]:
        return [*super().own_code, *(attack.estimator for attack in self.attacks.values())]

    def trial(self, cell: str, number: int, searches: Searches | None = None) -> Trial:
        """A cell with the secrets that `run` draws from this seed."""
        return _trial_at(self.cells[cell], self.reserves.get(cell, {}), number, searches)

    def rows(self, trial: int) -> Iterator[list[object]]:
        nth, at = divmod(trial, len(self.labels))
        seed, (cell, labels) = self.head.seeds[nth] if self.head.seeds else nth, self.labels[at]
        found, figures = self.lies.get(cell), list[object]()
        if not (failure := self.refused.get(cell) or (found and found.failure)):
            try:
                figures = self._measured(cell, seed, found)
            except (InputError, RunError) as error:
                failure = cause_of(error)
        yield [trial, seed, *labels, failure or DONE, *(figures or [""] * len(self.head.measures))]

    def _measured(self, cell: str, seed: int, lies: FoundLie | None) -> list[object]:
        if seed not in self._searches:
            self._searches.clear()
        if (key := (id(self.cells[cell]), seed)) not in self._runs:
            self._runs.clear()
            trial = self.trial(cell, seed, self._searches.setdefault(seed, {}))
            _load_kernels(trial.cell)
            self._runs[key] = Run(trial, self.scenarios.get(cell), lies)
        run = self._runs[key]
        run.attack = self.attacks[cell]
        return [MEASURES[name].of(run) for name in self.head.measures]


def single_cell(scenario: Scenario, settings: Mapping[str, Any]) -> Callable[[int], Trial]:
    """Check one combination of `run`'s settings, and give its trial at any seed."""
    for key in settings.keys() & {*OF_THE_SCENARIO, *Attack._fields}:
        checked_settings({key: settings[key]})  # which refuses it
    (maker := _CellMaker(())).add("", {"scenario": scenario, **settings})
    for error in maker.errors.values():
        raise error
    return partial(_trial_at, maker.cells[""], maker.reserves.get("", {}))


def _trial_at(
    cell: Cell, given: dict[str, float], seed: int, searches: Searches | None = None
) -> Trial:
    reserves = drawn_reserves(cell.terms.centres, seed, cell.terms.reserve_range) | given
    draw = Draw(seed, cell.terms.kappa, reserves, seed.to_bytes(16))
    return Trial(cell, draw, seed, {} if searches is None else searches)


class _CellMaker:
    """Makes the cells of a design. Those of one scenario share its model."""

    def __init__(self, measures: Sequence[str]) -> None:
        self.cells: dict[str, Cell] = {}
        self.errors: dict[str, InputError] = {}
        self.reserves: dict[str, dict[str, Any]] = {}
        self.scenarios: dict[str, Scenario] = {}
        self.attacks: dict[str, Attack] = {}
        self.digest = hashlib.sha256()
        self._measures = {*measures}
        self._loaded: dict[object, Scenario] = {}
        self._made: dict[object, str] = {}  # the first cell that has each setting of a run
        self._places = cache(lambda key: places_of(self._loaded[key]))

    def add(self, name: str, given: dict[str, Any]) -> None:
        """Make a cell, or note why its settings do not go together. A bad scenario is refused."""
        loading = {key: given.pop(key) for key in OF_THE_SCENARIO if key in given}
        key = tuple((part, id(value)) for part, value in loading.items())
        if key not in self._loaded:
            self._loaded[key] = load_scenario(loading.pop("scenario", "demo"), **loading)
        self.attacks[name] = Attack(**{k: given.pop(k) for k in Attack._fields if k in given})
        twin = self._made.setdefault((key, *((k, id(v)) for k, v in given.items())), name)
        try:
            cell = self._cell(name, key, given)
            self.cells[name] = self.cells.get(twin, cell)
        except InputError as error:
            self.errors[name] = error
        if self._measures & NEED_THE_SCENARIO:
            self.scenarios[name] = self._loaded[key]

    def check_views(self) -> None:
        mechanisms = (cell.own.mechanism_of(cell.terms) for cell in self.cells.values())
        known = dict.fromkeys(view for mechanism in mechanisms for view in views_in(mechanism))
        for name, attack in self.attacks.items():
            self.attacks[name] = attack._replace(view=checks.choice("view", attack.view, known))

    def _cell(self, name: str, key: object, given: dict[str, Any]) -> Cell:
        scenario, reserves = self._loaded[key], given.pop("reserves", None)
        if self._measures & OF_LIES:
            given = {
                k: v for k, v in LIMITS_FOR_LIARS.items() if k not in scenario.negotiation
            } | given
        own = OwnCode.among(given, scenario.centres, scenario.fleets.plain)
        settings = Settings.checked(given, scenario, own)
        terms = settings.terms(scenario.centres, scenario.model, scenario.digest)
        if reserves:
            self.reserves[name] = checked_reserves(reserves, terms, read_here=True)
        concerns: float | Mapping[str, Concerns] = 0.0
        if isinstance(settings.concerns, dict):
            read = sources_of(settings.concerns, scenario, 0, read_here=True)
            concerns = {c: each for c, each in read.items() if isinstance(each, Concerns)}
        elif settings.concerns:
            concerns = settings.concerns
        facts = (
            name,
            terms,
            settings.search,
            own.labels(),
            self.reserves.get(name),
            _plain(concerns),
        )
        self.digest.update(msgspec.msgpack.encode(facts))
        if costs := delay_costs_in(scenario, settings):
            self.digest.update(b"".join(each.as_bytes() for each in costs(0).values()))
        places, recorded = (
            self._places(key) if concerns else {},
            settings.departure_errors != "normal",
        )
        self.digest.update(b"recorded" * recorded)
        cell = Cell(scenario.model, terms, own, settings.search, places, concerns)
        return replace(cell, delay_costs=costs, recorded=recorded)


def _plain(concerns: float | Mapping[str, Concerns]) -> Sequence[object] | float:
    if not isinstance(concerns, Mapping):
        return concerns
    return [(name, sorted(own.options.items()), own.sectors) for name, own in concerns.items()]


_LOADED = set[type]()


def _load_kernels(cell: Cell) -> None:
    """Load a kind of model's kernels once in each process, so that no run is timed with that."""
    if type(cell.model) not in _LOADED:
        cell.model.compile()
        _LOADED.add(type(cell.model))
