"""Read an FAA route string into points."""

import math
import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from ctop_data import limits
from ctop_data.airspace.geometry import EARTH_RADIUS_KM, KM_PER_NM, looks_swapped, travel
from ctop_data.airspace.navdata import Navdata, Point
from ctop_data.errors import Findings, InputError, quoted, suggestion

# A point that lengthens a route by more than this, and by more than the distance between the
# route's ends, is taken for a namesake of one that the navigation data lacks.
MAX_DETOUR_KM = 1000
MISPLACED = 3  # a latitude and longitude may go this many times as far out of the way
# En route, a name means a navaid; an airport of that name wins only if it fits better by this.
AIRPORT_HANDICAP_KM = 200

_DECIMAL = r"([+-]?\d+\.\d+)([NS]?)[/,]([+-]?\d+\.\d+)([EW]?)"
_TOKEN = re.compile(rf"{_DECIMAL}|[^\s.]+")
_SEXAGESIMAL = re.compile(r"(\d\d)(\d\d)?(\d\d)?(?:([NS])/?|/)(\d{2,3})(\d\d)?(\d\d)?([EW]?)", re.A)
_RADIAL = re.compile(r"([A-Z]{2,5})(\d{3})(\d{3})", re.A)
_PROCEDURE = re.compile(r"[A-Z]{3,6}\d[A-Z]?", re.A)
_AIRWAY = re.compile(r"[A-Z]{1,2}\d{1,4}[A-Z]?", re.A)
_SPEED_AND_LEVEL = re.compile(r"(?:^|/)(?:[NK]\d{4}|M\d{3})[FA]\d{3}$", re.A)


class _Stop(NamedTuple):
    token: str  # what the user wrote for it
    candidates: Sequence[Point]


def expand(
    route: str, navdata: Navdata, findings: Findings, origin: str = "", destination: str = ""
) -> list[Point]:
    """The route's points, with the given airports added where the string leaves them out."""
    words = [_SPEED_AND_LEVEL.sub("", match[0]) for match in _TOKEN.finditer(route.upper())]
    tokens = [word for word in words if word not in ("", "DCT")]
    if len(tokens) > limits.MAX_ROUTE_TOKENS:
        problem = f"the route has more than the limit of {limits.MAX_ROUTE_TOKENS} parts"
        raise InputError(problem, "shorten it")
    tokens = _with_airport(origin.upper(), tokens, navdata)
    tokens = _with_airport(destination.upper(), tokens[::-1], navdata, least=2)[::-1]
    stops = _stops(tokens, navdata, findings)
    if len(stops) < 2:
        raise InputError("the route has fewer than two points", "write it like KORD DCT KATL")
    points = _best_fit(stops)
    _refuse_namesakes(stops, points)
    return [points[0], *(b for a, b in pairwise(points) if a[:3] != b[:3])]


def length_km(points: Sequence[Point]) -> float:
    return sum(_km(a, b) for a, b in pairwise(points))


def is_roundabout(points: Sequence[Point]) -> bool:
    """Whether a route is so much longer than the direct line that it may hold a slip."""
    return length_km(points) > 1.5 * _km(points[0], points[-1]) + 200


def _with_airport(code: str, tokens: list[str], navdata: Navdata, least: int = 1) -> list[str]:
    """The tokens, beginning with the airport."""
    if not code:
        return tokens
    airports = navdata.airports_named(code)
    if not airports:
        raise InputError(f"{quoted(code)} is no known airport", "give its ICAO, IATA or FAA code")
    written = navdata.airports_named(tokens[0]) if len(tokens) >= least else []
    if same := [airport for airport in airports if airport in written]:
        return [same[0].name, *tokens[1:]]
    if written and len(tokens[0]) == 4 and tokens[0] not in navdata.points:
        raise InputError(f"the route has {tokens[0]} in place of {code}", "make the two agree")
    return [code, *tokens]


def _stops(tokens: list[str], navdata: Navdata, findings: Findings) -> list[_Stop]:
    stops: list[_Stop] = []
    last = len(tokens) - 1
    for at, token in enumerate(tokens):
        if stops and at < last and token in navdata.airways and token not in navdata.points:
            stops += _along(token, stops[-1], tokens[at + 1], navdata)
        elif candidates := _candidates(token, navdata, at in (0, last)):
            stops.append(_Stop(token, candidates))
        elif _PROCEDURE.fullmatch(token) and (at <= 2 or at >= last - 2):
            findings.note("SIDs and STARs are flown as direct legs")
        else:
            raise _unknown(token, navdata)
    return stops


def _candidates(token: str, navdata: Navdata, at_an_end: bool) -> Sequence[Point]:
    airports = navdata.airports_named(token)
    if at_an_end and airports:
        return airports
    if named := [*navdata.points.get(token, ()), *airports]:
        return named
    if match := _RADIAL.fullmatch(token):
        if match[1] not in navdata.points:
            raise _unknown(match[1], navdata)
        return [_off_radial(fix, match, navdata) for fix in navdata.points[match[1]]]
    position = _position(token)
    return [position] if position else []


