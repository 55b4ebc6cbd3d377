"""Hide each concern among decoys. docs/privacy.md has the claim and its proof.

A centre gives each of its concerns so many twins in other places and hours, and then acts on all
alike: it offers amendments for the decoys, and pays for them. Each counts for an equal part of the
true cost, since that is what it is worth to one who cannot tell which is true.

A twin must be able to fall wherever a true concern can. Drawn concerns lie around a moment of the
filed traffic, and so do their twins. A written one may lie in any sector at any hour.
"""

import hmac
import math
from dataclasses import astuple, replace

import numpy as np

from ctop_data.arrays import Floats
from ctop_data.concerns.places import HOURS, Places, SectorPlaces
from ctop_data.concerns.told import Concerns
from ctop_data.cost.private import LATEST_START_S, LocalConcern, SectorConcern
from ctop_data.errors import InputError
from ctop_data.times import DAY_S

HOUR_S = 3600
# The chance that a written concern's twin follows the traffic, that it falls evenly over the hours
# in which flights are filed, and that it falls in those after the last landing.
BY_TRAFFIC, EVENLY, AFTERWARDS = 0.7, 0.28, 0.02


def check_hideable(name: str, true: Concerns, places: Places, is_written: bool) -> None:
    """Refuse concerns for which no decoy can be drawn."""
    if true.options and not true.discs:
        problem = f"{name} has a concern about a flight, and only a sector's can have decoys"
        raise InputError(problem, "leave out --decoys, or those rows")
    if true and not (is_written or len(places.time_s)):
        problem = f"no flight is filed through {name}'s sectors, so its decoys have no place"
        raise InputError(problem, "leave out --decoys, or its concerns")


def among_decoys(
    name: str,
    true: Concerns,
    places: Places,
    decoys: int,
    key: bytes,
    is_written: bool = False,
    day: int = 0,
) -> Concerns:
    """The concerns that a centre acts on. A new end, cost or capacity draws no new decoys.

    `day` gives the decoys that the same concerns and traffic would have so many days later.
    """
    check_hideable(name, true, places, is_written)
    local_concerns: list[LocalConcern] = []
    for concern in true.local:
        place = concern.sector if isinstance(concern, SectorConcern) else (concern.lat, concern.lon)
        start_s = concern.start_s + day * DAY_S
        seed = hmac.digest(key, f"decoys {place} {start_s}".encode(), "sha256")
        random = np.random.default_rng(int.from_bytes(seed))
        if is_written:
            assert isinstance(concern, SectorConcern) and isinstance(places, SectorPlaces)
            local_concerns += _written_among_twins(concern, places, decoys, random)
        else:
            local_concerns += [concern, *(places.decoy_of(concern, random) for _ in range(decoys))]
    # The order must not tell which are true. Where two overlap in a sector, the last counts.
    local_concerns.sort(key=lambda concern: (concern.cost, astuple(concern)))
    return places.concerns(
        [places.diluted(concern, 1 / (decoys + 1)) for concern in local_concerns]
    )


def twin_chances(places: SectorPlaces, start_s: float) -> tuple[Floats, Floats]:
    """Where a written concern's twin may fall: the starts, and its chance by sector and start.

    The starts are whole hours away from `start_s`, and nothing else of the concern matters. The
    first is in the hour before the first departure.
    """
    first_s, last_s = places.span_s
    first_s -= (first_s - start_s) % HOUR_S
    starts_s = first_s + HOUR_S * np.arange((last_s + LATEST_START_S - first_s) // HOUR_S + 1)
    hourly = np.zeros((len(places.own), len(starts_s) + HOURS))
    hour = ((places.time_s - first_s) // HOUR_S).astype(np.int64).clip(0)
    np.add.at(hourly, (np.searchsorted(places.own, places.sector), hour), 1)
    traffic = np.sum([hourly[:, later:][:, : len(starts_s)] for later in range(HOURS)], axis=0)
    is_filed = np.broadcast_to(starts_s <= last_s, traffic.shape)
    parts = (BY_TRAFFIC, traffic), (EVENLY, is_filed), (AFTERWARDS, ~is_filed)
    chances = np.sum([share * part / max(part.sum(), 1) for share, part in parts], axis=0)
    return starts_s, chances / math.fsum(chances.flat)


def _written_among_twins(
    true: SectorConcern, places: SectorPlaces, decoys: int, random: np.random.Generator
) -> list[SectorConcern]:
    starts_s, chances = twin_chances(places, true.start_s)
    # No flight that can be moved is in the air any earlier, and no twin starts earlier.
    true = replace(true, start_s=max(true.start_s, float(starts_s[0])))
    drawn = np.unravel_index(random.choice(chances.size, decoys, p=chances.ravel()), chances.shape)
    length_s = true.end_s - true.start_s
    twins = (
        replace(places.in_sector(true, sector), start_s=start_s, end_s=start_s + length_s)
        for sector, start_s in zip(
            places.own[drawn[0]].tolist(), starts_s[drawn[1]].tolist(), strict=True
        )
    )
    return [true, *twins]
