"""The public parameters of an auction, and the exact reading of numbers that it plays by."""

import math
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

MAX_TURNS = 1_000_000
# Each cycle lengthens the ledger's exact numbers, so their count needs a limit of its own.
MAX_CYCLES = 10_000


class RuleError(ValueError):
    """A parameter or a move that the auction's rules do not allow."""


@lru_cache(maxsize=4096)
def exact(number: float) -> Fraction:
    """The decimal that `number` prints as, so that 0.8 × 5 ties with 4 as it does on paper."""
    return Fraction(*exact_ratio(number))


def exact_ratio(number: float) -> tuple[int, int]:
    """The numerator and denominator of `exact(number)`, which are much quicker to make."""
    return Decimal(repr(float(number))).as_integer_ratio()


def require_positive(name: str, value: float) -> None:
    if not 0 < value < math.inf:
        raise RuleError(f"{name} is {value:g}; give a finite number above zero")


@dataclass(frozen=True)
class Rules:
    """The first trading unit (d0), its shrink factor (γ) and the indifference tolerance (ε)."""

    unit: float = 1.0
    gamma: float = 0.9
    epsilon: float = 10.0
    max_turns: int = MAX_TURNS

    def __post_init__(self) -> None:
        require_positive("unit", self.unit)
        require_positive("epsilon", self.epsilon)
        if not 0 < self.gamma < 1:
            raise RuleError(f"gamma is {self.gamma:g}; give a number between 0 and 1")
        if self.max_turns < 1:
            raise RuleError(f"max_turns is {self.max_turns}; give 1 or more")
