"""What one feature of a file of weather reports: a storm, that there is none, or something else.

A property wins over the SIGMET's text, with three exceptions. The text has the end that was
forecast, where the property may have been shortened since. It has the unit of an ICAO SIGMET's
speed. And it says when the tops are above the ceiling that the property gives.
"""

import re
from collections import defaultdict
from contextlib import suppress
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from ctop_data import limits
from ctop_data.errors import Findings, InputError, some
from ctop_data.files import qualifiers, spelling
from ctop_data.files.maps.features import Feature
from ctop_data.files.maps.sigmet_text import (
    CONVECTIVE,
    STILL,
    Motion,
    SigmetText,
    compass_deg,
    region_of,
)
from ctop_data.files.tables.columns import key_of
from ctop_data.files.unused import Likeness, might_mean, note_unused
from ctop_data.program.fca import HOUR_S
from ctop_data.times import DAY_S, unix_time

SIGMET_S = 2 * HOUR_S  # for which a convective one is valid
FORECAST_STEP_S = 2 * HOUR_S  # between the times of the TFM Convective Forecast
FASTEST_KT = 100
# Our guesses, from the share of an area or a line that the forecast says is covered.
CUTS_BY_COVERAGE = {"sparse": 0.3, "medium": 0.55, "solid": 0.85}
# By our name: the names that it has in files, best first.
_KEYS = {
    "start": "start starttime validtimefrom validfrom validfm from begin onset effective",
    "end": "end endtime validtimeto validto validuntil to until expires expire ends",
    "valid": "validtime validat",
    "known": "known issued issuetime issuancetime sent issue issutime",
    "received": "receipttime creationtime",
    "text": "rawairsigmet rawsigmet rawtext narrative narrativ cwatext text",
    "product": "productid prodid",
    "name": "label name seriesid id",
    "fir": "firid",
    "hazard": "hazard event phenomenon hztype",
    "kind": "airsigmettype sigmettype type",
    "severity": "severity",
    "status": "status",
    "message": "messagetype",
    "references": "references",
    "floor_ft": "floorft altitudelow1 base floor",
    "ceiling_ft": "ceilingft altitudehi2 altitudehi1 top ceiling",
    "tops": "tops",
    "from_deg": "movementdir",
    "toward": "dir",
    "speed_kt": "movementspd spd",
    "coverage": "coverage",
    "rate": "rate",
    "cut": "cut",
    "zone": "timezone tz utcoffset",
    "unit": "unit units uom altitudeunit altitudeunits heightunit",
}
_TIMES, _LEVELS = ("start", "end", "valid", "known", "received"), ("floor_ft", "ceiling_ft")
_OURS = {key: (ours, rank) for ours in _KEYS for rank, key in enumerate(_KEYS[ours].split())}
_ALIKE = {
    "start": Likeness("start|begin|from", parse=spelling.moment),
    "end": Likeness("end|until|expir|stop", parse=spelling.moment),
    "known": Likeness("known|issu|publish", parse=spelling.moment),
    "floor_ft": Likeness("floor|base|bottom|lower", parse=spelling.level_ft),
    "ceiling_ft": Likeness("ceil|top|upper", parse=spelling.level_ft),
    "rate": Likeness("rate|capacity", parse=spelling.number),
    "cut": Likeness("cut|reduc", parse=spelling.number),
    "hazard": Likeness("hazard|phenom"),
}
_FAMILIAR = "air sigmet id|airport icao|icao id|alpha char|post process|labelpos"
# The Aviation Weather Center's, which it defines as seconds since 1970.
_IN_SECONDS = "validtimefrom", "validtimeto"
_TIME_FIX = 'write it like "2026-07-14T16:00Z"'
_FIXES = {"cut": "write 30% as 0.3", "rate": "give entries an hour, as 30"}


class Storm(NamedTuple):
    name: str  # empty if the file gives none, until all have been read
    area: Any  # its `Feature` until it is drawn, and then all that it sweeps in its time
    known_s: float
    start_s: float
    end_s: float
    floor_ft: float | None
    ceiling_ft: float | None
    rate: float | None
    cut: float | None
    motion: Motion
    series: str | None  # each issue of one, such as a region's bulletin, replaces the last
    label: str  # by which a cancellation names it
    guessed_cut: float | None = None  # from its coverage, which only a TFM forecast has
    lifted_s: float | None = None
    width_nm: float | None = None  # as its text states it

    def later(self, seconds: float) -> "Storm":
        times = {k: v + seconds for k, v in self._asdict().items() if k.endswith("_s") and v}
        return self._replace(**times)


