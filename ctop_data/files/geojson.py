"""Polygons from GeoJSON, and boundaries from those."""

import json
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ctop_data.airspace.boundaries import Airspace
from ctop_data.airspace.geometry import looks_swapped
from ctop_data.errors import Findings, InputError, counted, some
from ctop_data.files import raw
from ctop_data.files.spelling import identifier

_NAME_KEYS = ("artcc", "ident", "designator", "icao", "code", "id", "name")
_SWAPPED = InputError("latitude and longitude swapped, it seems", "GeoJSON puts longitude first")


def read_boundaries(path: Path, wanted: Sequence[str], findings: Findings) -> Airspace:
    """Features are named by whichever property holds the most of the `wanted` names."""
    polygons = read_polygons(path, findings)
    labels = {number: _labels(feature) for number, feature, _ in polygons}
    counts = Counter(key for label in labels.values() for key in label)
    everywhere = [key for key in counts if counts[key] == len(labels)]
    usual = sorted(
        (key for key in _NAME_KEYS if counts[key] >= len(labels) / 2),
        key=lambda k: k not in everywhere,
    )
    if not (keys := [*usual, *everywhere]):
        raise InputError("its features have no names", 'give each a property "name"', path)
    key = max(keys, key=lambda key: len({own.get(key) for own in labels.values()} & set(wanted)))
    if nameless := [number for number, label in labels.items() if key not in label]:
        note_left_out(path, nameless, f"no {key}", findings)
    named = [(labels[number][key], area) for number, _, area in polygons if number not in nameless]
    return Airspace.of(named, path, findings)


def read_polygons(path: Path, findings: Findings) -> list[tuple[int, dict[str, Any], Any]]:
    """Each sound feature's number, from 1, its content and its area. Some odd ones sink no file."""
    polygons, others, faults = [], [], {}
    for number, feature in enumerate(read_features(path, findings), 1):
        try:
            if (area := area_of(feature)) is None:
                others.append(number)
            else:
                polygons.append((number, feature, area))
        except InputError as error:
            faults[number] = error
    # Antarctica looks like the United States with the two swapped, so one feature proves nothing.
    swapped = [number for number, _, area in polygons if is_swapped(area)]
    if len(swapped) > len(polygons) / 2:
        raise InputError(f"feature {swapped[0]} has {_SWAPPED.problem}", _SWAPPED.mend, path)
    if len(faults) > len(polygons):
        number, first = next(iter(faults.items()))
        raise InputError(f"feature {number} has {first.problem}", first.mend, path)
    if not polygons:
        raise InputError("it has no polygon", "give each area a Polygon or MultiPolygon", path)
    if others:
        note_left_out(path, others, "no polygon", findings)
    for problem in dict.fromkeys(fault.problem for fault in faults.values()):
        note_left_out(path, [n for n in faults if faults[n].problem == problem], problem, findings)
    return polygons


def read_features(path: Path, findings: Findings) -> list[Any]:
    try:
        document = json.loads(raw.read_text(path, findings))
    except json.JSONDecodeError as error:
        problem = f"it is not JSON ({error.msg})"
        raise InputError(problem, "export it again as GeoJSON", path, error.lineno) from None
    except RecursionError:
        raise InputError("it nests too deeply", "export it again as GeoJSON", path) from None
    features = document.get("features", [document]) if isinstance(document, dict) else None
    if not isinstance(features, list):
        raise InputError("it has no features", "save it as a GeoJSON FeatureCollection", path)
    return features


def note_left_out(path: Path, numbers: list[int], what: str, findings: Findings) -> None:
    count = counted(len(numbers), "feature")
    findings.note(f"{path}: left out {count} with {what}: number {some(numbers)}")


def _labels(feature: dict[str, Any]) -> dict[str, str]:
    properties = feature.get("properties")
    values = {"id": feature.get("id"), **(properties if isinstance(properties, dict) else {})}
    named = ((key, value) for key, value in values.items() if isinstance(value, str | int))
    return {key.strip().lower(): identifier(str(value)) for key, value in named if value != ""}


def area_of(feature: Any) -> Any:
    try:
        is_bare = feature.get("type") in ("Polygon", "MultiPolygon", "GeometryCollection")
        if not (geometry := feature if is_bare else feature["geometry"]):
            return None
        parts = geometry.get("geometries") or [geometry]
        shapes = [
            shapely.geometry.shape(p) for p in parts if p["type"] in ("Polygon", "MultiPolygon")
        ]
    except (
        KeyError,
        TypeError,
        ValueError,
        IndexError,
        AttributeError,
        shapely.errors.ShapelyError,
    ):
        raise InputError("no readable geometry", "export it again as GeoJSON") from None
    if not (shapes := [shape for shape in shapes if not shape.is_empty]):
        return None
    whole = shapely.MultiPolygon([*shapely.get_parts(shapes)]) if shapes[1:] else shapes[0]
    lon, lat = shapely.get_coordinates(area := shapely.force_2d(whole)).T
    if not ((abs(lat) <= 90).all() and (abs(lon) <= 360).all()):
        if (abs(lon) <= 90).all() and (abs(lat) <= 180).all():
            raise InputError(_SWAPPED.problem, _SWAPPED.mend)
        raise InputError("coordinates that are not in degrees", "export it in WGS 84 (EPSG:4326)")
    return area


def is_swapped(area: Any) -> bool:
    """A polygon that reaches a pole is where it says."""
    lon, lat = shapely.get_coordinates(area).T
    in_range = (abs(lon) <= 90).all() and lat.min() > -90
    return bool(in_range and looks_swapped(float(np.median(lat)), float(np.median(lon))))
