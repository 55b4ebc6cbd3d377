"""Tell a round that has no auction: a planner's, one of airlines' swaps, or a user's own."""

from collections.abc import Sequence

from broadcast.messages import TYPICAL_RESERVE, Message
from ctop_data.errors import some
from dctop.mechanisms.declarations import BlindPlan, ToldPlan
from dctop.mechanisms.swaps import SwapClaims, SwapOffer, SwapRuling, Swaps
from dctop.mechanisms.taxes import Ruling, TaxedPlan
from dctop.reports.story.blocks import Block, Start, table_block
from dctop.reports.words.text import TextTable, figure, payment
from dctop.runs.accounts import RoundAccount
from dctop.runs.summaries import in_cost
from dctop.runs.transcript_rows import described


def of_messages(
    now: RoundAccount, messages: Sequence[Message], start: Start, offer: TaxedPlan | None
) -> list[Block]:
    """List who said what. With a planner's latest `offer`, show how each payment comes about."""
    rows = [row for message in messages for row in _rows(message, start)]
    said = TextTable(["Party", "What it says"], rows, labels=2)
    again = "The planner's last plan and taxes are put to the centres again, at a lower κ."
    note = again if offer and offer not in messages else ""
    return [table_block("Messages", note, said), *([_taxes(now, offer, start)] if offer else [])]


def _rows(message: Message, start: Start) -> list[list[str]]:
    declared = ["each centre", "It declares its concerns to the planner, in a sealed message."]
    match message:
        case BlindPlan():
            return [[message.sender, "It announces the best plan that it finds by public costs."]]
        case ToldPlan() | TaxedPlan():
            taxes = ", and each centre's tax" if isinstance(message, TaxedPlan) else ""
            said = f"It announces the best plan that it finds with those concerns{taxes}."
            return [declared, [message.sender, said]]
        case Ruling(stands=stands, halved=halved):
            then = "κ is lowered, and the same payments will take fewer trading units"
            then = f"the declarations of {some(halved)} will count for less" if halved else then
            said = "All can pay, so the plan stands." if stands else f"Not all can pay, so {then}."
            asked = "It tells the regulator whether it can pay, in a sealed message."
            return [["each centre that pays", asked], [message.sender, said]]
    return [
        [
            message.sender,
            f"{type(message).__name__}: {described(message, start.plan, start.scenario)}",
        ]
    ]


def _taxes(now: RoundAccount, offer: TaxedPlan, start: Start) -> Block:
    paid = in_cost(now.summary.expenditures, now.summary.kappa)
    scale = now.public_reserve / TYPICAL_RESERVE
    columns = zip(start.scenario.centres, now.added_costs, offer.taxes, offer.refunds, strict=True)
    rows = [
        [name, figure(added), *map(payment, (scale * tax, -scale * refund, paid[name]))]
        for name, added, tax, refund in columns
    ]
    headings = "Public cost added to the blind plan's", "Its own tax", "Share of the others' taxes"
    note = (
        "In units of cost. The planner also makes a plan without each centre's declaration. The "
        "centre's tax is how much better off the others would be under that plan. Under "
        "compensate, the tax is lowered by the public cost that the others' concerns put on the "
        "centre, and so the centre may receive. Every tax, whether paid or received, is then "
        "shared among the other centres."
    )
    return table_block("Taxes", note, TextTable(["Centre", *headings, "Together"], rows, 1))


def of_swaps(now: RoundAccount, messages: Sequence[Message], start: Start) -> list[Block]:
    """List each airline's turn, which opens the flights that it moved."""
    turns: dict[str, list[Message]] = {}
    for message in messages:
        if isinstance(message, SwapOffer | Swaps):
            turn = turns.setdefault(message.sender, [])
        turn.append(message)
    rows, opens = [], []
    for airline, turn in turns.items():
        offered = [len(own.moves) for own in turn if isinstance(own, SwapOffer)]
        claims = some(own.sender for own in turn if isinstance(own, SwapClaims) and any(own.grades))
        is_void = any(isinstance(own, SwapRuling) and not own.stands for own in turn)
        made = [m for own in turn if isinstance(own, Swaps) and not is_void for m in own.moves]
        paid = "cannot pay" if is_void else payment(now.airlines_pay.get(airline, 0))
        if made or any(offered) or is_void:
            rows.append([airline, claims, some(map(figure, offered)), figure(len(made)), paid])
            opens.append(start.moves_block(f"The flights that {airline} moved", made))
    headings = ["Airline", "Centres that claim harm", "Moves offered", "Moves made", "Payment"]
    note = (
        "An airline offers moves of its own flights, and makes those that are worth their price. "
        "Choose one to see its flights. Those that ask for nothing are left out."
    )
    return [table_block("Turns", note, TextTable(headings, rows, 2), opens)] if rows else []
