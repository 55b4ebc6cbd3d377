"""A scenario, checked and ready to negotiate."""

import hashlib
import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import msgspec
import numpy as np

from ctop_data.airspace.boundaries import Airspace
from ctop_data.cost.kinds import model_of
from ctop_data.cost.model import CostModel
from ctop_data.cost.settings import CostSettings, Metric
from ctop_data.flights.courses import recovered
from ctop_data.flights.options import Options, Paths
from ctop_data.flights.tracks import Tracks
from ctop_data.flights.trajectories import Trajectories


@dataclass(frozen=True, repr=False, eq=False)
class Scenario:
    """Flights with their options, the centres that negotiate over them, and the cost metric."""

    name: str
    centres: tuple[str, ...]
    flights: tuple[str, ...]
    options: Options
    paths: Paths
    tracks: Tracks
    cost: CostSettings
    boundaries: dict[str, Any] = field(default_factory=dict)  # GeoJSON geometries, for maps
    notes: tuple[str, ...] = ()
    metric: Metric | None = None  # the function behind the metric named "custom"
    motion: Trajectories | None = None  # the first release stored none; use `trajectories`

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r}: {len(self.flights)} flights, {', '.join(self.centres)}>"

    @cached_property
    def model(self) -> CostModel:
        return model_of(self)

    @cached_property
    def trajectories(self) -> Trajectories:
        if self.motion:
            return self.motion
        airspace, step_min = Airspace.of_outlines(self.boundaries), self.cost.step_min
        return recovered(self.options, self.paths, self.tracks, step_min, airspace, self.centres)

    @cached_property
    def digest(self) -> str:
        """Identifies everything that a cost or a result depends on."""
        options, tracks = self.options, self.tracks
        # Settings left at their default are left out, so that a new one changes no old digest.
        usual = msgspec.to_builtins(CostSettings())
        cost = {key: v for key, v in msgspec.to_builtins(self.cost).items() if v != usual[key]}
        digest = hashlib.sha256(msgspec.json.encode([self.centres, self.flights, cost]))
        columns = options.flight, options.number, options.departure_s, options.rtc_min
        places = tracks.option, tracks.centre, tracks.step
        arrays = [*columns, *places, *vars(tracks.traffic).values()]
        if self.cost.metric == "encounters":
            knots = self.trajectories
            arrays += [knots.course, knots.time_s, knots.area]
            arrays += [knots.lat, knots.lon, knots.altitude_ft]
        for array in arrays:
            digest.update(np.ascontiguousarray(array, "<f8").data)
        return digest.hexdigest()[:32]

    def assignment(self, bundle: bytes) -> dict[str, int]:
        """Each flight's option number in a bundle."""
        numbers = self.options.number[self.options.chosen(bundle)]
        return dict(zip(self.flights, numbers.tolist(), strict=True))

    def workload(self, bundle: bytes) -> float:
        """The system cost without the airlines' minutes: the metric alone."""
        cost = math.fsum(self.model.price(bundle))
        workload = cost - self.cost.rtc_weight * self.rtc_min(bundle)
        return workload if workload > 1e-12 * abs(cost) else 0.0

    def rtc_min(self, bundle: bytes) -> float:
        return float(self.options.rtc_min[self.options.chosen(bundle)].sum())
