"""Sectors from a map: each feature is a piece of one, with a centre, heights and a capacity."""

import re
from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ctop_data import limits
from ctop_data.airspace.boundaries import repaired
from ctop_data.airspace.overlaps import precedence
from ctop_data.airspace.sectors import Sectors
from ctop_data.airspace.volumes import Volumes
from ctop_data.errors import Findings, InputError, counted, some
from ctop_data.files import spelling
from ctop_data.files.maps.features import Feature, LeftOut, note_unused_properties, read_polygons
from ctop_data.files.maps.heights import MOST_FAULTY, HeightReader, filled

CENTRE_KEYS = "artcc", "centre", "center", "facility", "acc", "fir"
NAME_KEYS = "label", "sector", "sectorname", "sectorid", "name", "ident", "designator", "id"
CAPACITY_KEYS = "capacity", "map", "monitoralertparameter"
KIND_KEYS = "kind", "type", "stratum", "layer"
PATH_KEYS = "folderpath", "path"
USUAL_FLOORS_FT = {"ultra|super": 35_000.0, "high": 24_000.0, "low": 0.0}  # by a word for the kind


class _Piece(NamedTuple):
    centre: str
    name: str
    area: Any
    floor_ft: float
    ceiling_ft: float
    capacity: float | None
    is_guessed: bool  # its floor or its ceiling


def read_sectors(path: Path, centres: Collection[str], findings: Findings) -> Sectors:
    """Read a map of sectors. Pieces of one centre with one name are one sector.

    A feature that states no centre may have one of `centres` in its name or its KML folder.
    """
    polygons = read_polygons(path, findings)
    if len(polygons) > limits.MAX_SECTOR_PIECES:
        problem = f"it has more than the limit of {limits.MAX_SECTOR_PIECES:,} sectors"
        raise InputError(problem, "keep those of the centres that matter", path)
    # Such a map was exported from other folders, and may have been rearranged since.
    if any(filled(feature, PATH_KEYS) for feature, _ in polygons):
        polygons = [(feature._replace(folders=()), area) for feature, area in polygons]
    reader, left_out, pieces = _PieceReader(path, centres), LeftOut(path, findings), []
    reader.choose_names([feature for feature, _ in polygons], findings)
    for feature, area in polygons:
        try:
            pieces.append(reader.piece(feature, area))
        except InputError as error:
            left_out.add(feature.number, error.problem, error.mend)
    left_out.refuse_if_over(MOST_FAULTY * len(polygons))
    left_out.tell()
    used = reader.used | reader.heights.used
    note_unused_properties((feature for feature, _ in polygons), used, path, findings)
    for note in (*reader.heights.notes(), *_guesses(pieces)):
        findings.note(f"{path}: {note}")
    if reader.by_folder:
        findings.note(f"{path}: the centre of {counted(reader.by_folder, 'area')} is its folder's")
    return _joined(pieces, path, findings)


