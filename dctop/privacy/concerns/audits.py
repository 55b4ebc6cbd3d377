"""What an observer suspects of the concerns after a run, from its public records alone."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from pyproj import Geod

from broadcast.messages import AMENDMENTS
from ctop_data.concerns.places import RADIUS_KM
from ctop_data.cost.private import SectorConcern
from ctop_data.loading.drawn_concerns import places_of
from ctop_data.scenario import Scenario
from ctop_data.times import iso
from dctop.privacy.concerns.evidence import Evidence
from dctop.privacy.concerns.fitting import guesses, suspected
from dctop.privacy.concerns.hints import Heard, pooled
from dctop.privacy.concerns.scores import Guess
from dctop.privacy.views import View

CREDIBLE = 20.0  # the evidence that a guess needs to be shown; with less it is often a neighbour


@dataclass(frozen=True)
class Suspicion:
    """A guess at one concern: a sector at a lower capacity or, with none, a disc around a point.

    `cost` is that of an aircraft-minute. `evidence` grows with the offers and bids it explains.
    """

    sector: str | None
    lat: float
    lon: float
    start: str
    end: str
    capacity: float | None
    cost: float
    evidence: float

    @property
    def hours(self) -> str:
        return f"{self.start[11:16]}–{self.end[11:16]}"

    def outline(self, scenario: Scenario) -> Any:
        if scenario.sectors and self.sector:
            return _area(scenario, scenario.sectors.names.index(self.sector))
        lon, lat, radius_m = np.outer([self.lon, self.lat, 1000 * RADIUS_KM], np.ones(36))
        lon, lat, _ = Geod(ellps="WGS84").fwd(lon, lat, np.arange(0.0, 360, 10), radius_m)
        return shapely.Polygon(np.column_stack([lon, lat]))


def suspicions(
    scenario: Scenario, seen: Sequence[View], of_the_plan: bool = False
) -> dict[str, list[Suspicion]]:
    """The credible guesses, with their places and times written out."""
    credible = credible_guesses(scenario, seen, of_the_plan)
    return {name: [_suspicion(scenario, guess) for guess in own] for name, own in credible.items()}


def credible_guesses(
    scenario: Scenario, seen: Sequence[View], of_the_plan: bool = False
) -> dict[str, list[Guess]]:
    """By centre, the credible guesses of one who has these views, one for each negotiation.

    `of_the_plan` keeps it to the plans. Where there are amendments, it otherwise reads those alone.
    """
    places = [*places_of(scenario).values()]
    held = [(view.record, view) for view in seen if view.record]
    if AMENDMENTS in seen[0].terms.phase_names and not of_the_plan:
        heard = [(Heard(record), view) for record, view in held]
        found = [
            guesses(own, [hint for each, view in heard for hint in each.hints(view, at)])
            for at, own in enumerate(places)
        ]
    else:
        every = ((Evidence(record, places), view) for record, view in held)
        found = suspected(pooled([e.plan if of_the_plan else e.heard(view) for e, view in every]))
    return {
        name: [guess for guess in own if guess.evidence > CREDIBLE]
        for name, own in zip(scenario.centres, found, strict=True)
    }


def _suspicion(scenario: Scenario, guess: Guess) -> Suspicion:
    concern, evidence = guess.concern, round(guess.evidence, 1)
    times, cost = (iso(concern.start_s), iso(concern.end_s)), float(f"{concern.cost:.2g}")
    if not isinstance(concern, SectorConcern):
        return Suspicion(None, concern.lat, concern.lon, *times, None, cost, evidence)
    assert scenario.sectors
    name, point = scenario.sectors.names[concern.sector], _area(scenario, concern.sector).centroid
    return Suspicion(name, point.y, point.x, *times, concern.capacity, cost, evidence)


def _area(scenario: Scenario, sector: int) -> Any:
    assert scenario.sectors
    volumes = scenario.sectors.volumes
    return shapely.union_all(volumes.areas[volumes.owner == sector])