class Lifting(NamedTuple):
    """A bulletin of no storms, or a cancellation."""

    time_s: float
    lifts: list[str]  # a series, or labels
    is_bulletin: bool


class ReportReader:
    """Reads features one by one, and gathers what the user is to be told of them all."""

    def __init__(self) -> None:
        self._remarks: dict[str, list[int]] = defaultdict(list)  # the features that each is about
        self._unused: dict[str, list[str]] = defaultdict(list)  # by property: some of its values
        self._met: set[str] = set()

    def read(self, feature: Feature) -> Storm | Lifting:
        """Read a storm, or word that lifts some. Any other feature raises InputError.

        That has a fix only if the feature is at fault.
        """
        own = self._by_our_names(feature)
        text = SigmetText.of(str(own.get("text", "")), name := str(own.get("name", "")))
        _refuse_other_reports(own, text)
        region = text.region or _region_in(own, name)
        issuer, name = str(own.get("fir", text.issuer)), text.name or name
        known_s, start_s, end_s = self._times(own, text, feature.number, is_sigmet=bool(region))
        series = f"region {region}" if region else f"at {own['valid']}" if "valid" in own else None
        if text.says_none or (region and own.get("severity") == 0):
            return Lifting(known_s, [series or ""], is_bulletin=True)
        if text.cancelled or str(own.get("message")).lower() == "cancel":
            named = [text.cancelled] if text.cancelled else _referred_to(own)
            return Lifting(known_s, [f"{issuer} {each}" for each in named], is_bulletin=False)
        if not 0 < end_s - start_s <= limits.MAX_SPAN_DAYS * DAY_S:
            problem = f"an end that is not within {limits.MAX_SPAN_DAYS} days after its start"
            raise InputError(problem, "check the two dates")
        return Storm(
            spelling.identifier(name),
            feature,
            known_s,
            start_s,
            end_s,
            *_levels_ft(own, text),
            _number(own, "rate", 100_000),
            _number(own, "cut", 1),
            self._motion(own, text, feature.number),
            series,
            label=f"{issuer} {name}",
            guessed_cut=self._guessed_cut(own, feature.number),
            width_nm=text.width_nm,
        )

    def advice_on(self, ours: str) -> str | None:
        """A property that might be the one that is missing."""
        return next((name for name, its in self._might_mean().items() if its == ours), None)

    def tell(self, path: Path, findings: Findings) -> None:
        advice = {name: f"if it is {ours}, rename it" for name, ours in self._might_mean().items()}
        note_unused(path, "properties", self._unused, findings, advice, _FAMILIAR)
        for remark, numbers in self._remarks.items():
            which = "feature" if len(numbers) == 1 else "each of features"
            findings.note(f"{path}: {which} {some(numbers)} {remark}")

    def _might_mean(self) -> dict[str, str]:
        wanted = [ours for ours in _ALIKE if ours not in self._met]
        unknown = {name: v for name, v in self._unused.items() if not _meaning(name)[0]}
        meant = {name: might_mean(name, v, wanted, _ALIKE) for name, v in unknown.items()}
        return {name: ours for name, ours in meant.items() if ours}

    def _by_our_names(self, feature: Feature) -> dict[str, Any]:
        own: dict[str, Any] = {}
        given = {k: v for k, v in feature.properties.items() if v not in (None, "", [])}
        called: dict[str, str] = {}
        for name in sorted(given, key=lambda name: (_meaning(name)[1], name)):
            ours, value = _meaning(name)[0], given[name]
            called.setdefault(ours, name)
            if not ours or (ours in own and own[ours] != value):
                self._note_unused(name, value)
            elif isinstance(value, list) and ours != "references":
                own[ours] = value[-1]
                if value.count(value[-1]) < len(value):
                    self._remarks[f"has several values of {name}; the last is taken"].append(
                        feature.number
                    )
            else:
                own[ours] = value
        for name, value in feature.others.items():
            self._note_unused(name, value)
        self._met.update(own)
        self._qualify(own, called, feature)
        return own

    def _qualify(self, own: dict[str, Any], called: dict[str, str], feature: Feature) -> None:
        """Give each time its zone and each level its unit, from its name or from beside it."""
        zones = [
            qualifiers.zone_of(str(own.get("zone"))),
            *map(qualifiers.zone_in, feature.folders),
        ]
        has_unit = "unit" in own and qualifiers.unit_in(str(own["unit"]), spelling.FEET)
        for ours, is_used in (("zone", zones[0]), ("unit", has_unit)):
            if ours in own and not is_used:
                self._note_unused(called[ours], own.pop(ours))
        for ours in filter(own.__contains__, _TIMES):
            zone = next(filter(None, [qualifiers.zone_in(called[ours]), *zones]), None)
            if zone and not isinstance(zone, str) and (found := _moment(str(own[ours]))):
                own[ours] = found.replace(tzinfo=found.tzinfo or zone).isoformat()
            elif (
                spelling.is_count(text := str(own[ours])) and _key(called[ours]) not in _IN_SECONDS
            ):
                epoch = "days since 1900" if len(text.partition(".")[0]) < 6 else "time since 1970"
                self._remarks[
                    f"has a number as its {called[ours]}, which is read as {epoch}"
                ].append(feature.number)
        for ours in filter(own.__contains__, _LEVELS):
            last = qualifiers.split(called[ours])[1].lower()
            unit = last if last in spelling.FEET else str(own.get("unit", ""))
            if unit and str(own[ours]).replace(".", "").isdigit():
                own[ours] = f"{own[ours]} {unit}"

    def _note_unused(self, name: str, value: object) -> None:
        if len(self._unused[name]) < 5:
            self._unused[name].append(str(value))

    def _times(
        self, own: dict[str, Any], text: SigmetText, number: int, is_sigmet: bool
    ) -> tuple[float, float, float]:
        """When a report becomes known, starts and ends."""
        start_s, end_s, valid_s, known_s, received_s = (
            _time_s(own, key) for key in ("start", "end", "valid", "known", "received")
        )
        if any(_lacks_zone(str(own[key])) for key in ("start", "end") if key in own):
            self._remarks["has a time with no zone, which is taken as UTC"].append(number)
        if end_s is None and valid_s:
            start_s, end_s = start_s or valid_s - FORECAST_STEP_S / 2, valid_s + FORECAST_STEP_S / 2
            self._remarks["has one valid time, so holds for an hour either side"].append(number)
        if near_s := end_s or start_s or known_s or received_s:
            known_s, start_s = known_s or text.issued_s(near_s), start_s or text.start_s(near_s)
            if (stated_s := text.end_s(near_s)) and end_s and stated_s != end_s:
                self._remarks["ends when its text says, not when its property does"].append(number)
            end_s = stated_s or end_s
        if end_s is None:
            raise InputError("no end time", f'give it "end", and {_TIME_FIX}')
        start_s = start_s or known_s
        if start_s is None and (text.words or is_sigmet):
            start_s = end_s - SIGMET_S
            self._remarks["has no start, so is taken to last two hours"].append(number)
        if start_s is None:
            raise InputError("no start time", f'give it "start", and {_TIME_FIX}')
        if not (known_s or received_s):
            self._remarks["has no issue time, so is known at its start"].append(number)
        return known_s or received_s or start_s, start_s, end_s

    def _motion(self, own: dict[str, Any], text: SigmetText, number: int) -> Motion:
        with suppress(InputError):  # such as "VRB"
            speed_kt = _number(own, "speed_kt", FASTEST_KT)
            if speed_kt is not None and (from_deg := _number(own, "from_deg", 360)) is not None:
                return Motion(from_deg + 180, speed_kt)
            toward_deg = compass_deg(str(own.get("toward")).upper())
            if speed_kt == 0 or (speed_kt and toward_deg is not None):
                return text.motion or Motion(toward_deg or 0, speed_kt)
        is_stated = own.keys() & {"speed_kt", "from_deg"} or own.get("toward", "-") != "-"
        if text.motion is None and (text.has_motion or is_stated):
            self._remarks["has a motion that cannot be read, so stands still"].append(number)
        return text.motion or STILL

    def _guessed_cut(self, own: dict[str, Any], number: int) -> float | None:
        cut = CUTS_BY_COVERAGE.get(str(own.get("coverage")).lower())
        if cut is None and "coverage" in own:
            self._remarks["has a coverage that is not sparse, medium or solid"].append(number)
        return cut


