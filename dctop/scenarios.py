"""Load and check scenarios, cost bundles on them, and read single routes."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from ctop_data.airspace.geometry import KM_PER_NM
from ctop_data.airspace.routes import expand, is_roundabout, length_km
from ctop_data.cost.settings import CostSettings, Metric
from ctop_data.errors import Findings, InputError
from ctop_data.files.bundles import BundleReader
from ctop_data.files.manifest import METRICS
from ctop_data.flights.flying import crossings
from ctop_data.flights.options import Paths
from ctop_data.loading.geography import Geography
from ctop_data.loading.lookup import load
from ctop_data.scenario import Scenario
from dctop import checks

Source = str | Path | Scenario


def tell(notes: Iterable[str]) -> None:
    """Notes say how input was read. They go to the logger `dctop`, and so to standard error."""
    for note in notes:
        logging.getLogger("dctop").warning("%s", note)


def load_scenario(
    source: Source = "demo",
    *,
    navdata: str | Path | None = None,
    boundaries: str | Path | None = None,
    artccs: Sequence[str] | None = None,
    metric: str | Metric | None = None,
    capacity: float | None = None,
    rtc_weight: float | None = None,
) -> Scenario:
    """Load a built-in scenario, a scenario file or folder, an option table or a run's scenario.

    The other arguments take the place of the scenario file's keys. `metric` is a name, or a
    function that gives the cost of one centre's `Traffic` at one time step.
    """
    if not isinstance(source, Scenario):
        centres = None if artccs is None else checks.names(artccs)
        source = load(
            source, Findings(), optional_path(navdata), centres, optional_path(boundaries)
        )
        tell(source.notes)
    elif navdata or boundaries or artccs:
        raise InputError("the scenario is loaded already", "give these arguments with its file")
    return with_cost(source, metric, capacity, rtc_weight)


def with_cost(
    scenario: Scenario,
    metric: str | Metric | None,
    capacity: float | None = None,
    rtc_weight: float | None = None,
) -> Scenario:
    if metric is None and capacity is None and rtc_weight is None:
        return scenario
    cost = changed_cost(scenario.cost, metric, capacity, rtc_weight)
    return replace(scenario, cost=cost, metric=metric if callable(metric) else scenario.metric)


def changed_cost(
    cost: CostSettings,
    metric: str | Metric | None,
    capacity: float | None,
    rtc_weight: float | None,
) -> CostSettings:
    changes: dict[str, Any] = {}
    if metric is not None:
        changes["metric"] = (
            "custom" if callable(metric) else checks.choice("metric", metric, METRICS)
        )
    if capacity is not None:
        changes["capacity"] = checks.number("capacity", capacity, low=0)
    if rtc_weight is not None:
        changes["rtc_weight"] = checks.number("rtc_weight", rtc_weight, low=0)
    cost = msgspec.structs.replace(cost, **changes)
    if cost.metric == "overload" and cost.capacity is None:
        raise InputError("the overload metric needs a capacity", "give one, as --capacity 12")
    if cost.metric != "overload" and capacity is not None:
        raise InputError("only the overload metric has a capacity", "add --metric overload")
    return cost


@dataclass(frozen=True)
class Check:
    """`scenario` is None if there are faults."""

    scenario: Scenario | None
    faults: list[InputError]
    notes: list[str]


def check_scenario(
    source: str | Path, *, navdata: str | Path | None = None, boundaries: str | Path | None = None
) -> Check:
    """Find all of a scenario's faults at once, where `load_scenario` raises the first."""
    findings = Findings()
    try:
        scenario = load(source, findings, optional_path(navdata), None, optional_path(boundaries))
    except InputError as error:
        faults = findings.faults if error in findings.faults else [*findings.faults, error]
        in_order = sorted(
            faults, key=lambda fault: (not fault.file, str(fault.file), fault.row or 0)
        )
        return Check(None, in_order, findings.notes)
    return Check(scenario, [], list(scenario.notes))


def evaluate(
    scenario: Source, bundles: str | Path | Iterable[Mapping[str, int]]
) -> list[dict[str, float]]:
    """Each centre's cost of each bundle.

    `bundles` is a table with a column for each flight, or mappings from flight to option.
    """
    scenario = load_scenario(scenario)
    reader, findings = BundleReader(scenario), Findings()
    if isinstance(bundles, str | Path):
        rows = reader.read(Path(bundles), findings)
        tell(findings.notes)
    else:
        rows = [reader.convert(b) for b in ([bundles] if isinstance(bundles, Mapping) else bundles)]
    table = np.frombuffer(b"".join(rows), np.uint8).reshape(len(rows), len(scenario.flights))
    costs = scenario.model.evaluate(table).tolist()
    return [dict(zip(scenario.centres, row, strict=True)) for row in costs]


@dataclass(frozen=True)
class Waypoint:
    name: str
    lat: float
    lon: float


@dataclass(frozen=True)
class Route:
    points: list[Waypoint]
    length_nm: float
    artccs: list[str]  # in the order that the route enters them


def read_route(
    route: str, *, navdata: str | Path | None = None, boundaries: str | Path | None = None
) -> Route:
    """How dctop reads one FAA route string."""
    geography = Geography(Findings(), optional_path(navdata), optional_path(boundaries))
    points = expand(route, geography.navdata, geography.findings)
    if len(points) < 2:
        raise InputError("the route ends where it starts", "add a point to fly to")
    path = Paths.of([route], [np.array([(point.lat, point.lon) for point in points])])
    (entered,) = crossings(path, geography.airspace, list(geography.airspace.areas))
    if is_roundabout(points):
        geography.findings.note("the route is far longer than direct")
    tell(geography.findings.notes)
    return Route([Waypoint(*point[:3]) for point in points], length_km(points) / KM_PER_NM, entered)


def optional_path(path: str | Path | None) -> Path | None:
    return None if path is None else Path(path)
