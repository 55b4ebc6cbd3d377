"""Concerns that are drawn from a seed, for experiments. Anyone who has the seed can draw them too.

Each centre has two troubled places, each around a random moment of the flying in it as filed.
"""

import numpy as np

from ctop_data.airspace.geometry import Flags, distance_km
from ctop_data.cost.concerns import Concerns
from ctop_data.cost.private import SectorConcern
from ctop_data.scenario import Scenario

PLACES, HOURS = 2, 3
# With sectors, a place is one that keeps this share of its capacity. With none, it is a disc.
CAPACITY_LEFT, RADIUS_KM = 0.5, 60
# At a severity of 1: the cost of an aircraft-minute above that capacity, and of one in the disc.
OVERLOAD_COST, DISC_COST = 20.0, 1.0


def drawn_concerns(scenario: Scenario, seed: int, severity: float = 1.0) -> dict[str, Concerns]:
    tracks, sectors, found = scenario.tracks, scenario.sectors, {}
    time_s = tracks.start_s + 60.0 * scenario.cost.step_min * tracks.step
    as_filed = np.isin(tracks.option, scenario.options.flight_start[:-1])
    sector = None
    if sectors and scenario.cost.metric == "encounters":
        traffic = tracks.traffic
        sector = sectors.volumes.locate(traffic.lat, traffic.lon, traffic.altitude_ft)
        as_filed &= (sector >= 0) & (sectors.seats(scenario.centres)[sector] == tracks.centre)
    for at, name in enumerate(scenario.centres):
        random = np.random.default_rng([seed, at, 3])
        samples = random.permutation(np.flatnonzero(as_filed & (tracks.centre == at)))
        if sectors and sector is not None:
            firsts = np.sort(np.unique(sector[samples], return_index=True)[1])
            found[name] = Concerns(
                sectors=tuple(
                    SectorConcern(
                        int(sector[sample]),
                        float(time_s[sample] - 1800 * HOURS),
                        float(time_s[sample] + 1800 * HOURS),
                        float(CAPACITY_LEFT * sectors.capacity[sector[sample]]),
                        severity * OVERLOAD_COST,
                    )
                    for sample in samples[firsts[:PLACES]]
                )
            )
            continue
        inside = np.zeros(len(time_s), np.bool_)
        for sample in samples[:PLACES]:
            inside |= _near(scenario, sample) & (abs(time_s - time_s[sample]) <= 1800 * HOURS)
        found[name] = _by_option(scenario, inside & (tracks.centre == at), severity * DISC_COST)
    return found


def _near(scenario: Scenario, sample: int) -> Flags:
    lat, lon = scenario.tracks.traffic.lat, scenario.tracks.traffic.lon
    return np.asarray(distance_km(lat, lon, lat[sample], lon[sample]) <= RADIUS_KM)


def _by_option(scenario: Scenario, counted: Flags, per_minute: float) -> Concerns:
    """A cost for each minute of the samples that are `counted`."""
    options = scenario.options
    option, samples = np.unique(scenario.tracks.option[counted], return_counts=True)
    flight = options.flight[option]
    keys = zip(flight.tolist(), (option - options.flight_start[flight]).tolist(), strict=True)
    costs = (per_minute * scenario.cost.step_min * samples).tolist()
    return Concerns(dict(zip(keys, costs, strict=True)))
