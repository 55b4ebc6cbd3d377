"""Altitudes and speeds, in whichever unit a heading or a cell names."""

import re
from contextlib import suppress

from ctop_data.airspace.geometry import KM_PER_NM
from ctop_data.airspace.notation import FT_PER_M, sound_kt
from ctop_data.errors import InputError, quoted
from ctop_data.files import spelling
from ctop_data.files.columns import Name
from ctop_data.files.table import Row, Table

_PLANNED = "(?:cruise|cruising|crz|requested|req|filed|planned)"
_METRES = "m|metres|meters"
_KT_PER_UNIT = {
    **dict.fromkeys(("", "kt", "kts", "knots"), 1.0),
    **dict.fromkeys(("kmh", "kph"), 1 / KM_PER_NM),
    **dict.fromkeys(("ms", "mps"), 3.6 / KM_PER_NM),
    "mph": 1.609344 / KM_PER_NM,
}
_SPEED_UNIT = "|".join(filter(None, _KT_PER_UNIT))

ALTITUDE_NAMES: list[Name] = [
    *("altitude", "alt", "altft", "flightlevel", "fl", "rfl"),
    re.compile(
        f"(?:{_PLANNED}?(?:altitude|alt|flightlevel|fl)|{_PLANNED}level)(?:ft|feet|{_METRES})?"
    ),
]
SPEED_NAMES: list[Name] = [
    *("speed", "speedkts", "spd", "tas"),
    re.compile(f"(?:ground|{_PLANNED}|)(?:speed|spd|tas|trueairspeed|gs)(?:{_SPEED_UNIT})?"),
    re.compile(f"{_PLANNED}?mach(?:number)?"),
]
ALIKE = {
    "altitude_ft": "alt|level|height|fl$|ceiling",
    "speed_kt": "speed|spd|veloc|mach|[ti]as$|knots",
}


def feet_per_unit(table: Table) -> float:
    """OpenSky's own tables are in metres and m/s, and do not say so."""
    metric = re.search(
        f"(?:alt|altitude|level|height)(?:{_METRES})$|^baroaltitude$", table.key("altitude_ft")
    )
    return FT_PER_M if metric else 1.0


def knots_per_unit(table: Table) -> float:
    key = table.key("speed_kt")
    unit = re.search(f"(?:speed|spd|tas|gs|velocity)({_SPEED_UNIT})$", key)
    return _KT_PER_UNIT[unit[1] if unit else "ms" if key == "velocity" else ""]


def cruising_ft(row: Row) -> float:
    if (factor := feet_per_unit(row.table)) == 1:
        return row.read("altitude_ft", spelling.altitude_ft)
    with row.blaming("altitude_ft"):
        metres = spelling.number(row.get("altitude_ft"), decimal_mark="")
        return spelling.altitude_ft(f"{round(metres * factor, -2):.0f} ft")


def cruising_kt(row: Row, altitude_ft: float) -> float:
    text = row.get("speed_kt")
    with suppress(InputError):
        if mach := re.fullmatch(r"(?i)M ?0?[.,]?(\d\d\d?)|0?[.,](\d+)", text):
            speed = round(float(f"0.{mach[1] or mach[2]}") * sound_kt(altitude_ft), 1)
        elif kmh := re.fullmatch(r"(?i)K(\d{4})|(\d+) ?km/?h", text):
            speed = round(int(kmh[1] or kmh[2]) / KM_PER_NM, 1)
        else:
            speed = spelling.number(re.sub(r"(?i)^N(?=\d{4}$)|\s*(kts?|knots)$", "", text))
            speed *= knots_per_unit(row.table)
        if 50 <= speed <= 1500:
            return speed
    raise row.error(f"{quoted(text)} is no speed in knots", "give one from 50 to 1500", "speed_kt")
