"""From an FCA's keys to the FCA: its place, whom it counts, and its rates."""

import math
from collections.abc import Callable, Collection, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import msgspec
import numpy as np
import shapely

from ctop_data.airspace import foreign
from ctop_data.airspace.boundaries import Airspace
from ctop_data.airspace.geometry import KM_PER_NM, travel
from ctop_data.airspace.navdata import Point
from ctop_data.airspace.routes import points_of
from ctop_data.arrays import Flags, Floats
from ctop_data.errors import InputError, quoted, suggestion
from ctop_data.files.maps.features import area_of, note_unused_properties, read_polygons
from ctop_data.files.program_keys import FcaKeys, Place
from ctop_data.files.raw import beside
from ctop_data.files.spelling import identifier
from ctop_data.files.unused import note_unused
from ctop_data.loading.geography import Geography
from ctop_data.program.entries import FcaFilter
from ctop_data.program.fca import HOUR_S, QUARTER_MIN, Fca, periods_of
from ctop_data.times import unix_time

CIRCLE_CORNERS = 72


class PlaceNames(NamedTuple):
    """Looks up the airports and centres that `subject` names, and adds each one's to `airports`."""

    subject: str
    airports: dict[str, Sequence[Point]]
    geography: Geography
    file: Path | None = None

    def airport(self, written: str, centres: Collection[str] = ()) -> str:
        subject, airports, geography, file = self
        if not (found := geography.navdata.airports_named(code := identifier(written).upper())):
            kinds = "airport or centre" if centres else "airport"
            fix = suggestion(code, centres, "give an airport's ICAO code")
            raise InputError(f"{subject}: {quoted(written)} is no known {kinds}", fix, file)
        if len(found) > 1:
            geography.findings.note(f"{subject}: {code} is read as the airport {found[0].name}")
        airports[found[0].name] = found[:1]
        return found[0].name

    def place(self, written: str) -> str:
        """Our name for a centre or an airport."""
        areas = {name.upper(): name for name in self.geography.airspace.areas}
        code = identifier(written).upper()
        abroad = foreign.centre_named(code)
        for name in (code, abroad, code[1:] if code.startswith("KZ") else None):  # KZNY is ZNY
            if name in areas:
                return areas[name]
        if not abroad:
            return self.airport(written, areas.values())
        said = "has no boundary here, so it stands for the airports that are nearest to its own"
        self.geography.findings.note(f"{abroad} {said}")
        self.airports[abroad] = foreign.airports_of(abroad)
        return abroad


def landing_at(written: Sequence[str], geography: Geography) -> Callable[[Floats], Flags]:
    """A test of which places, as rows of (lat, lon), are at these airports or in these centres."""
    names = PlaceNames("--bound-for", {}, geography)
    found = [*map(names.place, written)]
    return partial(FcaFilter(names.airports, geography.airspace).among, found)


