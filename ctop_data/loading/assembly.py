"""Put options, navigation data and boundaries together into a scenario."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import msgspec
import numpy as np

from ctop_data import limits
from ctop_data.airspace.boundaries import Airspace
from ctop_data.airspace.volumes import OUTSIDE
from ctop_data.arrays import Floats
from ctop_data.cost.settings import CostSettings
from ctop_data.errors import Findings, InputError, quoted, some, suggestion
from ctop_data.files.flights.entry_table import read_entries
from ctop_data.files.flights.option_table import read_options
from ctop_data.files.flights.track_table import read_tracks
from ctop_data.files.manifest import Manifest
from ctop_data.files.raw import beside
from ctop_data.files.spelling import identifier
from ctop_data.files.tables.columns import Headings
from ctop_data.files.tables.reader import TableSource, place_of
from ctop_data.files.unused import note_unused
from ctop_data.flights.courses import along_routes
from ctop_data.flights.flying import crossings, fly
from ctop_data.flights.legs import says_anything
from ctop_data.flights.options import Option, Options, Paths, has_route, legs_of, to_arrays
from ctop_data.flights.track_rows import TrackRows
from ctop_data.flights.tracks import Tracks, Traffic
from ctop_data.loading.background import read_background, with_background
from ctop_data.loading.geography import Geography
from ctop_data.loading.paths import expand_routes
from ctop_data.loading.programs import PlacedProgram
from ctop_data.loading.sectors import with_sectors
from ctop_data.scenario import Scenario


class Tables(NamedTuple):
    """A scenario's own tables, with the user's headings."""

    options: TableSource
    tracks: TableSource | None
    headings: Mapping[str, str]
    background: TableSource | str | None = None  # a table, or the name of the built-in one
    sectors: Path | str | None = None  # likewise a map


def from_tables(
    tables: Tables, manifest: Manifest, file: Path | str, geography: Geography
) -> Scenario:
    """Read a scenario's tables and assemble it.

    It raises the first fault, after gathering in the findings as many as can be known.
    """
    findings, own, keys = geography.findings, Headings(tables.headings), manifest.program
    placed = keys and PlacedProgram.of(keys, geography, Path(file))
    has = {"has_tracks": tables.tracks is not None, "has_program": keys is not None}
    options = read_options(tables.options, manifest.decision_s, findings, own, **has)
    if placed:
        placed.check_size(len({option.flight for option in options}))
    elif any(option.leg.tail for option in options):
        advice = {"tail": "only a scenario with a program reads it"}
        note_unused(place_of(tables.options), "columns", advice, findings, advice)
    rows = entries = None
    if tables.tracks is not None:
        rows = read_tracks(tables.tracks, options, lambda: geography.airspace, findings, own)
    if keys and keys.entries:
        findings.raise_first()
        names = [fca.name for fca in keys.fcas]
        entries = read_entries(beside(Path(file), keys.entries), options, names, findings, own)
    others = (
        None if tables.background is None else read_background(tables.background, findings, own)
    )
    own.check_used()
    if entries is not None and not rows and not any(map(has_route, options)):
        findings.raise_first()
        scenario = _unrouted(options, manifest)
    else:
        scenario = from_options(options, manifest, geography, rows, file, place_of(tables.options))
    if others:
        scenario = with_background(scenario, others, geography, placed.fcas if placed else None)
    if tables.sectors:
        scenario = with_sectors(scenario, tables.sectors, findings)
    elif manifest.cost.overload_weight != CostSettings().overload_weight:
        advice = {"overload_weight": "only a scenario with sectors has one"}
        note_unused(file, "keys", advice, findings, advice)
        scenario = replace(scenario, notes=tuple(findings.notes))
    return placed.applied(scenario, options, manifest.decision_s, entries) if placed else scenario


def from_options(
    options: Sequence[Option],
    manifest: Manifest,
    geography: Geography,
    table: TrackRows | None = None,
    file: Path | str | None = None,
    options_file: Path | str | None = None,
) -> Scenario:
    """Fly the options and make a scenario of them, as yet with no program."""
    findings, airspace = geography.findings, geography.airspace
    valid = [option for option in options if not option.expired]
    if table:
        paths, path_of = table.paths(valid), list(range(len(valid)))
        named = [name for name in table.centres if name]
        mapped = any(name in airspace.areas for name in named)
        known = [*named, *airspace.areas] if mapped else None
    else:
        paths, path_of = expand_routes(valid, geography, options_file)
        known, mapped = list(airspace.areas), True
    if manifest.artccs is not None:
        centres = check_centres(manifest.artccs, known, findings, file)
    else:
        findings.raise_first()
        crossed = [named] if table else _crossed(valid, path_of, paths, airspace)
        if not any(crossed) and not manifest.program:
            fix = "outside the United States, give the parties' --boundaries"
            raise InputError("no option enters any centre", fix, options_file)
        entered = sorted({centre for each in crossed for centre in each})
        centres = check_centres(entered, None, findings, file) if entered else ()
    cost = _with_capacities(manifest.cost, centres, findings, file)
    findings.raise_first()
    flights, arrays = to_arrays(valid, path_of)
    if table:
        tracks = table.tracks(centres, cost.step_min, findings)
        motion = table.trajectories(centres, arrays)
    else:
        tracks = fly(arrays, paths, airspace, centres, cost.step_min)
        motion = along_routes(arrays, paths, airspace, centres)
    if idle := [centres[at] for at in np.setdiff1d(range(len(centres)), tracks.centre)]:
        findings.note(f"no flight crosses {some(idle)}")
    outlines, notes = airspace.outlines() if mapped else {}, tuple(findings.notes)
    scenario = Scenario(manifest.name, centres, flights, arrays, paths, tracks, cost, outlines)
    scenario = replace(scenario, motion=motion, legs=_legs(valid, arrays))
    return replace(scenario, notes=notes, negotiation=manifest.negotiation)


def _legs(options: Sequence[Option], arrays: Options) -> Floats | None:
    legs = legs_of(options[at] for at in arrays.flight_start[:-1])
    return legs if says_anything(legs) else None


def _crossed(
    options: Sequence[Option], path_of: list[int], paths: Paths, airspace: Airspace
) -> list[list[str]]:
    """Lists of the areas that the options enter."""
    if not airspace.stacked:
        return crossings(paths, airspace, list(airspace.areas))
    motion = along_routes(to_arrays(options, path_of)[1], paths, airspace, ())
    return [[motion.areas[at] for at in np.unique(motion.area) if at != OUTSIDE]]


def _unrouted(options: Sequence[Option], manifest: Manifest) -> Scenario:
    """A scenario of flights that are known only by their entries, and so cross no centre."""
    valid = [option for option in options if not option.expired]
    flights, arrays = to_arrays(valid, [0] * len(valid))
    none = np.zeros(0, np.int64)
    tracks = Tracks(none, none, none, Traffic(*np.zeros((5, 0))), 0.0)
    paths = Paths.of([""], [np.zeros((0, 2))])
    scenario = Scenario(manifest.name, (), flights, arrays, paths, tracks, manifest.cost)
    return replace(scenario, legs=_legs(valid, arrays))


def check_centres(
    names: Sequence[str], known: Collection[str] | None, findings: Findings, file: Path | str | None
) -> tuple[str, ...]:
    """The names as the boundaries spell them. With `known` None, any name will do."""
    spelt = {name.casefold(): name for name in known or ()}
    centres = [spelt.get(name.casefold(), name) for name in map(identifier, names)]
    if not 0 < len(centres) <= limits.MAX_CENTRES:
        fix = f"list from 1 to {limits.MAX_CENTRES} in artccs, and check that flights cross them"
        raise InputError(f"{len(centres)} centres would negotiate", fix, file)
    for name, count in Counter(centres).items():
        if count > 1:
            findings.fault(InputError(f"artccs has {quoted(name)} twice", "list it once", file))
        if not name or (known is not None and name not in known):
            fix = suggestion(name, known or (), f"choose from {some(known or (), 25)}")
            findings.fault(InputError(f"the centre {quoted(name)} is unknown", fix, file))
    return tuple(centres)


def _with_capacities(
    cost: CostSettings, centres: Sequence[str], findings: Findings, file: Path | str | None
) -> CostSettings:
    if cost.metric == "overload" and cost.capacity is None:
        fix = "give one for all centres, as capacity = 12, or one for each"
        findings.fault(InputError("the overload metric needs a capacity", fix, file))
    if not isinstance(cost.capacity, dict):
        return cost
    given = {identifier(name).casefold(): value for name, value in cost.capacity.items()}
    if missing := [name for name in centres if name.casefold() not in given]:
        findings.fault(InputError(f"{some(missing)} has no capacity", "add it", file))
    negotiating = {name.casefold() for name in centres}
    others = [name for name in cost.capacity if identifier(name).casefold() not in negotiating]
    note_unused(file or "[cost]", "capacities of centres that do not negotiate", others, findings)
    capacity = {name: given.get(name.casefold(), 0.0) for name in centres}
    return msgspec.structs.replace(cost, capacity=capacity)
