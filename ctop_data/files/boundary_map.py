"""Boundaries from a map of named polygons."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from ctop_data.airspace.boundaries import Airspace
from ctop_data.errors import Findings, InputError, quoted
from ctop_data.files.features import Feature, LeftOut, note_unused_properties, read_polygons
from ctop_data.files.spelling import identifier

_NAME_KEYS = ("artcc", "ident", "designator", "icao", "code", "id", "name")


def read_boundaries(path: Path, wanted: Sequence[str], findings: Findings) -> Airspace:
    """Read a map's polygons, named by the property that holds most of the `wanted` names."""
    polygons = read_polygons(path, findings)
    features = [feature for feature, _ in polygons]
    labels = [*map(_labels, features)]
    counts = Counter(key for label in labels for key in label)
    everywhere = [key for key in counts if counts[key] == len(labels)]
    usual = sorted(
        (key for key in _NAME_KEYS if counts[key] >= len(labels) / 2),
        key=lambda key: key not in everywhere,
    )
    if not (keys := [*usual, *everywhere]):
        raise InputError("its features have no names", 'give each a property "name"', path)
    key = max(keys, key=lambda key: len({own.get(key) for own in labels} & set(wanted)))
    if len(counts) > 1:
        findings.note(f"{path}: the areas are named by {quoted(key)}")
    used = (name for feature in features for name in feature.names if name.strip().lower() == key)
    note_unused_properties(features, used, path, findings)
    named, left_out = [], LeftOut(path, findings)
    for (feature, area), label in zip(polygons, labels, strict=True):
        if key in label:
            named.append((label[key], area))
        else:
            left_out.add(feature.number, f"no {key}")
    left_out.tell()
    return Airspace.of(named, path, findings)


def _labels(feature: Feature) -> dict[str, str]:
    """By key: each value that could be a name."""
    values = {"id": feature.others.get("id"), **feature.properties}
    named = ((key, value) for key, value in values.items() if isinstance(value, str | int))
    return {key.strip().lower(): identifier(str(value)) for key, value in named if value != ""}