def _refuse_other_reports(own: dict[str, Any], text: SigmetText) -> None:
    """Raise InputError for an outlook, a test, or another hazard that states no rate or cut."""
    hazard, kind = (str(own.get(key, "")).upper().replace("_", " ") for key in ("hazard", "kind"))
    is_other_kind = len(kind) == 1 and kind != "C"  # the Iowa archive's letter for convective
    is_convective = text.is_convective and not is_other_kind
    if hazard:
        is_convective = bool(CONVECTIVE.search(hazard)) or hazard in ("STORM", "STORMS")
    if not (is_convective or text.cancelled or own.keys() & {"rate", "cut"}):
        raise InputError("a hazard that is not convective")
    if text.is_outlook or kind == "OUTLOOK":
        raise InputError("an outlook, which is no storm yet")
    if text.is_test or str(own.get("status")).lower() in ("test", "exercise", "draft", "system"):
        raise InputError("a test or an exercise")


def _region_in(own: dict[str, Any], name: str) -> str | None:
    """A bulletin's region by its properties, for the Iowa archive, which may have no text."""
    match = re.search(r"-SIG([ECW])\b", str(own.get("product", "")))
    is_sigmet = own.keys() & {"text", "product", "kind"}
    return match[1] if match else region_of(name) if is_sigmet else None