def placed(
    keys: FcaKeys, airports: dict[str, Sequence[Point]], geography: Geography, file: Path | None
) -> Fca:
    """Look up an FCA's names, and add to `airports` those that it filters by.

    With a cut, its rates await `with_cut`.
    """

    names = PlaceNames(keys.name, airports, geography, file)
    start_s, end_s = unix_time(keys.start), unix_time(keys.end)
    airport = None if keys.airport is None else names.airport(keys.airport)
    by_quarter = keys.rate_per_15_min is not None
    rate, rate_min = (keys.rate_per_15_min, QUARTER_MIN) if by_quarter else (keys.rate, 60)
    rates = (
        rate if isinstance(rate, tuple) else (rate or 0.0,) * periods_of(start_s, end_s, rate_min)
    )
    return Fca(
        name=keys.name,
        start_s=start_s,
        end_s=end_s,
        rates=tuple(each * (60 // rate_min) for each in rates),
        rate_min=rate_min,
        geometry=_geometry(keys, airports[airport][0] if airport else None, geography, file),
        airport=airport,
        floor_ft=keys.floor_ft,
        ceiling_ft=keys.ceiling_ft,
        origins=tuple(map(names.place, keys.origins)),
        destinations=tuple(map(names.place, keys.destinations)),
        known_s=unix_time(keys.known) if keys.known else None,
        lifted_s=unix_time(keys.lifted) if keys.lifted else None,
    )


def airports_in(fcas: Sequence[Fca], geography: Geography) -> dict[str, Sequence[Point]]:
    """Look up again the airports that placed FCAs filter by."""
    names = {
        name for fca in fcas for name in (*fca.origins, *fca.destinations, fca.airport) if name
    }
    return {
        name: foreign.airports_of(name)
        if foreign.centre_named(name) == name
        else geography.navdata.airports_named(name)[:1]
        for name in names - geography.airspace.areas.keys()
    }


def _geometry(
    keys: FcaKeys, airport: Point | None, geography: Geography, file: Path | None
) -> dict[str, Any] | None:
    if keys.line:
        lon, lat = _points(keys, keys.line, geography, file).T
        shape = shapely.LineString(np.column_stack([np.unwrap(lon, period=360), lat]))
    elif keys.area is not None or keys.circle is not None:
        shape = _area(keys, geography, file)
    elif airport:
        shape = shapely.Point(airport.lon, airport.lat)
    else:
        return None
    return dict(shape.__geo_interface__)


def with_cut(fca: Fca, cut: float, filed_s: Floats, period_min: int) -> tuple[Fca, bool]:
    """Give each hour what the cut leaves of its filed entries, and say whether any was raised.

    That is a whole number. Unless all are kept out, it is one a period at the least, since a cut
    slows traffic and does not stop it.
    """
    edges_s = np.minimum(fca.start_s + HOUR_S * np.arange(len(fca.rates) + 1), fca.end_s)
    hourly = np.diff(np.searchsorted(np.sort(filed_s), edges_s)) * HOUR_S / np.diff(edges_s)
    left = [round((1 - cut) * filed, 6) for filed in hourly]
    rates = [float(max(least_rate(period_min) if cut < 1 else 0, math.ceil(each))) for each in left]
    is_raised = any(0 < each < rate for each, rate in zip(left, rates, strict=True))
    return msgspec.structs.replace(fca, rates=tuple(rates)), is_raised


def least_rate(period_min: int) -> int:
    return math.ceil(60 / period_min)


def _points(
    keys: FcaKeys, places: Sequence[Place], geography: Geography, file: Path | None
) -> Floats:
    """Look up places as rows of (lon, lat). They are read together, which tells namesakes apart."""
    if not any(isinstance(place, str) for place in places):
        return np.array(places, np.float64)
    words = (at if isinstance(at, str) else f"{at[1]:.6f}/{at[0]:.6f}" for at in places)
    try:
        points = points_of(" ".join(words), geography.navdata, geography.findings)
    except InputError as error:
        raise InputError(f"{keys.name}: {error.problem}", error.mend, file) from None
    if len({point[1:3] for point in points}) < (1 if keys.circle else 2 if keys.line else 3):
        problem = f"{keys.name}: its {keys.places[0]} has too few different points"
        raise InputError(problem, "name more of them", file)
    return np.array([(point.lon, point.lat) for point in points])


def _area(keys: FcaKeys, geography: Geography, file: Path | None) -> Any:
    findings, short_edges = geography.findings, not isinstance(keys.area, str | dict)
    if keys.circle is not None:
        centre, *more = _points(keys, [keys.circle], geography, file)
        if more:
            problem = f"{keys.name}: {quoted(str(keys.circle))} is more than one point"
            raise InputError(problem, 'write it like circle = "50 NM of KORD"', file)
        headings = np.linspace(0, 360, CIRCLE_CORNERS, endpoint=False)
        km = np.full(CIRCLE_CORNERS, (keys.radius_nm or 0) * KM_PER_NM)
        parts = [shapely.Polygon(np.column_stack(travel(centre[1], centre[0], headings, km)[::-1]))]
    elif isinstance(keys.area, tuple):
        parts = [shapely.Polygon(_points(keys, keys.area, geography, file))]
    elif isinstance(keys.area, str):
        polygons = read_polygons(file := beside(file or Path(), keys.area), findings)
        note_unused_properties((feature for feature, _ in polygons), (), file, findings)
        parts = [area for _, area in polygons]
    else:
        try:
            parts = [area_of(keys.area)]
        except InputError as error:
            raise InputError(f"{keys.name} has {error.problem}", error.mend, file) from None
        if parts[0] is None:
            raise InputError(f"{keys.name} has no polygon", "give it a Polygon", file)
        others = [
            key for key in keys.area or () if key not in ("type", "coordinates", "geometries")
        ]
        note_unused(file or keys.name, f"keys of the area of {keys.name}", others, findings)
    named = [(keys.name, part) for part in parts]
    return Airspace.of(named, file, findings, short_edges).areas[keys.name]
