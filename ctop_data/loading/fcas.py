"""From an FCA's keys to the FCA: its place, whom it counts, and its rates."""

import math
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
import shapely

from ctop_data.airspace.boundaries import Airspace
from ctop_data.airspace.geometry import Floats
from ctop_data.airspace.navdata import Point
from ctop_data.errors import InputError, quoted, suggestion
from ctop_data.files.geojson import area_of, read_polygons
from ctop_data.files.program_keys import FcaKeys
from ctop_data.files.raw import beside
from ctop_data.files.spelling import identifier
from ctop_data.loading.geography import Geography
from ctop_data.program.fca import HOUR_S, Fca, hours_of
from ctop_data.times import unix_time


def placed(
    keys: FcaKeys, airports: dict[str, Point], geography: Geography, file: Path | None
) -> Fca:
    """Adds to `airports` those that it names. With a cut, its rates await `with_cut`."""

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

    start_s, end_s, rate = unix_time(keys.start), unix_time(keys.end), keys.rate or 0.0
    airport = None if keys.airport is None else known(keys.airport, centres=False)
    return Fca(
        name=keys.name,
        start_s=start_s,
        end_s=end_s,
        rates=rate if isinstance(rate, tuple) else (rate,) * hours_of(start_s, end_s),
        geometry=_geometry(keys, airports.get(airport or ""), geography, file),
        airport=airport,
        floor_ft=keys.floor_ft,
        ceiling_ft=keys.ceiling_ft,
        origins=tuple(map(known, keys.origins)),
        destinations=tuple(map(known, keys.destinations)),
        known_s=unix_time(keys.known) if keys.known else None,
        lifted_s=unix_time(keys.lifted) if keys.lifted else None,
    )


def _geometry(
    keys: FcaKeys, airport: Point | None, geography: Geography, file: Path | None
) -> dict[str, Any] | None:
    if keys.line:
        lon, lat = np.array(keys.line).T
        shape = shapely.LineString(np.column_stack([np.unwrap(lon, period=360), lat]))
    elif keys.area is not None:
        shape = _area(keys, geography, file)
    elif airport:
        shape = shapely.Point(airport.lon, airport.lat)
    else:
        return None
    return dict(shape.__geo_interface__)


def with_cut(fca: Fca, cut: float, filed_s: Floats, period_min: int) -> Fca:
    """Each hour lets in what is left of the entries that are filed for it, and one a period at the
    least, since a cut slows traffic and does not stop it."""
    edges_s = np.minimum(fca.start_s + HOUR_S * np.arange(len(fca.rates) + 1), fca.end_s)
    hourly = np.diff(np.searchsorted(np.sort(filed_s), edges_s)) * HOUR_S / np.diff(edges_s)
    least = math.ceil(60 / period_min)
    rates = (float(max(least, math.ceil(round((1 - cut) * filed, 6)))) for filed in hourly)
    return msgspec.structs.replace(fca, rates=tuple(rates))


def _area(keys: FcaKeys, geography: Geography, file: Path | None) -> Any:
    findings = geography.findings
    if isinstance(keys.area, str):
        file = beside(file or Path(), keys.area)
        parts = [area for _, _, area in read_polygons(file, findings)]
    else:
        try:
            parts = [area_of({"geometry": keys.area})]
        except InputError as error:
            raise InputError(f"{keys.name} has {error.problem}", error.mend, file) from None
        if parts[0] is None:
            raise InputError(f"{keys.name} has no polygon", "give it a Polygon", file)
    return Airspace.of([(keys.name, part) for part in parts], file, findings).areas[keys.name]
