"""Amendments in words and tables: the public story, and the true costs where those are known."""

import math
from collections.abc import Mapping, Sequence

from ctop_data.errors import counted
from dctop.privacy.concerns.audits import Suspicion
from dctop.reports.words.text import TextTable, figure
from dctop.runs.result import Outcome, Result
from dctop.runs.summaries import AmendmentRoundSummary, AmendmentSummary


def adopted(result: Result) -> list[AmendmentSummary]:
    return [amendment for amendment in result.amendments if amendment.adopted]


def round_sentence(now: AmendmentRoundSummary) -> str:
    verdict = f"{now.adopted:,} adopted" if now.settled else "void, since a centre falls short"
    return (
        f"Round {now.round}: κ {figure(now.kappa)}, {counted(now.auctioned, 'amendment')} of "
        f"{now.offered:,} offered, {counted(now.turns, 'turn')}, {verdict}"
    )


def adopted_sentences(result: Result) -> list[str]:
    won, every = adopted(result), counted(len(result.amendments), "amendment")
    flights = counted(len({flight for each in won for flight in each.flights}), "flight")
    return (
        [f"{len(won):,} of {every} were adopted, for {flights}."] if result.amendment_rounds else []
    )


def suspicions_table(found: Mapping[str, Sequence[Suspicion]]) -> TextTable:
    rows = [
        [
            name,
            own.sector or f"Near {own.lat:.1f}, {own.lon:.1f}",
            own.hours,
            *map(figure, (own.capacity, own.cost, own.evidence)),
        ]
        for name, listed in found.items()
        for own in listed
    ]
    headings = ["Centre", "Where", "When (UTC)", "Capacity", "Cost a minute", "Evidence"]
    return TextTable(headings, rows, labels=3).trimmed()


def true_table(outcomes: Mapping[str, Outcome]) -> TextTable:
    """Each centre's true cost under both planners and the negotiation, and its gain."""
    result = outcomes["negotiated"]
    assert isinstance(result, Result)
    columns = [outcomes[name].true_costs or {} for name in ("blind", "told", "negotiated")]
    gains = result.true_gains or {}
    rows = [[c, *(figure(own[c]) for own in columns), figure(gains.get(c))] for c in result.costs]
    rows.append(["System", *(figure(math.fsum(own.values())) for own in columns), ""])
    return TextTable(["True cost", "Blind", "Told", "Negotiated", "Gain after payments"], rows, 1)


def recovered_sentence(outcomes: Mapping[str, Outcome]) -> str:
    result = outcomes["negotiated"]
    assert isinstance(result, Result)
    if result.recovered is None:
        return "A planner who is told the concerns does no better than a blind one."
    blind, told = (sum((outcomes[name].true_costs or {}).values()) for name in ("blind", "told"))
    return (
        f"The true cost is {figure(blind)} under a blind planner, and {figure(told)} under one who "
        f"is told the concerns. The negotiation recovers {result.recovered:.0%} of the difference."
    )
