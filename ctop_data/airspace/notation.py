"""The words of a route string, as the FAA and ICAO write them. No name is looked up here."""

import re
from typing import NamedTuple

from ctop_data import limits
from ctop_data.airspace.geometry import KM_PER_NM, looks_swapped
from ctop_data.airspace.navdata import Point
from ctop_data.errors import InputError, quoted

FT_PER_M = 1 / 0.3048

AIRWAY = re.compile(r"[A-Z]{1,2}\d{1,4}[A-Z]?|NAT[A-Z]", re.A)
PROCEDURE = re.compile(r"[A-Z]{3,6}\d[A-Z]?", re.A)
UNNUMBERED_PROCEDURE = re.compile(r"(?:\S*-)?(?:SID|STAR)|\S*-DP")
RADIAL = re.compile(r"([A-Z]{3})(\d{3})R?", re.A)
FIX_RADIAL_DISTANCE = re.compile(r"([A-Z]{2,5}|K[A-Z]\d\d[A-Z])(\d{3})/?(\d{3})", re.A)
CENTRE = re.compile(
    "K?Z(?:AB|AK|AN|AU|BW|DC|DV|FW|HN|HU|ID|JX|KC|LA|LC|MA|ME|MP|NY|OA|OB|SE|SU|TL|UA|WY)"
    "|CZ(?:EG|QM|QX|UL|VR|WG|YZ)"
)

_DECIMAL = r"([+-]?\d+\.\d+)([NS]?)[/,]([+-]?\d+\.\d+)([EW]?)"
_TOKEN = re.compile(rf"{_DECIMAL}(?:/\S+?(?=[\s.]|$))?|[^\s.]+")
_SEXAGESIMAL = re.compile(r"(\d\d)(\d\d)?(\d\d)?(?:([NS])/?|/)(\d{2,3})(\d\d)?(\d\d)?([EW]?)", re.A)
_CRUISE = re.compile(r"(?:^|/)([NK]\d{4}|M\d{3})([FA]\d{3}|[SM]\d{4}|VFR)$", re.A)
_HOLD = re.compile(r"/D\d\d?\+\d\d$", re.A)
_MARKS = re.compile(r"\./\.|[*<>]|\(RNAV\)")  # a part left out, and marks for controllers
_NO_PLACE = "", "/", "DCT", "IFR", "VFR"


class Word(NamedTuple):
    """One word of a route string.

    In dotted notation, one dot has `joined` a point to a way, and two stand between two points.
    """

    text: str
    joined: bool = False
    dotted: bool = False
    points: tuple[Point, ...] = ()  # what it means, where that is settled already


class Cruise(NamedTuple):
    """A speed and a level, from a group such as N0450F350. What the string does not say is 0."""

    speed_kt: float = 0.0
    altitude_ft: float = 0.0


def words_of(route: str) -> list[Word]:
    text = _unmarked(route)
    words = []
    for match in _TOKEN.finditer(text):
        token = _HOLD.sub("", _CRUISE.sub("", match[0]))
        if not re.match(_DECIMAL, token):
            token = token.strip("+")
        sides = text[max(0, match.start() - 2) : match.start()][::-1], text[match.end() :][:2]
        dotted = any(side.startswith(".") for side in sides)
        joined = any(side.startswith(".") and side != ".." for side in sides)
        if token not in _NO_PLACE:
            words.append(Word(token, joined, dotted))
    if len(words) > limits.MAX_ROUTE_TOKENS:
        problem = f"the route has more than the limit of {limits.MAX_ROUTE_TOKENS} parts"
        raise InputError(problem, "shorten it")
    return words


def holds(route: str) -> bool:
    """Whether the flight plans a delay at some point, as in PXV/D0+20."""
    return "/D" in route and any(_HOLD.search(m[0]) for m in _TOKEN.finditer(_unmarked(route)))


def cruises(route: str) -> list[Cruise]:
    """Each speed and level that the string asks for, in order."""
    groups = (_CRUISE.search(match[0]) for match in _TOKEN.finditer(_unmarked(route)))
    return [_cruise(*group.groups()) for group in groups if group]


def sound_kt(altitude_ft: float) -> float:
    """The speed of sound in the standard atmosphere."""
    return float(38.968 * max(216.65, 288.15 - 0.0019812 * altitude_ft) ** 0.5)


def position(token: str) -> Point | None:
    """The point that a latitude and longitude give, or None if the word is no such thing."""
    if match := re.fullmatch(_DECIMAL, token):
        lat, lon = float(match[1]), float(match[3])
        south, west = match[2] == "S", match[4] == "W"
    elif match := _SEXAGESIMAL.fullmatch(token):
        _, lat_min, lat_s, _, _, lon_min, lon_s, _ = parts = match.groups("0")
        if max(lat_min, lat_s, lon_min, lon_s) >= "60":
            raise InputError(f"{token} has 60 minutes or more", "write it like 4030N/07515W")
        lat = int(parts[0]) + int(lat_min) / 60 + int(lat_s) / 3600
        lon = int(parts[4]) + int(lon_min) / 60 + int(lon_s) / 3600
        south, west = match[4] == "S", match[8] != "E"  # US flight plans may leave out N and W
    else:
        return None
    lat, lon = -lat if south else lat, -lon if west else lon
    if looks_swapped(lat, lon):
        raise InputError(f"{token} seems to have latitude and longitude swapped", "swap them")
    if abs(lat) > 90 or abs(lon) > 180:
        raise InputError(f"{quoted(token)} is not on the globe", "write it like 4030N/07515W")
    return Point(token, lat, lon)


def _unmarked(route: str) -> str:
    return _MARKS.sub(lambda mark: ".." if mark[0] == "./." else "", route.upper())


def _cruise(speed: str, level: str) -> Cruise:
    feet_per_unit = {"F": 100, "A": 100, "S": 10 * FT_PER_M, "M": 10 * FT_PER_M}
    altitude_ft = 0 if level == "VFR" else round(int(level[1:]) * feet_per_unit[level[0]], -2)
    kt_per_unit = {"N": 1, "K": 1 / KM_PER_NM, "M": sound_kt(altitude_ft) / 100}
    return Cruise(round(int(speed[1:]) * kt_per_unit[speed[0]], 1), altitude_ft)