def _position(token: str) -> Point | None:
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


def _off_radial(fix: Point, match: re.Match[str], navdata: Navdata) -> Point:
    """Radials are magnetic. A fix with no variation of its own takes the nearest VOR's."""
    radial, distance_nm = int(match[2]), int(match[3])
    if radial > 360:
        raise InputError(f"{match[0]} has the radial {radial}", "give one from 001 to 360")
    variation = fix.variation_deg
    if variation is None:
        nearest = min(navdata.stations, key=lambda vor: _km(fix, vor), default=fix)
        variation = nearest.variation_deg or 0.0
    lat, lon = travel(fix.lat, fix.lon, radial + variation, distance_nm * KM_PER_NM)
    return Point(match[0], float(lat), float(lon))


def _along(airway: str, entry: _Stop, onward: str, navdata: Navdata) -> list[_Stop]:
    """The airway's points after the entry: up to the exit, or with the junction if `onward`
    is another airway."""
    start = entry.candidates[0].name if entry.token in navdata.airways else entry.token
    joined = [names for names in navdata.airways[airway] if start in names]
    if not joined:
        raise InputError(f"{start} is not on airway {airway}", "join it at one of its points")
    exits = {name for names in navdata.airways.get(onward, ()) for name in names} or {onward}
    stretches = [
        names[first + 1 : last + 1] if first < last else names[last:first][::-1]
        for names in joined
        for first in [names.index(start)]
        for last, name in enumerate(names)
        if name in exits
    ]
    if not stretches:
        if onward not in navdata.airways and not _candidates(onward, navdata, at_an_end=False):
            raise _unknown(onward, navdata)
        raise InputError(f"{quoted(onward)} is not on airway {airway}", "leave it at a point on it")
    names = min(stretches, key=len)
    # Airways also list border crossings, which have no position and lie on a straight leg.
    known = [name for name in names if name in navdata.points and name != onward]
    return [_Stop(airway, navdata.points[name]) for name in known]


def _best_fit(stops: list[_Stop]) -> list[Point]:
    """Of each stop's candidates, those that together make the shortest route."""
    if all(len(stop.candidates) == 1 for stop in stops):
        return [stop.candidates[0] for stop in stops]
    best = [(0.0, [point]) for point in stops[0].candidates]
    for stop in stops[1:]:
        reached = []
        for point in stop.candidates:
            km, way = min(((km + _km(way[-1], point), way) for km, way in best), key=lambda x: x[0])
            reached.append((km + AIRPORT_HANDICAP_KM * (point.kind == "airport"), [*way, point]))
        best = reached
    return min(best, key=lambda way: way[0])[1]


def _refuse_namesakes(stops: list[_Stop], points: list[Point]) -> None:
    allowed = max(MAX_DETOUR_KM, _km(points[0], points[-1]))
    for stop, before, point, after in zip(stops[1:], points, points[1:], points[2:], strict=False):
        detour = _km(before, point) + _km(point, after) - _km(before, after)
        if point.kind == "position" and detour > MISPLACED * allowed:
            problem = f"{point.name} is a detour of {detour / KM_PER_NM:,.0f} NM"
            raise InputError(problem, "check its signs: west and south are negative")
        if point.kind != "position" and detour > allowed:
            where = point.name if stop.token == point.name else f"{point.name} ({stop.token})"
            raise InputError(
                f"the only {where} known is a detour of {detour / KM_PER_NM:,.0f} NM",
                "write the point that you mean as latitude/longitude",
            )


def _unknown(token: str, navdata: Navdata) -> InputError:
    if not navdata.airways:
        mend = suggestion(token, navdata.points, "check its spelling.")
        problem = f"{quoted(token)} is no known VOR or airport"
        return InputError(problem, f"{mend} For fixes and airways, give NASR data with --navdata")
    if token in navdata.airways:
        return InputError(f"airway {token} ends the route", "put a point on each side of it")
    if _AIRWAY.fullmatch(token):
        mend = suggestion(token, navdata.airways, "check the cycle of the navigation data")
        return InputError(f"there is no airway {token}", mend)
    # Comparing with all 70,000 names is slow, and a slip seldom changes both ends of a name.
    alike = [name for name in navdata.points if name[:2] == token[:2] or name[-2:] == token[-2:]]
    mend = suggestion(token, alike, "write it as latitude/longitude")
    return InputError(f"{quoted(token)} is no known fix, navaid or airport", mend)


def _km(a: Point, b: Point) -> float:
    """`geometry.distance_km` for one pair, where NumPy would take twenty times as long."""
    lat, to_lat, turn = math.radians(a.lat), math.radians(b.lat), math.radians(b.lon - a.lon)
    half = math.sin((to_lat - lat) / 2) ** 2
    half += math.cos(lat) * math.cos(to_lat) * math.sin(turn / 2) ** 2
    return 2 * EARTH_RADIUS_KM * math.asin(math.sqrt(min(half, 1)))
