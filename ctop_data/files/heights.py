"""The floors and ceilings that the features of a map give."""

from typing import Any

from ctop_data.errors import InputError
from ctop_data.files import spelling
from ctop_data.files.columns import key_of
from ctop_data.files.features import Feature

# Best first. KML's own `base` is often 0, beside a true one under another name.
FLOOR_KEYS = (
    *("floorft", "floor", "altitudefromft", "lowerft", "lowerlimit", "lower", "minaltft"),
    *("minalt", "basealt", "base", "bottom", "minfl", "floorfl", "lowerfl"),
)
CEILING_KEYS = (
    *("ceilingft", "ceiling", "altitudetoft", "upperft", "upperlimit", "upper", "maxaltft"),
    *("maxalt", "topalt", "top", "maxfl", "ceilingfl", "upperfl"),
)
HIGHEST_FLIGHT_LEVEL = 999
MOST_FAULTY = 0.1  # of the features; real maps have a few, which are left out


def filled(feature: Feature, keys: tuple[str, ...]) -> tuple[str, str] | None:
    """The name and the text of the best of these properties that a feature has a value for.

    Of two that differ only in their spelling, the later counts.
    """
    values: dict[str, Any] = {**feature.others, **feature.properties}
    texts = {
        key_of(name): (name, str(value).strip())
        for name, value in values.items()
        if isinstance(value, str | int | float) and str(value).strip()
    }
    return next((texts[key] for key in keys if key in texts), None)


class HeightReader:
    """Reads features' heights, and keeps the names of the properties that gave them."""

    def __init__(self) -> None:
        self.used: set[str] = set()
        self.as_flight_levels: set[str] = set()  # those whose bare numbers were taken as such

    def of(self, feature: Feature) -> tuple[float | None, float | None]:
        """A feature's floor and ceiling in feet. Raises InputError if they cannot be."""
        floor_ft, ceiling_ft = self._level(feature, FLOOR_KEYS), self._level(feature, CEILING_KEYS)
        if floor_ft is not None and ceiling_ft is not None and floor_ft >= ceiling_ft:
            problem = f"a floor {'above' if floor_ft > ceiling_ft else 'at'} its ceiling"
            raise InputError(problem, "give the floor as the lower level")
        return floor_ft, ceiling_ft

    def _level(self, feature: Feature, keys: tuple[str, ...]) -> float | None:
        if not (found := filled(feature, keys)):
            return None
        name, text = found
        self.used.add(name)
        try:
            level = spelling.level_ft(text)
        except InputError as error:
            raise InputError(f"a {name} that is no level", error.mend) from None
        is_bare = text.replace(".", "").isdigit() and not key_of(name).endswith("ft")
        if is_bare and 0 < level <= HIGHEST_FLIGHT_LEVEL:
            self.as_flight_levels.add(name)
            return 100 * level
        return level

    def notes(self) -> list[str]:
        names = " and ".join(sorted(self.as_flight_levels))
        return [f"numbers below 1,000 in {names} are read as flight levels"] if names else []
