"""The parts from which a round's story is made. The page's script draws them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ctop_data.cost.scratch import moves_between
from ctop_data.program.plans import delays_of
from ctop_data.scenario import Scenario
from dctop.reports.words.text import TextTable, payment

Block = dict[str, Any]


def table_block(
    title: str, note: str, table: TextTable, opens: Sequence[list[Block]] = ()
) -> Block:
    """Make a table. With `opens`, each row has further blocks, which a reader can ask for."""
    return {"title": title, "note": note, **table.trimmed()._asdict(), "opens": opens}


def payments_block(paid: Mapping[str, float], stands: bool) -> list[Block]:
    rows = [[name, said] for name, own in paid.items() if (said := payment(own))]
    note = "In units of cost." if stands else "This round does not stand, so these are not made."
    return [table_block("Payments", note, TextTable(["Party", "Payment"], rows, 1))] if rows else []


@dataclass(frozen=True)
class Start:
    """The plan that stands as a round begins, from which its changes to flights are told."""

    scenario: Scenario
    plan: bytes
    most_turns: int  # to list of one auction

    def changes(self, other: bytes) -> Sequence[Sequence[int]]:
        return moves_between(self.plan, other, len(self.scenario.flights))

    def moves_block(self, title: str, moves: Iterable[Sequence[int]]) -> list[Block]:
        """List flights, each with the position of its option and its delay, before and after."""
        delays = delays_of(self.plan, len(self.scenario.flights)).tolist()
        rows = [[at, self.plan[at], delays[at], int(nth), int(late)] for at, nth, late in moves]
        return [{"title": title, "moves": rows}] if rows else []

    def is_listed(self, turn: int, turns: int) -> bool:
        """Whether a turn, counted from 1, is listed. A long auction shows its start and its end."""
        return turn <= self.most_turns / 2 or turn > turns - self.most_turns / 2

    def left_out(self, turns: int) -> str:
        gap = (
            f" Of its {turns:,} turns, those in the middle are left out; dctop transcript has all."
        )
        return gap if turns > self.most_turns else ""
