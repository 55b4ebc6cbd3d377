"""Fly a bundle minute by minute, with each departure off by a given time, and price what happens.

This is the judge of a plan, so it shares no arithmetic with `encounters`: it takes real departure
errors and all of an aircraft's neighbours at once, where that takes averages and pairs.
"""

from dataclasses import dataclass
from typing import NamedTuple

import msgspec
import numpy as np

from ctop_data.airspace.boundaries import OUTSIDE
from ctop_data.airspace.geometry import Floats, Ints, lat_lon
from ctop_data.cost.cells import sky
from ctop_data.cost.cells.model import CellCost
from ctop_data.cost.model import CostBasis
from ctop_data.cost.settings import CostSettings, Metric, MetricName
from ctop_data.flights.options import Options
from ctop_data.flights.ragged import runs
from ctop_data.flights.tracks import Tracks
from ctop_data.flights.trajectories import States, Trajectories

STEP_S = 60.0
NO_CAPACITY = 1e12  # for a centre whose own is unknown


class Flying(NamedTuple):
    workload: Floats  # by area of the trajectories
    losses: int  # pairs of flights that lose separation


def judging_metric(settings: CostSettings) -> MetricName:
    """The metric of the flown check. `encounters` is an estimate of `local`, and judged by it."""
    return "local" if settings.metric == "encounters" else settings.metric


def fly_once(basis: CostBasis, bundle: bytes, late_s: Floats) -> Flying:
    """Fly a bundle with each flight `late_s` behind its option's departure, and price that."""
    trajectories, chosen = basis.trajectories, basis.options.chosen(bundle)
    states, flight, step = _each_minute(basis, chosen, late_s)
    values, losses = sky.survey(states, flight, step, STEP_S, basis.cost)
    if judging_metric(basis.cost) == "local":
        workload = np.bincount(states.area, values, len(trajectories.areas)).astype(np.float64)
        return Flying(workload, losses)
    first = int(step.min(initial=2**62))
    tracks = Tracks(flight, states.area, step - first, states.traffic(), first * STEP_S)
    model = CellCost.of(_AsFlown.of(basis, chosen, tracks))
    return Flying(np.array(model.price(model.filed)), losses)


def converging(basis: CostBasis, bundle: bytes, late_s: Floats) -> tuple[Floats, Floats, Floats]:
    """Where traffic converges as it is flown, whatever the metric: lat, lon, and `local` there."""
    states, flight, step = _each_minute(basis, basis.options.chosen(bundle), late_s)
    values, _ = sky.survey(states, flight, step, STEP_S, basis.cost)
    return *lat_lon(states.position[values > 0]), values[values > 0]


def _each_minute(basis: CostBasis, chosen: Ints, late_s: Floats) -> tuple[States, Ints, Ints]:
    """The aircraft that are in a known area, with their flights and steps."""
    trajectories = basis.trajectories
    course, departure_s = trajectories.course[chosen], basis.options.departure_s[chosen] + late_s
    begin_s, end_s = (departure_s + ends[course] for ends in trajectories.span_s)
    first = np.ceil(begin_s / STEP_S).astype(np.int64)
    flight, nth = runs(np.ceil(end_s / STEP_S).astype(np.int64) - first)
    step = first[flight] + nth
    time_s = step * STEP_S - departure_s[flight]
    known = trajectories.area_at(course[flight], time_s) != OUTSIDE
    return trajectories.at(course[flight[known]], time_s[known]), flight[known], step[known]


@dataclass(frozen=True)
class _AsFlown:
    """The flights as they flew, with one option each, in every known area."""

    centres: tuple[str, ...]
    options: Options
    tracks: Tracks
    trajectories: Trajectories
    cost: CostSettings
    metric: Metric | None

    @classmethod
    def of(cls, basis: CostBasis, chosen: Ints, tracks: Tracks) -> "_AsFlown":
        areas, capacity = basis.trajectories.areas, basis.cost.capacity
        if isinstance(capacity, dict):
            capacity = {name: capacity.get(name, NO_CAPACITY) for name in areas}
        cost = msgspec.structs.replace(basis.cost, capacity=capacity, rtc_weight=0.0)
        return cls(
            areas, basis.options.take(chosen), tracks, basis.trajectories, cost, basis.metric
        )
