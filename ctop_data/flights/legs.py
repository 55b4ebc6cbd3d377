"""Which aircraft flies which legs, and so how a delay passes from one flight to the next.

An aircraft that lands late leaves late again, by as much as its *slack* cannot absorb. The slack is
its scheduled time on the ground, less the shortest turn.
"""

import hashlib
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ctop_data.arrays import Floats, Ints

LEAST_TURN_MIN = 30
LAST = -1  # in place of the leg that follows
# The columns of a scenario's table of legs. The first four hold a code for each name, or else 0.
TAIL, AIRLINE, ORIGIN, DESTINATION, BLOCK_MIN, RECORDED_MIN = range(6)


class Leg(NamedTuple):
    """What a table says of a flight's aircraft, and of how the flight really went."""

    tail: str = ""
    block_min: float = math.nan  # as scheduled, from gate to gate
    recorded_min: float = math.nan  # how late it left


NO_LEG = Leg()


def table_of(flights: Iterable[tuple[Leg, str, str, str]]) -> Floats:
    """Make the table of legs, from each flight's leg, airline, origin and destination."""
    rows = [
        (*map(_code, (leg.tail, airline, origin[-3:], destination[-3:])), *leg[1:])  # KORD is ORD
        for leg, airline, origin, destination in flights
    ]
    return np.array(rows, np.float64).reshape(-1, RECORDED_MIN + 1)


def says_anything(legs: Floats) -> bool:
    return bool(legs[:, TAIL].any() or np.isfinite(legs[:, RECORDED_MIN]).any())


def _code(name: str) -> int:
    return int.from_bytes(hashlib.blake2b(name.encode(), digest_size=6).digest()) if name else 0


@dataclass(frozen=True)
class Rotations:
    """Each leg's next one and the slack before it. `breaks` has legs whose next cannot be right."""

    following: Ints
    slack_min: Floats
    breaks: dict[str, Ints]  # by what is wrong

    @classmethod
    def of(cls, legs: Floats, departure_s: Floats, flying_s: Floats) -> "Rotations":
        """Chain each aircraft's legs. A leg with no block time takes its flying time."""
        order = np.lexsort((departure_s, legs[:, TAIL]))
        order = order[legs[order, TAIL] != 0]
        is_pair = np.diff(legs[order, TAIL]) == 0
        first, then = order[:-1][is_pair], order[1:][is_pair]
        block_min = np.where(np.isnan(legs[:, BLOCK_MIN]), flying_s / 60, legs[:, BLOCK_MIN])
        ground_min = (departure_s[then] - departure_s[first]) / 60 - block_min[first]

        def differ(one: int, other: int) -> Ints:
            named = legs[first, one], legs[then, other]
            return np.flatnonzero((named[0] != named[1]) & np.all(named, axis=0))

        faults = {
            "shared with another airline's flight": differ(AIRLINE, AIRLINE),
            "due to leave again before it has landed": np.flatnonzero(ground_min < 0),
            "due to leave next from another airport": differ(DESTINATION, ORIGIN),
        }
        following, slack_min = np.full(len(legs), LAST), np.zeros(len(legs))
        following[first], slack_min[first] = then, (ground_min - LEAST_TURN_MIN).clip(0)
        breaks = {}
        for fault, pairs in faults.items():
            breaks[fault] = first[pairs][following[first[pairs]] != LAST]
            following[first[pairs]] = LAST
        return cls(following, slack_min, breaks)

    @classmethod
    def none(cls, flights: int) -> "Rotations":
        return cls(np.full(flights, LAST), np.zeros(flights), {})

    def take(self, legs: Ints) -> "Rotations":
        """The rotations of these legs, which are sorted and include all that follow them."""
        following = self.following[legs]
        places = np.where(following == LAST, LAST, np.searchsorted(legs, following))
        return Rotations(places, self.slack_min[legs], {})

    def inherited_min(self, delay_min: Floats, longer_min: Floats) -> Floats:
        """By leg: how late its aircraft is ready. It leaves that late, or at its own delay.

        `longer_min` is what each leg then loses in the air.
        """
        inherited = np.zeros(len(self.following))
        for legs in self._in_order:
            late_min = np.maximum(delay_min[legs], inherited[legs]) + longer_min[legs]
            inherited[self.following[legs]] = (late_min - self.slack_min[legs]).clip(0)
        return inherited

    def reached_from(self, legs: Sequence[int] | Ints) -> Ints:
        """These legs, and all that their aircraft fly afterwards."""
        is_reached = np.zeros(len(self.following), np.bool_)
        is_reached[legs] = True
        for each in self._in_order:
            is_reached[self.following[each]] |= is_reached[each]
        return np.flatnonzero(is_reached)

    @cached_property
    def _in_order(self) -> list[Ints]:
        """Of the legs that another follows: each aircraft's first, then its second, and so on."""
        legs, found = np.setdiff1d(np.arange(len(self.following)), self.following), []
        while len(legs := legs[self.following[legs] != LAST]):
            found.append(legs)
            legs = self.following[legs]
        return found
