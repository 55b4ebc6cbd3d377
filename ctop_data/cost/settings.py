"""The `[cost]` table of a scenario."""

from collections.abc import Callable
from typing import Annotated, Literal

from msgspec import Meta, Struct

from ctop_data.flights.tracks import Traffic

MetricName = Literal["eigen", "covariance", "local", "overload", "encounters", "custom"]
Metric = Callable[[Traffic], float]

MAX_DEPARTURE_ERROR_MIN = 120

_Length = Annotated[float, Meta(gt=0, le=1e6)]
_Amount = Annotated[float, Meta(ge=0, le=1e12)]


class CostSettings(Struct, frozen=True, forbid_unknown_fields=True, kw_only=True):
    metric: MetricName = "eigen"
    step_min: Annotated[float, Meta(ge=0.1, le=240)] = 5.0
    neighbour_radius_km: _Length | None = None
    neighbour_height_ft: _Length = 3000.0
    smoothing_km: _Length = 10.0
    capacity: _Amount | dict[str, _Amount] | None = None
    rtc_weight: _Amount = 0.0
    overload_weight: _Amount = 1.0  # of an aircraft-minute above a sector's capacity
    departure_error_min: Annotated[float, Meta(ge=0, le=MAX_DEPARTURE_ERROR_MIN)] = 10.0

    @property
    def radius_km(self) -> float:
        """The neighbour radius. That of `eigen` defaults to the paper's case study."""
        usual_km = 50.0 if self.metric in ("local", "encounters") else 27.18
        return self.neighbour_radius_km or usual_km

    def capacity_of(self, centre: str) -> float:
        return self.capacity[centre] if isinstance(self.capacity, dict) else self.capacity or 0.0


# For new scenarios. The defaults above are those of a file that names none, and stay as released.
RECOMMENDED = CostSettings(metric="encounters", rtc_weight=0.1)
