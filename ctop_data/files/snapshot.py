"""A prepared scenario in one .npz file, for run folders and the cache. It holds no pickle."""

import io
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from ctop_data.airspace.sectors import Sectors
from ctop_data.airspace.volumes import Volumes
from ctop_data.cost.settings import CostSettings
from ctop_data.errors import InputError
from ctop_data.files import raw
from ctop_data.flights.background import Background
from ctop_data.flights.options import Options, Paths
from ctop_data.flights.passages import Passages
from ctop_data.flights.tracks import Tracks, Traffic
from ctop_data.flights.trajectories import Trajectories
from ctop_data.program.fca import Fca
from ctop_data.program.forecasts import Forecasts
from ctop_data.program.program import Program, Scope
from ctop_data.scenario import Scenario

FORMAT = 1
WITH_PROGRAM = 2  # so that a dctop which knows no programs says to upgrade
WHOLE_SKY = 3  # likewise for background, sectors, a scope and a weight on overload


class _ProgramHead(msgspec.Struct, omit_defaults=True):
    fcas: tuple[Fca, ...]
    period_min: int
    max_extra_min: float | None
    airlines: tuple[str, ...]
    scope: Scope = "all"


class _BackgroundHead(msgspec.Struct):
    flights: tuple[str, ...]
    areas: tuple[str, ...]


class _SectorsHead(msgspec.Struct):
    names: tuple[str, ...]
    centres: tuple[str, ...]
    made_up: bool


class _ForecastsHead(msgspec.Struct):
    decision_s: float | None


class _Head(msgspec.Struct):
    format: int
    digest: str
    name: str
    centres: tuple[str, ...]
    flights: tuple[str, ...]
    routes: tuple[str, ...]
    start_s: float
    cost: CostSettings
    boundaries: dict[str, Any]
    notes: tuple[str, ...]
    areas: tuple[str, ...] = ()  # this and the next are the trajectories', if the file has them
    row_gap_s: float = 0.0
    program: _ProgramHead | None = None
    negotiation: dict[str, Any] = {}
    forecasts: _ForecastsHead | None = None  # with these, the program is the one that has them all
    background: _BackgroundHead | None = None
    sectors: _SectorsHead | None = None


def write_snapshot(scenario: Scenario, path: Path, is_public: bool = True) -> None:
    """Store a scenario. A public file leaves out the airlines' weights."""
    forecasts, background, sectors = scenario.forecasts, scenario.background, scenario.sectors
    program = forecasts.every if forecasts else scenario.program
    head = _Head(
        _format_for(scenario),
        scenario.digest,
        scenario.name,
        scenario.centres,
        scenario.flights,
        scenario.paths.route,
        scenario.tracks.start_s,
        scenario.cost,
        scenario.boundaries,
        scenario.notes,
        scenario.trajectories.areas,
        scenario.trajectories.row_gap_s,
        _ProgramHead(**program.parts()[0]) if program else None,
        scenario.negotiation,
        _ForecastsHead(forecasts.decision_s) if forecasts else None,
        _BackgroundHead(background.flights, background.motion.areas) if background else None,
        _SectorsHead(sectors.names, sectors.centres, sectors.made_up) if sectors else None,
    )
    plain = msgspec.to_builtins(head)
    if head.format < WHOLE_SKY:
        del plain["cost"]["overload_weight"]
    arrays: dict[str, Any] = {"head": np.frombuffer(msgspec.json.encode(plain), np.uint8)}
    parts = {
        "options": scenario.options,
        "paths": scenario.paths,
        "tracks": scenario.tracks,
        "traffic": scenario.tracks.traffic,
        "trajectories": scenario.trajectories,
        "program": program,
        "forecasts": forecasts,
        "background": background,
        "background_motion": background and background.motion,
        "sectors": sectors,
        "volumes": sectors and sectors.volumes,
        "passages": scenario.passages,
    }
    for name, part in parts.items():
        arrays |= {f"{name}.{column}": array for column, array in _arrays_of(part).items()}
    if not is_public and scenario.weights is not None:
        arrays["weights"] = scenario.weights
    if scenario.legs is not None:
        arrays["legs"] = scenario.legs
    packed = io.BytesIO()
    np.savez(packed, **arrays)
    raw.write_whole(path, packed.getvalue())


def read_snapshot(path: Path) -> Scenario:
    raw.check_file(path)
    fix = "restore it from a copy"
    try:
        with raw.open_zip(path, path), np.load(path, allow_pickle=False) as arrays:
            text = arrays["head"].tobytes()
            if (found := msgspec.json.decode(text)["format"]) not in (
                FORMAT,
                WITH_PROGRAM,
                WHOLE_SKY,
            ):
                raise InputError(f"it has the later format {found}", "upgrade dctop", path)
            head = msgspec.json.decode(text, type=_Head)
            scenario = _assemble(head, dict(arrays))
        if scenario.digest != head.digest:
            raise InputError("it was altered after it was written", fix, path)
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, OSError) as error:
        raise InputError(f"it is damaged ({error})", fix, path) from None
    return scenario


def _format_for(scenario: Scenario) -> int:
    """The earliest format that holds all of a scenario."""
    program, weight = scenario.program, scenario.cost.overload_weight
    is_new = weight != CostSettings().overload_weight or (program and program.scope != "all")
    if is_new or scenario.background or scenario.sectors:
        return WHOLE_SKY
    return WITH_PROGRAM if program else FORMAT


def _arrays_of(part: Any) -> dict[str, Any]:
    names = [field.name for field in fields(part)] if is_dataclass(part) else part and part._fields
    values = {name: getattr(part, name) for name in names or ()}
    return {name: value for name, value in values.items() if isinstance(value, np.ndarray)}


def _assemble(head: _Head, arrays: dict[str, Any]) -> Scenario:
    def of(part: str) -> dict[str, Any]:
        prefix = f"{part}."
        return {k.removeprefix(prefix): v for k, v in arrays.items() if k.startswith(prefix)}

    knots = of("trajectories")
    facts = msgspec.structs.asdict(head.program) if head.program else None
    program, forecasts = Program(**facts, **of("program")) if facts else None, None
    if program and head.forecasts:
        forecasts = Forecasts(program, **of("forecasts"), decision_s=head.forecasts.decision_s)
    background = sectors = None
    if others := head.background:
        motion = Trajectories(others.areas, 0.0, **of("background_motion"))
        background = Background(others.flights, **of("background"), motion=motion)
    if head.sectors:
        named = msgspec.structs.asdict(head.sectors)
        sectors = Sectors(**named, **of("sectors"), volumes=Volumes(**of("volumes")))
    return Scenario(
        name=head.name,
        centres=head.centres,
        flights=head.flights,
        options=Options(**of("options")),
        paths=Paths(route=head.routes, **of("paths")),
        tracks=Tracks(traffic=Traffic(**of("traffic")), start_s=head.start_s, **of("tracks")),
        cost=head.cost,
        boundaries=head.boundaries,
        notes=head.notes,
        motion=Trajectories(head.areas, head.row_gap_s, **knots) if knots else None,
        program=forecasts.truth() if forecasts else program,
        negotiation=head.negotiation,
        forecasts=forecasts,
        background=background,
        sectors=sectors,
        weights=arrays.get("weights"),
        legs=arrays.get("legs"),
        passages=Passages(**of("passages")) if sectors else None,
    )
