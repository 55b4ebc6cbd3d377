"""Boundaries from a map of named polygons."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ctop_data.airspace.boundaries import Airspace, mended
from ctop_data.airspace.volumes import Volumes
from ctop_data.errors import Findings, InputError, quoted, some
from ctop_data.files.features import Feature, LeftOut, note_unused_properties, read_polygons
from ctop_data.files.heights import CEILING_KEYS, FLOOR_KEYS, MOST_FAULTY, HeightReader, filled
from ctop_data.files.spelling import HIGHEST_FT, identifier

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
    named, kept, left_out = [], [], LeftOut(path, findings)
    for (feature, area), label in zip(polygons, labels, strict=True):
        if key in label:
            named.append((label[key], area))
            kept.append(feature)
        else:
            left_out.add(feature.number, f"no {key}")
    left_out.tell()
    airspace, heights = Airspace.of(named, path, findings), HeightReader()
    if any(filled(feature, FLOOR_KEYS + CEILING_KEYS) for feature in kept) and airspace.hidden():
        airspace = _stacked(airspace, named, kept, heights, path, findings)
    used = (name for feature in features for name in feature.names if name.strip().lower() == key)
    note_unused_properties(features, {*used, *heights.used}, path, findings)
    return airspace


def _stacked(
    airspace: Airspace,
    named: list[tuple[str, Any]],
    features: list[Feature],
    heights: HeightReader,
    path: Path,
    findings: Findings,
) -> Airspace:
    """The same areas, each piece with its feature's floor and ceiling."""
    owners, pieces, lacking = {name: at for at, name in enumerate(airspace.areas)}, [], []
    left_out = LeftOut(path, findings)
    for (name, area), feature in zip(named, features, strict=True):
        try:
            floor_ft, ceiling_ft = heights.of(feature)
        except InputError as error:
            left_out.add(feature.number, error.problem, error.mend)
            continue
        lacking += [name] if None in (floor_ft, ceiling_ft) else []
        area = mended(name, area, path, Findings())  # which has been noted
        pieces.append((owners[name], area, floor_ft or 0.0, ceiling_ft or HIGHEST_FT))
    left_out.refuse_if_over(MOST_FAULTY * len(features))
    left_out.tell()
    pieces.sort(key=lambda piece: (piece[3], -piece[2]))  # of two with no ceiling, the upper wins
    for note in heights.notes():
        findings.note(f"{path}: {note}")
    if lacking:
        findings.note(f"{path}: {some(lacking)} lacks a floor or a ceiling, and has no limit there")
    return replace(airspace, stacked=Volumes.of(pieces))


def _labels(feature: Feature) -> dict[str, str]:
    """By key: each value that could be a name."""
    values = {"id": feature.others.get("id"), **feature.properties}
    named = ((key, value) for key, value in values.items() if isinstance(value, str | int))
    return {key.strip().lower(): identifier(str(value)) for key, value in named if value != ""}
