"""A table of costs, with a row for each agent and a column for each option."""

from contextlib import suppress

from ctop_data.errors import Findings, InputError, quoted, some
from ctop_data.files import spelling
from ctop_data.files.tables.reader import TableSource, read_grid
from ctop_data.files.tables.table import Table

_AGENT_HEADINGS = (
    "agent",
    "agents",
    "artcc",
    "centre",
    "center",
    "bidder",
    "player",
    "party",
    "name",
)


def read_costs(source: TableSource, findings: Findings) -> dict[str, dict[str, float]]:
    """Read costs by agent and then by option. A column with no number in it is no option."""
    table = read_grid(source, findings)
    findings.raise_first()
    numberless = [c for c in table.headings if not any(_is_number(row.get(c)) for row in table)]
    agent_column = _agent_column(table, numberless)
    if unused := [column for column in numberless if column != agent_column]:
        findings.note(
            f"{table.file}: column {some(map(quoted, unused))} holds no numbers, and is not used"
        )
    if not (
        options := [
            column for column in table.headings if column not in (agent_column, "", *numberless)
        ]
    ):
        raise InputError("it has no option", "add a column of costs for each", table.file)
    costs: dict[str, dict[str, float]] = {}
    for row in table:
        if (agent := row.text(agent_column)) in costs:
            raise row.error(
                f"{quoted(agent)} has a row already", "give each agent one", agent_column
            )
        if agent.casefold() in ("total", "totals", "sum"):
            raise row.error(
                "this looks like a sum", "delete the row, or rename the agent", agent_column
            )
        costs[agent] = {option: row.number(option, -1e100, 1e100) for option in options}
    return costs


def _agent_column(table: Table, numberless: list[str]) -> str:
    """Find the column of agents. Numbers count only under such a heading, or as a row count."""
    first = next(iter(table.headings))
    named = [c for name in _AGENT_HEADINGS for c in table.headings if table.key(c) == name]
    cells = [row.get(first) for row in table]
    counts = cells in ([str(start + at) for at in range(len(cells))] for start in (0, 1))
    if named or first in numberless or not all(map(_is_number, cells)):
        return named[0] if named else first
    for column in numberless:
        if len({row.get(column) for row in table} - {""}) == len(cells):
            return column
    if table.key(first) in ("", "id") or (counts and len(cells) > 2):
        return first
    problem = "it holds numbers, not the agents' names"
    raise InputError(
        problem, "add a column agent, or give it that heading", table.file, column=first
    )


def _is_number(text: str) -> bool:
    with suppress(InputError):
        spelling.number(text)
        return True
    return False
