"""A round, an amendment and a revision of a roll, in a few public figures."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from broadcast.messages import TYPICAL_RESERVE
from ctop_data.concerns.amendments import Amendment
from ctop_data.program.revisions import Reason
from ctop_data.scenario import Scenario
from regulator.record import Record
from taco.amending import AmendmentRound
from taco.ledger import Ending


def in_cost(expenditures: Mapping[str, float], kappa: float) -> dict[str, float]:
    """What payments in trading units are worth, at one round's κ, to a typical centre."""
    return {name: paid / (kappa * TYPICAL_RESERVE) for name, paid in expenditures.items()}


def gini(costs: Sequence[float]) -> float:
    """Half the mean absolute difference over the mean. It is 0 if all costs are."""
    total, count = math.fsum(costs), len(costs)
    ranked = math.fsum((2 * rank - count + 1) * cost for rank, cost in enumerate(sorted(costs)))
    return ranked / (count * total) if total else 0.0


@dataclass(frozen=True)
class RoundSummary:
    """One round. An auction that met the turn limit has no outcome, and so no costs."""

    round: int
    kappa: float
    coordination_factor: dict[str, float]
    pool: int  # how many distinct bundles were proposed
    chosen_from: list[str]  # the centres that proposed the outcome
    turns: int
    ending: Ending | None
    costs: dict[str, float] | None
    system_cost: float | None
    gini: float | None
    expenditures: dict[str, float]
    settled: bool


def summary_of(record: Record, index: int) -> RoundSummary:
    centres, now = record.terms.centres, record.rounds[index]
    assert now.auction is not None
    costs = None if now.outcome is None else now.pool_costs[now.outcome]
    chosen = None if now.outcome is None else now.pool[now.outcome]
    return RoundSummary(
        round=now.number,
        kappa=now.kappa,
        coordination_factor=dict(zip(centres, now.coordination_factor, strict=True)),
        pool=len(now.pool),
        chosen_from=[
            name for at, name in enumerate(centres) if chosen and now.proposals.get(at) == chosen
        ],
        turns=now.auction.ledger.turns,
        ending=now.auction.ledger.ending,
        costs=dict(zip(centres, costs, strict=True)) if costs else None,
        system_cost=math.fsum(costs) if costs else None,
        gini=gini(costs) if costs else None,
        expenditures=dict(zip(centres, now.expenditures(), strict=True)),
        settled=record.closed[index].settled,
    )


@dataclass(frozen=True)
class AmendmentRoundSummary:
    """One round of amendments. If it is not settled, it is void."""

    round: int
    kappa: float
    coordination_factor: dict[str, float]
    offered: int
    auctioned: int  # the others touched one of these, and may be offered again
    adopted: int
    turns: int
    expenditures: dict[str, float]
    settled: bool
    revision: int | None  # in a roll


@dataclass(frozen=True)
class AmendmentSummary:
    """An amendment that was auctioned. `flights` has the option and the delay that each gets."""

    round: int
    proposer: str
    flights: dict[str, list[int]]
    public_change: float  # in system cost
    adopted: bool
    expenditures: dict[str, float]
    revision: int | None
    paid_in_cost: dict[str, float] = field(default_factory=dict)


def amendment_round_of(record: Record, now: AmendmentRound[Amendment]) -> AmendmentRoundSummary:
    centres, revision = record.terms.centres, record.terms.revision
    return AmendmentRoundSummary(
        round=now.number,
        kappa=now.kappa,
        coordination_factor=dict(zip(centres, now.coordination_factor, strict=True)),
        offered=sum(map(len, now.offers.values())),
        auctioned=len(now.items),
        adopted=len(now.adopted),
        turns=now.auctions.turns if now.auctions else 0,
        expenditures=dict(zip(centres, now.expenditures(), strict=True)),
        settled=bool(now.settled),
        revision=revision.number if revision else None,
    )


def amendments_of(record: Record, scenario: Scenario) -> list[AmendmentSummary]:
    """Those of the settled rounds."""
    centres, revision, options = record.terms.centres, record.terms.revision, scenario.options
    return [
        AmendmentSummary(
            round=now.number,
            proposer=centres[item.proposer],
            flights={
                scenario.flights[at]: [int(options.number[options.flight_start[at] + nth]), delay]
                for at, nth, delay in item.amendment
            },
            public_change=item.public_change,
            adopted=item.lot.is_adopted,
            expenditures=paid,
            revision=revision.number if revision else None,
            paid_in_cost=in_cost(paid, now.kappa),
        )
        for now in record.amendment_rounds
        if now.settled
        for item in now.items
        for paid in [{name: float(item.lot.expenditure(at)) for at, name in enumerate(centres)}]
    ]


@dataclass(frozen=True)
class PhaseRoundSummary:
    """One round of any phase. Its `expenditures` are paid only if it `stands`."""

    round: int  # counted through all phases
    phase: str
    kappa: float
    system_cost: float | None  # of the plan that it arrived at, if any
    expenditures: dict[str, float]
    stands: bool
    facts: dict[str, float | str]  # whatever else the phase's referee tells of it
    revision: int | None  # in a roll


def phase_rounds_of(record: Record) -> list[PhaseRoundSummary]:
    centres, revision = record.terms.centres, record.terms.revision
    priced = {
        plan: c for now in record.rounds for plan, c in zip(now.pool, now.pool_costs, strict=True)
    }
    return [
        PhaseRoundSummary(
            round=number,
            phase=phase,
            kappa=float(row.kappa or record.terms.kappa),
            system_cost=math.fsum(priced.get(row.plan) or record.model.price(row.plan))
            if row.plan
            else None,
            expenditures=dict(zip(centres, map(float, row.expenditures), strict=True)),
            stands=bool(row.stands),
            facts={
                str(k): v if isinstance(v, str | int) else float(v) for k, v in row.facts.items()
            },
            revision=revision.number if revision else None,
        )
        for number, (phase, row) in enumerate(record.summary, 1)
    ]


@dataclass(frozen=True)
class RevisionSummary:
    """One negotiation of a roll. Its minutes are those of the whole day's plan after it."""

    revision: int
    time: str
    reason: Reason
    frozen: int  # flights
    rounds: int
    settled: bool  # if not, the plan stands if it still fits, and else the FAA's rule applies
    total_min: float
    expenditures: dict[str, float]
    carried: dict[str, float]  # what each reserve has gained since the start of the day
    frozen_over_rate: dict[str, int]  # by FCA: entries of frozen flights beyond its capacity
    changes: dict[str, list[int]] = field(repr=False)  # by flight: its new option and delay
    seconds: float = field(default=0.0, compare=False)
    paid_in_cost: dict[str, float] = field(default_factory=dict)


Step = RoundSummary | AmendmentRoundSummary | PhaseRoundSummary | RevisionSummary
