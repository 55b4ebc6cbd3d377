"""From a program's keys and a scenario's options to the program."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ctop_data import limits
from ctop_data.airspace.boundaries import Airspace
from ctop_data.airspace.geometry import Floats
from ctop_data.airspace.navdata import Point
from ctop_data.errors import InputError, counted, quoted, some, suggestion
from ctop_data.files.geojson import read_polygons
from ctop_data.files.program_keys import FcaKeys, ProgramKeys
from ctop_data.files.raw import beside
from ctop_data.files.spelling import identifier
from ctop_data.flights.options import Option
from ctop_data.loading.geography import Geography
from ctop_data.program.detours import Closures
from ctop_data.program.entries import Entries, Filter, entries_of
from ctop_data.program.fca import Fca, hours_of
from ctop_data.program.program import Program
from ctop_data.program.rationing import Rationing
from ctop_data.scenario import Scenario
from ctop_data.times import iso, unix_time

_CALLSIGN = re.compile(r"([A-Z]{3}|(?!N\d)[A-Z][A-Z\d]|\d[A-Z]) ?\d[\dA-Z]*(?:-\d+)?")


@dataclass(frozen=True)
class Draft:
    """A program whose FCAs are placed, before it meets the flights."""

    keys: ProgramKeys
    fcas: tuple[Fca, ...]
    filter: Filter
    geography: Geography
    file: Path | None

    @classmethod
    def of(cls, keys: ProgramKeys, geography: Geography, file: Path | None) -> "Draft":
        airports: dict[str, Point] = {}
        fcas = tuple(_placed(fca, airports, geography, file) for fca in keys.fcas)
        return cls(keys, fcas, Filter(airports, geography.airspace), geography, file)

    def closures(self) -> Closures:
        return Closures(self.fcas, self.filter)

    def applied(
        self, scenario: Scenario, options: Sequence[Option], tabled: Entries | None = None
    ) -> Scenario:
        """An FCA takes its entries from the table if that names it, and else from its place."""
        if len(scenario.flights) > limits.MAX_PROGRAM_FLIGHTS:
            problem = (
                f"it has more than a program's limit of {limits.MAX_PROGRAM_FLIGHTS:,} flights"
            )
            raise InputError(problem, "keep those that come near the FCAs", self.file)
        options = [option for option in options if not option.expired]
        option, fca, time_s = self._entries(scenario, options, tabled)
        order, filed = np.lexsort((fca, option)), scenario.options.flight_start[:-1]
        program = Program(
            self.fcas,
            self.keys.period_min,
            self.keys.max_extra_min,
            airlines=tuple(_airline(options[at]) for at in filed),
            exempt=np.array([options[at].exempt for at in filed]),
            least_min=np.array([option.least_min for option in options]),
            most_min=np.array([option.most_min for option in options]),
            entry_start=np.searchsorted(option[order], np.arange(len(options) + 1)),
            entry_fca=fca[order],
            entry_s=np.round(time_s[order]),
        )
        try:
            self._note_oddities(Rationing.of(program, scenario.options, scenario.flights), scenario)
        except InputError as error:
            raise InputError(error.problem, error.mend, self.file) from None
        return replace(scenario, program=program, notes=tuple(self.geography.findings.notes))

    def _entries(
        self, scenario: Scenario, options: Sequence[Option], tabled: Entries | None
    ) -> Entries:
        listed = set() if tabled is None else set(tabled.fca.tolist())
        placed = [at for at, fca in enumerate(self.keys.fcas) if fca.places and at not in listed]
        filtered = (f.name for at, f in enumerate(self.fcas) if at in listed and _has_filter(f))
        if names := some(filtered):
            self.geography.findings.note(f"{names}: the entries are as listed, with no filter")
        parts = [] if tabled is None else [tabled]
        if fcas := [self.fcas[at] for at in placed]:
            ends = self._ends(scenario, options)
            passing = [self.filter.counts(fca, ends) for fca in fcas]
            found = entries_of(fcas, scenario.trajectories, scenario.options.departure_s, passing)
            parts.append(found._replace(fca=np.array(placed)[found.fca]))
        return Entries._make(map(np.concatenate, zip(*parts, strict=True)))

    def _ends(self, scenario: Scenario, options: Sequence[Option]) -> Floats:
        """An option's airports if it names them, else where its path begins and ends."""
        paths, path = scenario.paths, scenario.options.path
        places = np.vstack([np.column_stack([paths.lat, paths.lon]), [np.nan, np.nan]])
        first, last = paths.start[path], paths.start[path + 1] - 1
        ends = np.hstack([places[first], places[last]])
        ends[last < first] = np.nan
        for own, option in zip(ends, options, strict=True):
            for at, code in ((0, option.origin), (2, option.destination)):
                if airports := self.geography.navdata.airports_named(code):
                    own[at : at + 2] = airports[0].lat, airports[0].lon
        return ends

    def _note_oddities(self, rationing: Rationing, scenario: Scenario) -> None:
        program, note = rationing.program, self.geography.findings.note
        every = np.arange(len(program.least_min))
        used = np.add.reduceat(
            program.demand(every, 60 * program.least_min), program.slot_start[:-1]
        )
        for at in np.flatnonzero(used == 0):
            fca, entry_s = self.fcas[at], program.entry_s[program.entry_fca == at]
            why = "; check its place, levels and filters"
            if len(entry_s):
                why = f" in its hours; they enter from {iso(entry_s.min())} to {iso(entry_s.max())}"
            note(f"no flight enters {fca.name}{why}")
        over: dict[str, list[str]] = {}
        for slot in np.flatnonzero(rationing.room > program.capacity):
            fca, start_s = program.fca_of(int(slot))
            over.setdefault(fca.name, []).append(iso(start_s))
        for name, starts in over.items():
            note(
                f"exempt flights alone exceed the rate of {name} in "
                f"{counted(len(starts), 'period')}, from {starts[0]}; they keep their places"
            )
        if scenario.centres and scenario.cost.metric != "encounters":
            note(
                f"the {scenario.cost.metric} metric knows no delays, so only dctop assign will work"
            )
        if program.exempt.any():
            exempt = [scenario.flights[at] for at in np.flatnonzero(program.exempt)]
            note(f"{counted(len(exempt), 'flight')} exempt from the program: {some(exempt)}")


