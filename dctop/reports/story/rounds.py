"""Tell every round of a run or a roll, whatever its mechanism."""

import base64
from collections.abc import Sequence
from typing import Any

from broadcast.messages import AMENDMENTS, BUNDLES, SWAPS
from ctop_data.errors import counted
from dctop.mechanisms.declarations import Announcing, Declaring
from dctop.mechanisms.taxes import TaxedPlan, Taxing
from dctop.reports.figures.overview import FEW_FLIGHTS, Overview, shade
from dctop.reports.story import auctions, messages
from dctop.reports.story.blocks import Block, Start, payments_block
from dctop.reports.summary import between
from dctop.reports.words.text import TextTable, facts_of, figure, who_pays
from dctop.rolls.result import Roll
from dctop.runs.accounts import RoundAccount
from dctop.runs.summaries import PhaseRoundSummary, in_cost
from taco.amending import AmendmentRound
from taco.market import Round

TURNS_IN_ALL, FEWEST_TURNS, MOST_TURNS = 20_000, 12, 2000  # listed; the last two are per auction
PHASES = {
    BUNDLES: (
        "Auction of plans",
        "Each centre proposes a whole plan, and they auction these. If a centre falls short of "
        "its payment, or the plan may yet improve, the regulator asks them to give more weight to "
        "each other's costs, and they try again. Only one of the settled rounds stands, "
        "which is usually the one with the least system cost.",
    ),
    AMENDMENTS: (
        "Amendments",
        "Each centre offers small changes to the plan, without saying why, and each change is "
        "auctioned. A round stands if every centre can pay.",
    ),
    Announcing.name: ("Blind plan", "A planner makes a plan from the public costs alone."),
    Declaring.name: (
        "Declarations",
        "The centres tell the planner their concerns, and it makes a new plan. Nobody pays.",
    ),
    Taxing.name: (
        "Declarations and taxes",
        "The centres tell the planner their concerns, and it makes a new plan. Each centre pays "
        "for what its concerns cost the others.",
    ),
    SWAPS: (
        "Airlines' swaps",
        "Each airline rearranges its own flights to save the minutes that matter most to it. If "
        "swaps are priced, it pays the centres for the cost that this adds to theirs.",
    ),
}


def phase_title(phase: str) -> str:
    return PHASES.get(phase, (phase,))[0]


def rounds_of(overview: Overview, accounts: Sequence[RoundAccount]) -> list[dict[str, Any]]:
    """Return each round's name, sentence and blocks, and for an auction of plans its map."""
    lots = (
        len(now.course.items) if isinstance(now.course, AmendmentRound) else 1 for now in accounts
    )
    most_turns = 2 * (min(max(TURNS_IN_ALL // max(sum(lots), 1), FEWEST_TURNS), MOST_TURNS) // 2)
    scenario, standing, told = overview.canvas.scenario, overview.summary.plans[0], []
    if isinstance(overview.result, Roll):  # whose baseline is known only at the end of the day
        standing = bytes(len(standing))
    for nth, now in enumerate(accounts):
        own, earlier = now.summary, accounts[nth - 1].summary
        # The rounds of an auction of plans are rivals, so all are told from the same start.
        if not (nth and own.phase == earlier.phase == BUNDLES and own.revision == earlier.revision):
            before = now.course.candidate if isinstance(now.course, AmendmentRound) else standing
            start = Start(scenario, before, most_turns)
        standing = now.plan if own.stands and now.plan else standing
        told.append(
            {
                "name": f"{_label(own)}: {phase_title(own.phase)}",
                "said": _sentence(now, start),
                "blocks": _blocks(now, start, accounts[:nth]),
                "stands": own.stands,
                "isPaid": own.stands and any(own.expenditures.values()),
                "pool": _pool(now.course, overview) if isinstance(now.course, Round) else None,
            }
        )
    return told


def phases_of(accounts: Sequence[RoundAccount]) -> list[tuple[str, str]]:
    """Return the title of each phase that was held, and what happens in it."""
    names = dict.fromkeys(now.summary.phase for now in accounts)
    return [PHASES.get(name, (name, "This phase is the mechanism's own.")) for name in names]


def rounds_table(accounts: Sequence[RoundAccount]) -> TextTable:
    rows = [
        [
            *(_label(own), phase_title(own.phase), "yes" if own.stands else "no"),
            "" if own.phase in PHASES else facts_of(own),
            *(who_pays(_paid(now)) if own.stands else "", figure(own.system_cost)),
        ]
        for now in accounts
        for own in [now.summary]
    ]
    return TextTable(["Round", "Phase", "Stands", "Facts", "Payments", "System cost"], rows, 5)


def _label(now: PhaseRoundSummary) -> str:
    return f"Revision {now.revision}, round {now.round}" if now.revision else f"Round {now.round}"


def _paid(now: RoundAccount) -> dict[str, float]:
    return in_cost(now.summary.expenditures, now.summary.kappa) | now.airlines_pay


def _sentence(now: RoundAccount, start: Start) -> str:
    if not now.plan:
        return "This round arrives at no plan."
    changed, own = counted(len(start.changes(now.plan)), "flight"), now.summary
    return (
        f"Its plan changes {changed}, and has a system cost of {figure(own.system_cost)}. Its κ is "
        f"{figure(own.kappa)}. The round {'stands' if own.stands else 'does not stand'}."
    )


def _blocks(now: RoundAccount, start: Start, earlier: Sequence[RoundAccount]) -> list[Block]:
    course, own = now.course, now.summary
    payments = payments_block(_paid(now), own.stands)
    if isinstance(course, AmendmentRound):
        return [*auctions.of_amendments(course, start), *payments]
    changes = start.changes(now.plan) if own.stands and now.plan else []
    moves = start.moves_block("The flights that it changes", changes)
    if isinstance(course, Round):
        return [*auctions.of_bundles(course, start), *payments, *moves]
    if own.phase == SWAPS:
        return [*messages.of_swaps(now, course, start), *payments]
    said = (
        m for each in (now, *earlier[::-1]) if isinstance(each.course, list) for m in each.course
    )
    offers = (m for m in said if isinstance(m, TaxedPlan) and own.phase == Taxing.name)
    offer = next(offers, None)
    return [*messages.of_messages(now, course, start, offer), *([] if offer else payments), *moves]


def _pool(now: Round, overview: Overview) -> dict[str, Any]:
    """Describe the proposals for a map. Their routes are base64, and empty unless they are few."""
    flights, before = len(overview.result.bundle), overview.result.baseline.costs.values()
    drawn = flights if flights <= FEW_FLIGHTS else 0
    return {
        "routes": [base64.b64encode(bundle[:drawn]).decode() for bundle in now.pool],
        "costs": [[*map(figure, (*costs, sum(costs)))] for costs in now.pool_costs],
        "shades": [
            [shade(own.change, overview.canvas) for own in map(between, before, costs)]
            for costs in now.pool_costs
        ],
        "proposals": [
            now.pool.index(now.proposals[at]) if at in now.proposals else None
            for at in range(len(now.coordination_factor))
        ],
        "outcome": now.outcome,
        "weights": [*map(figure, now.coordination_factor)],
    }
