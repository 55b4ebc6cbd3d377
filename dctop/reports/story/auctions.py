"""Tell a round of the paper's auction, or of amendments, turn by turn."""

from collections import Counter

from ctop_data.concerns.amendments import Amendment
from ctop_data.errors import some
from dctop.reports.story.blocks import Block, Start, table_block
from dctop.reports.words.text import TextTable, figure, who_pays
from dctop.runs.summaries import in_cost
from taco.amending import AmendmentRound, Item
from taco.market import Round
from taco.side_by_side import CHANGE

_ENDINGS = {
    "unanimous": "It ends because all have selected the same plan.",
    "indifferent": "It ends because all say that the plans still in play are equally good to them.",
    "limit": "It reaches the limit on turns, and has no outcome.",
}
_ANSWERS = {
    False: ("against", "for"),
    True: ("wants to go on", "no longer minds"),
}  # by being a poll
_NOBODY = "nobody pays"
_BIDDING = (
    "Each answer for the amendment is also an offer to pay the others for it, and each answer "
    "against it asks for more. If all are for it at once, the offers cancel and nobody pays."
)


def of_bundles(now: Round, start: Start) -> list[Block]:
    """List the plans that were proposed, and the turns of their auction."""
    assert now.auction
    centres, ledger = start.scenario.centres, now.auction.ledger
    proposers = [[centres[at] for at in now.bidders if now.proposals[at] == p] for p in now.pool]
    names, selected = [f"{own[0]}'s plan" for own in proposers], Counter(ledger.selections)
    proposals = [
        [
            *(names[at], some(proposers[at]), "yes" if at == now.outcome else "no"),
            *map(figure, (len(start.changes(plan)), sum(now.pool_costs[at]), selected[at])),
        ]
        for at, plan in enumerate(now.pool)
    ]
    turns = []
    for again in now.auction.replay():
        if start.is_listed(again.turns, ledger.turns):
            option, bidders = again.selections[-1], [centres[at] for at in now.bidders]
            units = {n: -again.net(at)[option] / again.scale for at, n in enumerate(bidders)}
            owed = in_cost(units, now.kappa)
            bidder = bidders[(again.turns - 1) % again.agents]
            turns.append([str(again.turns), bidder, names[option], who_pays(owed) or _NOBODY])
    headings = ["Plan", "Proposed by", "Wins", "Flights changed", "System cost", "Times selected"]
    note = (
        "In turn, each centre selects the plan that suits it best. That raises what it would pay "
        f"the others if this plan won. {_ENDINGS[ledger.ending or 'limit']}"
    )
    said = TextTable(["Turn", "Centre", "Selects", "If that plan won now"], turns, 4)
    return [
        table_block("Proposals", "", TextTable(headings, proposals, 3)),
        table_block("The auction", note + start.left_out(ledger.turns), said),
    ]


def of_amendments(now: AmendmentRound[Amendment], start: Start) -> list[Block]:
    """List the amendments that were auctioned. Each opens its flights and its bids."""
    centres = start.scenario.centres
    bids: list[list[list[str]]] = [[] for _ in now.items]
    for (at, agent, _, is_poll, yes), lot in now.auctions.replay() if now.auctions else ():
        if start.is_listed(lot.turns, now.items[at].lot.turns):
            units = {name: -lot.lead(nth) for nth, name in enumerate(centres)}
            owed = who_pays(in_cost(units, now.kappa))
            bids[at].append(
                [str(lot.turns), centres[agent], _ANSWERS[is_poll][yes], owed or _NOBODY]
            )
    rows, opens = [], []
    for item, own in zip(now.items, bids, strict=True):
        units = {name: float(item.lot.expenditure(at)) for at, name in enumerate(centres)}
        paid = in_cost(units, now.kappa)
        flights = some((start.scenario.flights[move[0]] for move in item.amendment), 3)
        outcome = _outcome(item, bool(now.settled))
        rows.append([flights, centres[item.proposer], outcome, who_pays(paid)])
        rows[-1].append(figure(item.public_change))
        said = TextTable(["Turn", "Centre", "Says", "If it were adopted now"], own, 4)
        opens.append(start.moves_block("What it changes", item.amendment))
        opens[-1].append(table_block("Its bids", _BIDDING + start.left_out(item.lot.turns), said))
    headings = ["Flights", "Offered by", "Outcome", "Payments", "Adds to the system cost"]
    note = (
        "Choose one to see its flights and bids. Each is priced by itself, so their costs do not "
        "add up exactly to the round's."
    )
    return (
        [table_block("The amendments", note, TextTable(headings, rows, 4), opens)] if rows else []
    )


def _outcome(item: Item[Amendment], stands: bool) -> str:
    if item.lot.is_adopted:
        return "adopted" if stands else "won, but void"
    return "rejected as too costly" if item.lot.ledger.outcome == CHANGE else "rejected"
