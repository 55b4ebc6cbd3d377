"""A transcript as a table: a row for each message and each foregone turn, with names."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import msgspec
import numpy as np

from broadcast.messages import (
    Amendments,
    Bids,
    Call,
    Message,
    Opening,
    Proposal,
    RoundStart,
    Selection,
    Verdict,
)
from ctop_data.cost.scratch import moves_between
from ctop_data.errors import InputError, counted, some
from ctop_data.scenario import Scenario
from dctop.mechanisms.swaps import SwapClaims, SwapOffer, Swaps
from regulator.record import Record
from taco.market import Round

if TYPE_CHECKING:
    import pandas as pd

MAX_FOREGONE = 2_000_000
_IN_COLUMNS = "sender", "sequence", "round", "turn"
_ANSWERS = {False: ("reject", "adopt"), True: ("not indifferent", "indifferent")}  # by being a poll


class _Line(NamedTuple):
    message: int | None
    phase: str
    round: int
    turn: int | None
    party: str
    kind: str
    foregone: bool
    says: str
    fields: dict[str, Any]


def transcript_table(
    scenario: Scenario, records: Iterable[Record], foregone: bool
) -> "pd.DataFrame":
    import pandas as pd

    rows: list[tuple[Any, ...]] = []
    for record in records:
        turns = sum(now.auction.ledger.turns for now in record.rounds if now.auction)
        if foregone and len(rows) + turns > MAX_FOREGONE:
            problem = f"it has more turns than the limit of {MAX_FOREGONE:,} for a table"
            raise InputError(problem, "leave out the foregone ones, with --no-foregone")
        revision = record.terms.revision and record.terms.revision.number
        rows += ((revision, *line) for line in _lines(scenario, record, foregone))
    table = pd.DataFrame(rows, columns=["revision", *_Line._fields])
    table = table.astype({"message": "Int64", "turn": "Int64"})
    return table if table.revision.notna().any() else table.drop(columns="revision")


def _lines(scenario: Scenario, whole: Record, foregone: bool) -> Iterator[_Line]:
    """Follow the messages again, since each is named by what came before it."""
    record, listed = whole.anew(), dict[int, int]()  # by round on bundles: the turns listed so far
    for place, message in enumerate(whole.messages, 1):
        phase = record.mechanism.phases[len(record.referees) - 1].name if record.referees else ""
        number = record.round_of(message)
        turn = message.turn if isinstance(message, Selection | Bids) else None
        fields, kind = _named(message, record, scenario), type(message).__name__
        yield _Line(place, phase, number, turn, message.sender, kind, False, _said(fields), fields)
        record.follow(message)
        for now in record.rounds[-1:] if foregone else ():
            first = listed.get(now.number, 0) + isinstance(message, Selection)
            selections = now.auction.ledger.selections if now.auction else []
            named = [_selected(now, at, record) for at in range(len(now.pool))]
            said, listed[now.number] = [*map(_said, named)], len(selections)
            for turn, option in enumerate(selections[first:], first):
                party = record.terms.centres[now.bidders[turn % len(now.bidders)]]
                words = said[option], named[option]
                yield _Line(None, phase, number, turn, party, "Selection", True, *words)


def _named(message: Message, record: Record, scenario: Scenario) -> dict[str, Any]:
    """A message's own fields, with names in place of indices. `record` has yet to take it in."""
    centres, model = record.terms.centres, record.model

    def changes(plan: bytes) -> dict[str, list[int]]:
        return _flights(moves_between(record.referees[-1].plan, plan, model.flights), scenario)

    match message:
        case Opening():
            return {"mechanism": record.terms.mechanism_name, "centres": [*centres]}
        case RoundStart() | Call():
            weights = dict(zip(centres, message.coordination_factor, strict=True))
            return {"kappa": message.kappa, "weights": weights}
        case Proposal():
            return {"bundle": _Plan(changes(message.bundle))}
        case Selection():
            return _selected(record.rounds[-1], message.option, record)
        case Verdict():
            return {"settled": message.settled, "final": message.final}
        case Amendments():
            return {"amendments": [_Plan(_flights(each, scenario)) for each in message.amendments]}
        case SwapOffer() | Swaps():
            return {"moves": _Plan(_flights(message.moves, scenario))}
        case SwapClaims():
            moves = zip(vars(record.referees[-1])["offer"], message.grades, strict=True)
            return {"grades": {scenario.flights[move.flight]: n for move, n in moves if n}}
        case Bids():
            now, answers = record.amendment_rounds[-1], dict[str, str]()
            for at, answer in zip(
                now.auctions.open if now.auctions else (), message.answers, strict=True
            ):
                name = "+".join(_flights(now.items[at].amendment, scenario))
                answers[name] = _ANSWERS[bool(now.items[at].lot.ledger.cycle)][answer]
            return {"answers": answers}
    shown = _IN_COLUMNS[: 2 if record.referees[-1].is_checked else None]
    fields = _plain_fields(message, record.referees[-1].plan, model.allows, scenario)
    return {name: value for name, value in fields.items() if name not in shown}


def described(message: Message, before: bytes, scenario: Scenario) -> str:
    """Put a message of a user's phase into words. A plan is given by its changes to `before`."""
    counts = np.diff(scenario.options.flight_start)

    def is_plan(value: bytes) -> bool:
        return len(value) == len(before) and all(np.frombuffer(value, "u1", len(counts)) < counts)

    return _said(_plain_fields(message, before, is_plan, scenario))


def _plain_fields(
    message: Message, before: bytes, is_plan: Callable[[bytes], bool], scenario: Scenario
) -> dict[str, Any]:
    return {
        name: _Plan(_flights(moves_between(before, value, len(scenario.flights)), scenario))
        if isinstance(value, bytes) and is_plan(value)
        else msgspec.to_builtins(value, builtin_types=(bytes,))
        for name, value in vars(message).items()
        if name not in _IN_COLUMNS[:2]
    }


class _Plan(dict[str, list[int]]):
    """The flights that a plan or an amendment changes, each with its option and its delay."""


def _selected(now: Round, option: int, record: Record) -> dict[str, Any]:
    proposers = sorted(at for at, bundle in now.proposals.items() if bundle == now.pool[option])
    return {"bundle_of": [record.terms.centres[at] for at in proposers]}


def _flights(moves: Iterable[Sequence[int]], scenario: Scenario) -> dict[str, list[int]]:
    number, start = scenario.options.number, scenario.options.flight_start
    return {scenario.flights[at]: [int(number[start[at] + nth]), delay] for at, nth, delay in moves}


def _said(fields: Mapping[str, Any]) -> str:
    return "; ".join(
        f"{name.replace('_', ' ')} {_in_words(value)}" for name, value in fields.items()
    )


def _in_words(value: Any) -> str:
    match value:
        case _Plan():
            each = (
                f"{name} to {n}{f' +{late} min' if late else ''}"
                for name, (n, late) in value.items()
            )
            return f"({counted(len(value), 'change')}: {some(each, 3)})" if value else "(no change)"
        case Mapping():
            return some(f"{name} {_in_words(own)}" for name, own in value.items())
        case list() | tuple():
            return (
                some(map(_in_words, value), 3 if value and isinstance(value[0], _Plan) else 8)
                or "none"
            )
        case bool():
            return "yes" if value else "no"
        case float():
            return f"{value:.4g}"
        case bytes():
            return value[:16].hex() + ("..." if value[16:] else "")
    return str(value)
