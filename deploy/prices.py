"""Price each pool once, at the bus, rather than in every party.

Prices are public, and every party would get the same. The driver and a replay still work them out
for themselves, so every cost in a result is their own.
"""

import hashlib
from collections.abc import Callable

from taco.market import Costs, Round

Prices = dict[bytes, Costs]  # by the digest of a bundle


def prices_of(now: Round) -> Prices:
    return dict(zip(map(_digest, now.pool), now.pool_costs, strict=True))


class Quoted:
    """A model's `price`, which takes the bus's word where it has that."""

    def __init__(self, price: Callable[[bytes], Costs]) -> None:
        self._price = price
        self._quotes: Prices = {}

    def __call__(self, bundle: bytes) -> Costs:
        return self._quotes.get(_digest(bundle)) or self._price(bundle)

    def hear(self, prices: Prices) -> None:
        self._quotes = prices or self._quotes


def _digest(bundle: bytes) -> bytes:
    return hashlib.blake2b(bundle, digest_size=16).digest()