class _PieceReader:
    def __init__(self, path: Path, centres: Collection[str]) -> None:
        self.used: set[str] = set()
        self.heights = HeightReader()
        self.by_folder = 0  # the pieces whose centre only their KML folder has told
        self._path = path
        self._name_keys: tuple[str, ...] = NAME_KEYS
        self._centres = {name.casefold(): name for name in centres}

    def choose_names(self, features: list[Feature], findings: Findings) -> None:
        """Pass over any name that all features share, if another tells them apart."""
        values = {key: [filled(feature, [key]) for feature in features] for key in NAME_KEYS}
        same = [key for key, own in values.items() if all(own) and len(own) > 1 == len({*own})]
        if any(any(own) for key, own in values.items() if key not in same):
            self._name_keys = tuple(key for key in NAME_KEYS if key not in same)
        elif same:
            findings.note(
                f"{self._path}: all areas have the same {same[0]}, so each centre has one sector"
            )

    def piece(self, feature: Feature, area: Any) -> _Piece:
        name = spelling.identifier(self._text(feature, self._name_keys))
        name = name or f"feature {feature.number}"
        centre = self._centre(feature, name)
        name = name if name.casefold().startswith(centre.casefold()) else f"{centre} {name}"
        floor_ft, ceiling_ft = self.heights.of(feature)
        is_guessed = floor_ft is None or ceiling_ft is None
        ceiling_ft = spelling.HIGHEST_FT if ceiling_ft is None else ceiling_ft
        floor_ft = self._usual_floor_ft(feature, ceiling_ft) if floor_ft is None else floor_ft
        return _Piece(centre, name, area, floor_ft, ceiling_ft, self._capacity(feature), is_guessed)

    def _text(self, feature: Feature, keys: tuple[str, ...]) -> str:
        if not (found := filled(feature, keys)):
            return ""
        self.used.add(found[0])
        return found[1]

    def _centre(self, feature: Feature, name: str) -> str:
        if stated := spelling.identifier(self._text(feature, CENTRE_KEYS)):
            return self._known(stated) or stated
        path = self._text(feature, PATH_KEYS)
        for text in (path, name, *feature.folders):
            if centre := next(filter(None, map(self._known, re.findall(r"[^\W\d_]+", text))), None):
                self.by_folder += text not in (path, name)
                return centre
        raise InputError("no centre", 'give it a property "artcc", such as "ZNY"')

    def _known(self, name: str) -> str | None:
        spellings = name.casefold(), name.casefold().removeprefix("k")  # KZNY is ZNY
        return next(filter(None, map(self._centres.get, spellings)), None)

    def _usual_floor_ft(self, feature: Feature, ceiling_ft: float) -> float:
        stated = self._text(feature, KIND_KEYS), self._text(feature, PATH_KEYS)
        kinds = *stated, *feature.folders, self._path.name
        usual = (
            floor_ft
            for kind in kinds
            for words, floor_ft in USUAL_FLOORS_FT.items()
            if re.search(words, kind, re.I)
        )
        return next((floor_ft for floor_ft in usual if floor_ft < ceiling_ft), 0.0)

    def _capacity(self, feature: Feature) -> float | None:
        if not (text := self._text(feature, CAPACITY_KEYS)):
            return None
        fault = InputError("a capacity that is no count", "give aircraft at once, such as 15")
        try:
            capacity = spelling.number(text)
        except InputError:
            raise fault from None
        if capacity < 0:
            raise fault
        return capacity


def _guesses(pieces: list[_Piece]) -> list[str]:
    """Notes on the heights that the file does not give."""
    guessed: dict[float, list[_Piece]] = {}
    for piece in pieces:
        if piece.is_guessed:
            guessed.setdefault(piece.floor_ft, []).append(piece)
    floors = some(f"{len(own):,} from {ft:,.0f} ft" for ft, own in sorted(guessed.items()))
    count, names = sum(map(len, guessed.values())), (p.name for p in pieces if p.is_guessed)
    said = f"no floor or no ceiling is given for {counted(count, 'area')} ({some(names, 3)})"
    return (
        [f"{said}; they are taken as {floors}, and any with no ceiling up to any height"]
        if guessed
        else []
    )


def _joined(pieces: list[_Piece], path: Path, findings: Findings) -> Sectors:
    """Make sectors of the pieces.

    Where two overlap, one with stated heights wins, of two with none the higher, and otherwise the
    one that has `precedence`.
    """
    owners = {key: at for at, key in enumerate(dict.fromkeys(piece[:2] for piece in pieces))}
    centres, names = zip(*owners, strict=True)
    stated: list[set[float]] = [set() for _ in owners]
    volumes, repairs = [], Findings()
    areas = [repaired(piece.name, piece.area, path, repairs) for piece in pieces]
    bands = [(piece.floor_ft, piece.ceiling_ft) for piece in pieces]
    ranked = [(pieces[at], areas[at]) for at in precedence([p.name for p in pieces], areas, bands)]
    ranked.sort(key=lambda each: (each[0].is_guessed, -each[0].floor_ft * each[0].is_guessed))
    for piece, area in ranked:
        owner = owners[piece[:2]]
        stated[owner] |= set() if piece.capacity is None else {piece.capacity}
        volumes += [] if area.is_empty else [(owner, area, piece.floor_ft, piece.ceiling_ft)]
    if not volumes:
        raise InputError("its polygons have no area", "give each at least three corners", path)
    if repairs.notes:
        more = len(repairs.notes) - 1
        findings.note(repairs.notes[0] + (f", and {counted(more, 'other')}" if more else ""))
    if twofold := some(name for name, own in zip(names, stated, strict=True) if len(own) > 1):
        findings.note(f"{path}: the pieces of {twofold} have several capacities; the least counts")
    capacity = np.array([min(own, default=np.nan) for own in stated])
    return Sectors(names, centres, capacity, Volumes.of(volumes))
