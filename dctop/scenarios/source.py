"""Load or check the scenario that a user names, with their changes to its cost."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias, Union

import msgspec

from ctop_data.cost.settings import CostSettings, Metric
from ctop_data.errors import Findings, InputError
from ctop_data.files.manifest import METRICS
from ctop_data.files.tables.reader import TableSource
from ctop_data.files.tables.sheets import Frame
from ctop_data.loading.background import DAY
from ctop_data.loading.lookup import MANIFEST_FILE, Overrides, in_another_sky, is_built_in, load
from ctop_data.loading.sectors import BUILT_IN_SECTORS
from ctop_data.scenario import Scenario
from dctop import checks
from dctop.checks import GivenTable, optional_path
from dctop.notes import tell
from dctop.scenarios.concerns import OF_FILES, with_files_found
from dctop.scenarios.defaults import checked_settings

Source: TypeAlias = Union[GivenTable, Scenario]  # noqa: UP007


def load_scenario(
    source: Source = "demo",
    *,
    navdata: str | Path | None = None,
    boundaries: GivenTable | None = None,
    artccs: Sequence[str] | None = None,
    metric: str | Metric | None = None,
    capacity: float | None = None,
    rtc_weight: float | None = None,
    tracks: GivenTable | None = None,
    columns: Mapping[str, str] | None = None,
    background: GivenTable | None = None,
    sectors: str | Path | None = None,
    overload_weight: float | None = None,
) -> Scenario:
    """Load a built-in scenario, a scenario file or folder, an option table or a run's scenario.

    The other arguments take the place of the scenario file's keys. `metric` is a name, or a
    function that gives the cost of one centre's `Traffic` at one time step. `columns` gives the
    tables' own headings by our names. A pandas DataFrame serves for any table.
    `background` is a schedule, an option table or "day", and `sectors` a map or "built-in".
    """
    given = _overrides(navdata, boundaries, artccs, tracks, columns, background, sectors)
    if not isinstance(source, Scenario):
        source = _load(source, Findings(), given)
        tell(source.notes)
    elif not given.are_of_the_sky:
        raise InputError("the scenario is loaded already", "give these arguments with its file")
    elif any(given):
        told, source = source.notes, in_another_sky(source, given, Findings())
        tell([note for note in source.notes if note not in told])
    if overload_weight is not None:
        cost = with_overload_weight(source.cost, overload_weight, bool(source.sectors))
        source = replace(source, cost=cost)
    return with_cost(source, metric, capacity, rtc_weight)


def _overrides(
    navdata: Any,
    boundaries: Any,
    artccs: Any,
    tracks: Any,
    columns: Any,
    background: Any,
    sectors: Any,
) -> Overrides:
    return Overrides(
        optional_path(navdata),
        checks.optional_table("boundaries", boundaries),
        None if artccs is None else checks.names(artccs),
        checks.optional_table("tracks", tracks),
        checks.headings(columns),
        background_source(background),
        sectors_source(sectors),
    )


def background_source(given: Any) -> TableSource | str | None:
    is_built_in = isinstance(given, str) and given == DAY
    return DAY if is_built_in else checks.optional_table("background", given)


def sectors_source(given: Any) -> Path | str | None:
    if not isinstance(given, str | Path | None):
        raise InputError(f"sectors is a {type(given).__name__}", "give the path of a map")
    return BUILT_IN_SECTORS if given == BUILT_IN_SECTORS else optional_path(given)


def _load(source: GivenTable, findings: Findings, given: Overrides) -> Scenario:
    table = source if isinstance(source, str) else checks.table("options", source)
    if isinstance(table, str) and is_built_in(table) and Path(table, MANIFEST_FILE).is_file():
        tell([f"{table} is the built-in scenario; for your folder of that name, write ./{table}"])
    scenario = load(table, findings, given)
    try:
        checked_settings(scenario.negotiation)
    except InputError as error:
        raise InputError(f"[negotiation]: {error.problem}", error.mend, str(table)) from None
    if isinstance(table, Frame) or OF_FILES.keys().isdisjoint(scenario.negotiation):
        return scenario
    file = Path(table, MANIFEST_FILE) if Path(table).is_dir() else Path(table)
    return replace(scenario, negotiation=with_files_found(scenario.negotiation, file))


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


def with_overload_weight(
    cost: CostSettings, weight: float | None, has_sectors: bool
) -> CostSettings:
    if weight is None:
        return cost
    if not has_sectors:
        raise InputError("only sectors have an overload weight", "give them with --sectors")
    return msgspec.structs.replace(
        cost, overload_weight=checks.number("overload_weight", weight, 0)
    )


@dataclass(frozen=True)
class Check:
    """What checking a scenario found. `scenario` is None if there are faults."""

    scenario: Scenario | None
    faults: list[InputError]
    notes: list[str]


def check_scenario(
    source: GivenTable,
    *,
    navdata: str | Path | None = None,
    boundaries: GivenTable | None = None,
    tracks: GivenTable | None = None,
    columns: Mapping[str, str] | None = None,
    background: GivenTable | None = None,
    sectors: str | Path | None = None,
) -> Check:
    """Find all of a scenario's faults at once, where `load_scenario` raises the first."""
    findings = Findings()
    try:
        given = _overrides(navdata, boundaries, None, tracks, columns, background, sectors)
        scenario = _load(source, findings, given)
    except InputError as error:
        faults = findings.faults if error in findings.faults else [*findings.faults, error]
        in_order = sorted(
            faults, key=lambda fault: (not fault.file, str(fault.file), fault.row or 0)
        )
        return Check(None, in_order, findings.notes)
    return Check(scenario, [], list(scenario.notes))
