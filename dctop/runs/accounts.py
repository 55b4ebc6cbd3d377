"""Keep what was said in each round of a negotiation, without its cost model.

A roll lets go of each revision's record, which is large. Its report is written from these.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from broadcast.messages import Message
from ctop_data.concerns.amendments import Amendment
from dctop.mechanisms.taxes import Taxing
from dctop.runs.summaries import PhaseRoundSummary, in_cost, phase_rounds_of
from regulator.record import Record
from taco.amending import AmendmentRound
from taco.market import Round

Course = Round | AmendmentRound[Amendment] | list[Message]


class RoundAccount(NamedTuple):
    summary: PhaseRoundSummary
    course: Course  # its auctions, or in any other phase its public messages
    plan: bytes | None  # that it arrived at
    added_costs: list[float]  # to each centre's public cost, in a round of a planner's taxes
    airlines_pay: dict[str, float]  # in cost
    public_reserve: float  # at which a planner's taxes are written


def accounts_of(record: Record) -> list[RoundAccount]:
    """Return an account of each round of a finished negotiation."""
    accounts, standing, price = [], record.model.fallback, record.model.price
    rounds = zip(phase_rounds_of(record), _courses(record), record.summary, strict=True)
    for now, course, (_, row) in rounds:
        plan = row.plan or standing
        is_taxed = now.phase == Taxing.name
        added = np.subtract(price(plan), price(standing)).tolist() if is_taxed else []
        paid = in_cost({name: float(units) for name, units in row.airlines.items()}, now.kappa)
        accounts.append(
            RoundAccount(now, course, row.plan, added, paid, record.terms.public_reserve)
        )
        standing = plan if row.stands else standing
    return accounts


def _courses(record: Record) -> Iterator[Course]:
    for at, referee in enumerate(record.referees):
        if not referee.is_checked:
            yield from record.rounds if referee is record.bundles else record.amendment_rounds
            continue
        # A user's phase need not have as many rows in its summary as it counts rounds.
        rounds: list[list[Message]] = [[] for _ in referee.summary()]
        for (phase, number), messages in record.by_round.items():
            if phase == at and rounds:
                rounds[min(max(number, 1), len(rounds)) - 1] += messages
        yield from rounds
