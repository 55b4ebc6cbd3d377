"""Read an airline's secrets on the machine where the airline runs."""

import logging
import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ctop_data.errors import Findings, InputError
from ctop_data.files.delay_cost_table import read_delay_costs
from ctop_data.program.delay_costs import DelayCosts, Fleets


class CostFile(NamedTuple):
    """Where an airline finds its costs of delay, and the public names that they may use."""

    path: str
    fleets: Fleets


CostSource = DelayCosts | CostFile


def costs_of(airline: str, source: CostSource, tell: bool = False) -> DelayCosts:
    """Read an airline's costs, if they are a file. With `tell`, the user gets the notes on it."""
    if isinstance(source, DelayCosts):
        return source
    try:
        path = Path(source.path).expanduser()
        found = read_delay_costs(path, airline, source.fleets, said := Findings())
    except InputError as error:
        problem = f"{airline} cannot read its costs of delay: {error.problem}"
        raise InputError(problem, error.mend, error.file, error.row, error.column) from None
    for note in said.notes if tell else ():
        logging.getLogger("dctop").warning("%s", note)
    return found


def drawn_reserve(airline: str, seed: int, within: tuple[float, float]) -> float:
    return float(np.random.default_rng([seed, zlib.crc32(airline.encode())]).uniform(*within))