def _referred_to(own: dict[str, Any]) -> list[str]:
    """The earlier alerts that one of the weather service's cancels."""
    listed = own.get("references")
    alerts = [each for each in listed if isinstance(each, dict)] if isinstance(listed, list) else []
    return [str(alert.get("identifier")) for alert in alerts]


def _levels_ft(own: dict[str, Any], text: SigmetText) -> tuple[float | None, float | None]:
    """A storm's floor and ceiling, each None if it has none. Tops like ">400" are no ceiling."""
    fix = "give feet, as 18000, or a flight level, as FL180"
    try:
        floor_ft, ceiling_ft = (
            spelling.level_ft(str(own[key])) if key in own else None
            for key in ("floor_ft", "ceiling_ft")
        )
        if ceiling_ft is None and (tops := str(own.get("tops", ""))) and tops[0] != ">":
            ceiling_ft = spelling.level_ft(f"FL{tops}" if len(tops) <= 3 else tops)
    except InputError:
        raise InputError("a floor or a ceiling that is no level", fix) from None
    if text.is_open_above and (ceiling_ft or 0) < 60_000:  # lower, it is only a bound
        ceiling_ft = None
    ceiling_ft = ceiling_ft or text.top_ft
    in_order = ceiling_ft is None or max(1000, floor_ft or 0) <= ceiling_ft
    if 0 < (floor_ft or 0) < 1000 or not in_order or max(floor_ft or 0, ceiling_ft or 0) > 1e5:
        raise InputError("levels that are not in feet from low to high", fix)
    return floor_ft or None, ceiling_ft


def _time_s(own: dict[str, Any], key: str) -> float | None:
    if key not in own:
        return None
    if not (found := _moment(str(own[key]))) or not (found_s := float(round(unix_time(found)))):
        raise InputError(f"a {key} time that is no date with a time of day", _TIME_FIX)
    return found_s


def _lacks_zone(text: str) -> bool:
    return (found := _moment(text)) is not None and found.tzinfo is None


@lru_cache(maxsize=4096)
def _moment(text: str) -> datetime | None:
    with suppress(InputError):
        if isinstance(found := spelling.moment(text), datetime):
            return found
    return None


_key = lru_cache(maxsize=4096)(key_of)


@lru_cache(maxsize=4096)
def _meaning(name: str) -> tuple[str, int]:
    """Our name for a property, or none, and its rank. It may end in a time zone or a unit."""
    if _key(name) in _OURS:
        return _OURS[_key(name)]
    bare, last = qualifiers.split(name)
    ours, rank = _OURS.get(_key(bare), ("", 0))
    is_zoned = ours in _TIMES and qualifiers.zone_of(last) and qualifiers.zone_in(name) != "local"
    has_unit = ours in _LEVELS and qualifiers.adds_unit(name, spelling.FEET)
    return (ours, rank + len(_OURS)) if is_zoned or has_unit else ("", 0)


def _number(own: dict[str, Any], key: str, most: float) -> float | None:
    if key not in own:
        return None
    with suppress(TypeError, ValueError, OverflowError):
        if 0 <= float(own[key]) <= most:
            return float(own[key])
    raise InputError(f"a {key} that is no number from 0 to {most:,}", _FIXES.get(key, "correct it"))
