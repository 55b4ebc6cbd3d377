"""An FCA's keys as the FAA's advisories write them, turned into the plain ones."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any

from ctop_data.errors import InputError, quoted
from ctop_data.files import spelling
from ctop_data.times import iso

_DAY_AND_TIME = re.compile(r"(\d\d)/?([01]\d|2[0-4]):?([0-5]\d) ?Z?", re.I)
_RADIUS = re.compile(r"(?i)(?:^|\s)(\d+(?:\.\d+)?) ?NM\b(?: RADIUS)?(?: OF| AROUND)?|\s(\d+)$")
_ALIASES = {"floor": "floor_ft", "ceiling": "ceiling_ft", "radius": "radius_nm"}


class Calendar:
    """Dates a time like 14/1400Z, which has no month, by when the flights leave."""

    def __init__(self, flights_s: Callable[[], float], note: Callable[[str], None]) -> None:
        self._flights_s, self._note = flights_s, note
        self._near: datetime | None = None

    def moment(self, written: Any) -> Any:
        """A text as a date or a time. What TOML has read as one already is left as it is."""
        text = f"{written:06}" if type(written) is int else written
        if not isinstance(text, str):
            return written
        if not (match := _DAY_AND_TIME.fullmatch(text)):
            return spelling.moment(text)
        is_first, (day, hour, minute) = self._near is None, map(int, match.groups())
        self._near = self._near or datetime.fromtimestamp(self._flights_s(), UTC)
        midnight = self._near.replace(hour=0, minute=0, second=0, microsecond=0)
        days = (midnight + timedelta(later) for later in sorted(range(-31, 32), key=abs))
        if not (date := next((each for each in days if each.day == day), None)):
            raise InputError(f"{quoted(text)} has no day of the month", "write it like 14/1400Z")
        found = date + timedelta(hours=hour, minutes=minute)
        if is_first:
            self._note(f"{text} is read as {iso(found.timestamp())}, the nearest to the flights")
        return found


def with_plain_keys(table: dict[str, Any]) -> dict[str, Any]:
    """Give our names to the keys that have others, and take those apart that hold two."""
    pairs = [(_ALIASES.get(key, key), value) for key, value in table.items()]
    match table.get("circle"):
        case dict(circle):
            names = {"centre": "circle", "center": "circle", **_ALIASES}
            pairs = [pair for pair in pairs if pair[0] != "circle"]
            pairs += [(str(names.get(key, key)), value) for key, value in circle.items()]
        case str(circle) if found := _RADIUS.search(circle):
            pairs = [pair for pair in pairs if pair[0] != "circle"]
            pairs += [
                ("circle", _RADIUS.sub("", circle).strip()),
                ("radius_nm", found[1] or found[2]),
            ]
    if "altitudes" in table:
        ends = re.split(r"(?i)\s*(?:-|–|/|\bTO\b|\bTHRU\b)\s*", str(table["altitudes"]))
        if len(ends) != 2:
            raise InputError(
                "its altitudes are not two levels", 'write "FL120-FL600"', column="altitudes"
            )
        levels = (f"FL{end}" if re.fullmatch(r"\d{3}", end) else end for end in ends)
        pairs = [pair for pair in pairs if pair[0] != "altitudes"]
        pairs += zip(("floor_ft", "ceiling_ft"), levels, strict=True)
    for at, (key, _) in enumerate(pairs):
        if key in dict(pairs[:at]):
            raise InputError(f"it gives {key} twice", "keep one", column=key)
    return dict(pairs)


def plain_value(key: str, written: Any) -> Any:
    """A key's value in plain form. One that cannot be read is left, to be refused later."""
    is_text = isinstance(written, str)
    with suppress(InputError):
        if key in ("rate", "rate_per_15_min") and is_text:
            rates = [spelling.number(part) for part in re.split(r"[\s/]+", written.strip(" /"))]
            return rates if len(rates) > 1 else rates[0]
        if key in ("floor_ft", "ceiling_ft") and is_text:
            return spelling.level_ft(written)
        if key == "cut" and is_text and written.endswith("%"):
            return spelling.number(written[:-1]) / 100
        if key in ("origins", "destinations") and is_text:
            return [] if written.upper() == "ALL" else re.findall(r"[^\s,;/]+", written)
    if key == "line" and is_text:
        return _point_names(written)
    if key == "area" and is_text and not re.search(r"\.[A-Za-z]{2,7}$", written.replace("..", " ")):
        return names if len(names := _point_names(written)) > 2 else written
    return written


def _point_names(text: str) -> list[str]:
    """Split a list of points. A hyphen before a digit is a minus, unless it follows a name."""
    names = re.split(r"\s+|\.\.|(?<=[A-Za-z\d])-|,(?![-\d])", text)
    return [name for name in names if name.upper() not in ("", "-", "TO")]
