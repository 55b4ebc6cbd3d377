"""A scenario, checked and ready to negotiate."""

import hashlib
import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import msgspec
import numpy as np

from ctop_data.airspace.boundaries import Airspace
from ctop_data.airspace.sectors import Sectors
from ctop_data.arrays import Floats, Ints
from ctop_data.cost.model import CostModel
from ctop_data.cost.settings import CostSettings, Metric
from ctop_data.errors import InputError
from ctop_data.flights.background import Background, Sky
from ctop_data.flights.courses import recovered
from ctop_data.flights.legs import Rotations
from ctop_data.flights.options import Options, Paths
from ctop_data.flights.passages import Passages
from ctop_data.flights.tracks import Tracks
from ctop_data.flights.trajectories import Trajectories
from ctop_data.models.kinds import model_of
from ctop_data.program.delay_costs import Fleets
from ctop_data.program.forecasts import Forecasts
from ctop_data.program.measures import Measures, measures_of
from ctop_data.program.plans import delays_of
from ctop_data.program.program import Program
from ctop_data.program.rationing import Rationing
from ctop_data.program.substitution import substituted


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
    program: Program | None = None
    negotiation: dict[str, Any] = field(default_factory=dict)  # its defaults for a run's settings
    forecasts: Forecasts | None = None  # if not all of the program is known from the start
    background: Background | None = None
    sectors: Sectors | None = None
    passages: Passages | None = None  # of the sky's courses through the sectors
    weights: Floats | None = None  # by flight; the airlines' secret, and in no run's folder
    legs: Floats | None = None  # as in `flights.legs`: a row for each flight, the background's too

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r}: {len(self.flights)} flights, {', '.join(self.centres)}>"

    @cached_property
    def model(self) -> CostModel:
        return model_of(self, self.rationing)

    def with_model(self, model: CostModel, faa_substituted: bytes | None = None) -> "Scenario":
        """A copy that is priced by this model, and perhaps has a roll's plan as its baseline."""
        copy = replace(self)
        vars(copy).update(vars(self), model=model)
        if faa_substituted:
            vars(copy)["faa_substituted"] = faa_substituted
        return copy

    @cached_property
    def rationing(self) -> Rationing | None:
        return Rationing.of(self.program, self.options, self.flights) if self.program else None

    @cached_property
    def faa_substituted(self) -> bytes | None:
        """The FAA's plan once the airlines have substituted, if the flights have any."""
        rationing = self.rationing
        if not (rationing and rationing.program.has_airlines):
            return None
        return substituted(rationing, rationing.faa)

    @property
    def baseline(self) -> bytes:
        """What a negotiation is judged against: the best that would fly without it."""
        return self.faa_substituted or self.model.fallback

    def required_rationing(self) -> Rationing:
        if not self.rationing:
            fix = "add a [program] with its FCAs to the scenario file, or try storm"
            raise InputError("the scenario has no program", fix)
        return self.rationing

    @cached_property
    def trajectories(self) -> Trajectories:
        if self.motion:
            return self.motion
        airspace, step_min = Airspace.of_outlines(self.boundaries), self.cost.step_min
        return recovered(self.options, self.paths, self.tracks, step_min, airspace, self.centres)

    @cached_property
    def span_s(self) -> tuple[float, float]:
        """When the first option leaves and the last one lands, with no delays."""
        motion, departure_s = self.trajectories, self.options.departure_s
        landing_s = departure_s + motion.span_s[1][motion.course]
        return float(departure_s.min()), float(landing_s.max())

    @property
    def all_flights(self) -> int:
        """How many fly: those that are negotiated, and the background."""
        return len(self.flights) + (len(self.background.flights) if self.background else 0)

    @property
    def all_names(self) -> tuple[str, ...]:
        return self.flights + (self.background.flights if self.background else ())

    @cached_property
    def rotations(self) -> Rotations:
        """Which of all the flights follows which, as they are filed."""
        if self.legs is None:
            return Rotations.none(self.all_flights)
        course, departure_s = self.sky.flying(self.options.flight_start[:-1], np.zeros(0))
        return Rotations.of(self.legs, departure_s, self.sky.motion.span_s[1][course])

    @cached_property
    def fleets(self) -> Fleets:
        airlines = self.program.airlines if self.program else ()
        return Fleets.of(self.all_names, airlines, self.rotations)

    @cached_property
    def sky(self) -> Sky:
        return Sky.of(self.options, self.trajectories, self.background)

    @cached_property
    def digest(self) -> str:
        """A hash of everything that a cost or a result depends on."""
        options, tracks = self.options, self.tracks
        # Settings left at their default are left out, so that a new one changes no old digest.
        usual = msgspec.to_builtins(CostSettings())
        cost = {key: v for key, v in msgspec.to_builtins(self.cost).items() if v != usual[key]}
        digest = hashlib.sha256(msgspec.json.encode([self.centres, self.flights, cost]))
        columns = options.flight, options.number, options.departure_s, options.rtc_min
        places = tracks.option, tracks.centre, tracks.step
        arrays = [*columns, *places, *vars(tracks.traffic).values()]
        if self.cost.metric == "encounters":
            arrays += _knots(self.trajectories)
        if program := forecasts.every if (forecasts := self.forecasts) else self.program:
            head, columns_of_program = program.parts()
            digest.update(msgspec.json.encode(head))
            arrays += columns_of_program.values()
        if forecasts:
            arrays += [forecasts.known_s, forecasts.notice_min, forecasts.near]
            arrays += [[forecasts.decision_s or 0]]
        if background := self.background:
            arrays += [background.departure_s, *_knots(background.motion)]
        if self.sectors and self.passages:
            digest.update(msgspec.json.encode([self.sectors.names, self.sectors.centres]))
            arrays += [self.sectors.capacity, *self.passages]
        for array in arrays:
            digest.update(np.ascontiguousarray(array, "<f8").data)
        return digest.hexdigest()[:32]

    def assignment(self, bundle: bytes) -> dict[str, int]:
        """Each flight's option number in a bundle."""
        numbers = self.options.number[self.options.chosen(bundle)]
        return dict(zip(self.flights, numbers.tolist(), strict=True))

    def delay_assignment(self, bundle: bytes) -> dict[str, int]:
        return dict(zip(self.flights, self.delays_min(bundle).tolist(), strict=True))

    def workload(self, bundle: bytes) -> float:
        """The system cost without the airlines' minutes and the overload: the metric alone."""
        cost = math.fsum(self.model.price(bundle))
        workload = cost - self.cost.rtc_weight * self.total_min(bundle)
        workload -= self.cost.overload_weight * (self.overload(bundle) or 0)
        return workload if workload > 1e-12 * abs(cost) else 0.0

    def overload(self, bundle: bytes) -> float | None:
        """The expected aircraft-minutes above capacity in the centres' sectors, if it is priced."""
        by_centre = self.model.overload(bundle)
        return None if by_centre is None else math.fsum(by_centre)

    def rtc_min(self, bundle: bytes) -> float:
        return float(self.options.rtc_min[self.options.chosen(bundle)].sum())

    def delays_min(self, bundle: bytes) -> Ints:
        """Each flight's delay. Only the plan of a program has any."""
        return delays_of(bundle, len(self.flights))

    def total_min(self, bundle: bytes) -> float:
        """The airlines' minutes: RTC + delay."""
        return self.rtc_min(bundle) + int(self.delays_min(bundle).sum())

    def minutes(self, bundle: bytes) -> Floats:
        """By flight: RTC + delay."""
        return self.options.rtc_min[self.options.chosen(bundle)] + self.delays_min(bundle)

    def departures_s(self, bundle: bytes) -> Floats:
        """Each flight's departure, with its delay."""
        return self.options.departure_s[self.options.chosen(bundle)] + 60 * self.delays_min(bundle)

    def measures(self, bundle: bytes) -> Measures | None:
        """A plan's measures under the program, or None if there is no program."""
        if not self.rationing:
            return None
        routes = [self.paths.route[path] or at for at, path in enumerate(self.options.path)]
        return measures_of(self.rationing, routes, bundle)


def _knots(motion: Trajectories) -> list[Any]:
    return [motion.course, motion.time_s, motion.area, motion.lat, motion.lon, motion.altitude_ft]