def files_of(keys: ProgramKeys | None, file: Path) -> list[Path]:
    written = [keys.entries, *(fca.area for fca in keys.fcas)] if keys else []
    return [beside(file, path) for path in written if path]


def _placed(
    keys: FcaKeys, airports: dict[str, Point], geography: Geography, file: Path | None
) -> Fca:
    """Adds to `airports` those that it names."""

    def known(written: str, centres: bool = True) -> str:
        areas = {name.casefold(): name for name in geography.airspace.areas if centres}
        if (code := identifier(written)).casefold() in areas:
            return areas[code.casefold()]
        if not (found := geography.navdata.airports_named(code.upper())):
            kinds = "airport or centre" if centres else "airport"
            mend = suggestion(code, areas.values(), "give an airport's ICAO code")
            raise InputError(f"{keys.name}: {quoted(written)} is no known {kinds}", mend, file)
        airports[found[0].name] = found[0]
        return found[0].name

    start_s, end_s = unix_time(keys.start), unix_time(keys.end)
    airport = None if keys.airport is None else known(keys.airport, centres=False)
    return Fca(
        name=keys.name,
        start_s=start_s,
        end_s=end_s,
        rates=keys.rate
        if isinstance(keys.rate, tuple)
        else (keys.rate,) * hours_of(start_s, end_s),
        geometry=_geometry(keys, airports.get(airport or ""), geography, file),
        airport=airport,
        floor_ft=keys.floor_ft,
        ceiling_ft=keys.ceiling_ft,
        origins=tuple(map(known, keys.origins)),
        destinations=tuple(map(known, keys.destinations)),
    )


def _geometry(
    keys: FcaKeys, airport: Point | None, geography: Geography, file: Path | None
) -> dict[str, Any] | None:
    if keys.line:
        lon, lat = np.array(keys.line).T
        shape = shapely.LineString(np.column_stack([np.unwrap(lon, period=360), lat]))
    elif keys.area is not None:
        path, findings = beside(file or Path(), keys.area), geography.findings
        parts = [(keys.name, area) for _, _, area in read_polygons(path, findings)]
        shape = Airspace.of(parts, path, findings).areas[keys.name]
    elif airport:
        shape = shapely.Point(airport.lon, airport.lat)
    else:
        return None
    return dict(shape.__geo_interface__)


def _has_filter(fca: Fca) -> bool:
    return bool(fca.origins or fca.destinations or fca.floor_ft or fca.ceiling_ft)


def _airline(option: Option) -> str:
    """From its column, or else from a callsign such as AAL123 or B6 12."""
    callsign = _CALLSIGN.fullmatch(option.flight.upper())
    return option.airline or (callsign[1] if callsign else "")
