"""Boundaries from GeoJSON."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ctop_data.airspace.boundaries import Airspace
from ctop_data.airspace.geometry import looks_swapped
from ctop_data.errors import Findings, InputError, some
from ctop_data.files import raw
from ctop_data.files.spelling import identifier

_NAME_KEYS = ("artcc", "ident", "designator", "icao", "code", "id", "name")


def read_boundaries(path: Path, wanted: Sequence[str], findings: Findings) -> Airspace:
    """Features are named by whichever property holds the most of the `wanted` names."""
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
    found = {number: _area(item, number, path) for number, item in enumerate(features, 1)}
    areas = {number: area for number, area in found.items() if area is not None}
    if not areas:
        raise InputError("it has no polygon", "give each party a Polygon or MultiPolygon", path)
    if others := sorted(found.keys() - areas.keys()):
        findings.note(f"{path}: skipped feature {some(others)}, which is no polygon")
    labels = [_labels(features[number - 1]) for number in areas]
    keys = [key for key in (*_NAME_KEYS, *labels[0]) if all(key in label for label in labels)]
    if not keys:
        raise InputError("its features have no names", 'give each a property "name"', path)
    key = max(keys, key=lambda key: len({label[key] for label in labels} & set(wanted)))
    names = [label[key] for label in labels]
    return Airspace.of(zip(names, areas.values(), strict=True), path, findings)


def _labels(feature: dict[str, Any]) -> dict[str, str]:
    properties = feature.get("properties")
    values = {"id": feature.get("id"), **(properties if isinstance(properties, dict) else {})}
    named = ((key, value) for key, value in values.items() if isinstance(value, str | int))
    return {key.strip().lower(): identifier(str(value)) for key, value in named if value != ""}


def _area(feature: Any, number: int, path: Path) -> Any:
    try:
        geometry = feature["geometry"]
        if not geometry or geometry["type"] not in ("Polygon", "MultiPolygon"):
            return None
        area = shapely.force_2d(shapely.geometry.shape(geometry))
    except (KeyError, TypeError, ValueError, IndexError, shapely.errors.ShapelyError) as error:
        problem = f"feature {number} has no readable geometry ({error})"
        raise InputError(problem, "export it again as GeoJSON", path) from None
    if area.is_empty:
        return None
    lon, lat = shapely.get_coordinates(area).T
    if looks_swapped(float(np.median(lat)), float(np.median(lon))):
        problem = f"feature {number} seems to have latitude and longitude swapped"
        raise InputError(problem, "GeoJSON puts longitude first", path)
    if not ((abs(lat) <= 90).all() and (abs(lon) <= 360).all()):
        problem = f"feature {number} is not in degrees"
        raise InputError(problem, "export it in WGS 84 (EPSG:4326)", path)
    return area
