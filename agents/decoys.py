"""Hide each concern among decoys. docs/privacy.md has the claim and its proof.

A centre gives each of its troubles so many twins in other places and hours, and then acts on all
alike: it offers amendments for the decoys, and pays for them. Each counts for an equal part of the
true cost, since that is what it is worth to one who cannot tell which is true.
"""

import hmac
from dataclasses import astuple

import numpy as np

from ctop_data.cost.concerns import Concerns
from ctop_data.cost.places import Places
from ctop_data.cost.private import SectorConcern
from ctop_data.errors import InputError


def among_decoys(name: str, true: Concerns, places: Places, decoys: int, key: bytes) -> Concerns:
    """The concerns that a centre acts on. A new cost or capacity draws no new decoys."""
    if true.options and not true.discs:
        problem = f"{name} has a concern about a flight, and only a sector's can have decoys"
        raise InputError(problem, "leave out --decoys, or those rows")
    if true and not len(places.time_s):
        problem = f"no flight is filed through {name}'s sectors, so its decoys have no place"
        raise InputError(problem, "leave out --decoys, or its concerns")
    troubles = true.troubles
    for trouble in true.troubles:
        place = trouble.sector if isinstance(trouble, SectorConcern) else (trouble.lat, trouble.lon)
        seed = hmac.digest(key, f"decoys {place} {trouble.start_s}".encode(), "sha256")
        random = np.random.default_rng(int.from_bytes(seed))
        troubles += [places.decoy_of(trouble, random) for _ in range(decoys)]
    # The order must not tell which are true. Where two overlap in a sector, the last counts.
    troubles.sort(key=lambda trouble: (trouble.cost, astuple(trouble)))
    return places.concerns([places.diluted(trouble, 1 / (decoys + 1)) for trouble in troubles])
