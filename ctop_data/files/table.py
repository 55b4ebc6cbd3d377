"""The one table reader. It finds the header, matches columns by name and keeps row numbers."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import NamedTuple, TypeVar

from ctop_data import limits
from ctop_data.errors import Findings, InputError, nearest, quoted, some
from ctop_data.files import raw, spelling
from ctop_data.files.columns import Headings, Schema, key_of
from ctop_data.files.sheets import Frame, Line, Sheet, clean, sheets_of

T = TypeVar("T")
TableSource = Path | Frame

HEADER_WITHIN_ROWS = 50
_BLANKS = {"", "NA", "N/A", "#N/A", "NAN", "NAT", "<NA>", "NULL", "NONE", "-", "–", "—"}


@dataclass
class Table:
    file: Path | str
    headings: dict[str, str]  # by column: as the file spells it
    separator: str
    lines: list[Line]
    unused: dict[str, list[str]] = field(default_factory=dict)  # headings that might mean a column
    _date_orders: dict[str, spelling.DateOrder | None] = field(default_factory=dict)

    def __iter__(self) -> Iterator["Row"]:
        return (Row(self, number, cells) for number, cells in self.lines)

    @cached_property
    def places(self) -> dict[str, int]:
        return {column: place for place, column in enumerate(self.headings)}

    @cached_property
    def decimal_marks(self) -> set[str]:
        """The marks that some cell proves to be decimal."""
        proof = re.compile(r"[+-]?(?:\d+([.,])(?:\d\d?|\d{4,})|0([.,])\d+)")
        matches = (proof.fullmatch(cell) for _, cells in self.lines for cell in cells)
        return {match[1] or match[2] for match in matches if match}

    def decimal_mark(self, text: str) -> str | None:
        """The mark by which to read a cell like 1,234, or None if the table leaves it open."""
        if len(self.decimal_marks) == 1:
            return next(iter(self.decimal_marks))
        usual = "," if self.separator == ";" else "."
        return usual if usual in text else None

    def key(self, column: str) -> str:
        """Its heading as a schema would name it, or nothing if the table lacks it."""
        return key_of(self.headings.get(column, ""))

    def note_default(
        self, column: str, rows: Sequence[int], result: str, findings: Findings
    ) -> None:
        """Say that these rows had no value, and which unused columns might hold one."""
        if not rows:
            return
        heading = self.headings.get(column)
        lack = f"row {some(rows)} has no {heading}" if heading else f"has no column {column}"
        hint = ""
        if unused := self.unused.get(column):
            hint = (
                f"; {some(map(quoted, unused))} is not used, unless named by --columns {column}=..."
            )
        findings.note(f"{self.file}: {lack}, so {result}{hint}")

    def date_order(self, column: str) -> spelling.DateOrder | None:
        if column not in self._date_orders:
            texts = {cells[self.places[column]] for _, cells in self.lines}
            orders = {spelling.date_order(text) for text in texts} - {None}
            self._date_orders[column] = orders.pop() if len(orders) == 1 else None
        return self._date_orders[column]


class Row(NamedTuple):
    table: Table
    line: int
    cells: list[str]

    def error(self, problem: str, mend: str, column: str | None = None) -> InputError:
        heading = column and self.table.headings.get(column, column)
        return InputError(problem, mend, self.table.file, self.line, heading)

    @contextmanager
    def blaming(self, column: str) -> Iterator[None]:
        """Give this cell as the place of any InputError from inside."""
        try:
            yield
        except InputError as error:
            raise self.error(error.problem, error.mend, column) from None

    def get(self, column: str) -> str:
        """The cell's text, which is empty also if the table lacks the column."""
        place = self.table.places.get(column)
        return "" if place is None else self.cells[place]

    def has(self, column: str) -> bool:
        return self.get(column).upper() not in _BLANKS

    def text(self, column: str) -> str:
        if text := self.get(column):
            return text
        raise self.error("the cell is empty", "fill it in, or delete the row", column)

    def read(self, column: str, parse: Callable[[str], T]) -> T:
        text = self.text(column)
        try:
            return parse(text)
        except InputError as error:
            raise self.error(error.problem, error.mend, column) from None

    def number(self, column: str, low: float = -1e300, high: float = 1e300) -> float:
        value = self.read(column, self._number)
        if not low <= value <= high:
            mend = f"give a number from {low:g} to {high:g}"
            raise self.error(f"{value:g} is out of range", mend, column)
        return value

    def option(self, column: str) -> int:
        text = self.text(column)
        with suppress(InputError):
            if (value := self._number(text)).is_integer() and 1 <= value < 2**31:
                return int(value)
        raise self.error(f"{quoted(text)} is no option number", "options count from 1", column)

    def moment(self, column: str) -> spelling.Moment:
        return self.read(column, lambda text: spelling.moment(text, self.table.date_order(column)))

    def _number(self, text: str) -> float:
        twofold = text[-4:-3] in (".", ",")
        return spelling.number(text, self.table.decimal_mark(text) if twofold else ".")


def read_table(
    source: TableSource, schema: Schema, findings: Findings, own: Headings | None = None
) -> Table:
    data = source if isinstance(source, Frame) else raw.read_bytes(source)
    return parse_table(data, place_of(source), schema, findings, own)


def place_of(source: TableSource) -> Path | str:
    """What a message calls it."""
    return source.name if isinstance(source, Frame) else source


def parse_table(
    data: bytes | Frame,
    file: Path | str,
    schema: Schema,
    findings: Findings,
    own: Headings | None = None,
) -> Table:
    takes_headings, own = own is not None, own or Headings()
    chosen = own.of(schema)

    def fit(top: list[Line], at: int) -> tuple[int, ...]:
        found = schema.locate(top[at][1], chosen)
        return len(found.keys() & schema.required.keys()), len(top[at][1]) > 1

    sheet, (number, header) = _find_header(data, file, findings, fit)
    found, headings = schema.locate(header, chosen), [*map(clean, header)]
    own.met(schema, headings)
    first = {column: named[0][0] for column, named in found.items()}
    spare = [cell for at, cell in enumerate(headings) if at not in first.values()]
    if missing := [column for column in schema.required if column not in found]:
        column = missing[0]
        near = nearest(chosen.get(column, column), spare) or next(_alike(schema, column, spare), "")
        mend = f"add it, or rename {quoted(near)}" if near else "add it to the header row"
        if takes_headings:
            mend += f", or name its heading with --columns {column}=..."
        lacking = (chosen.get(column, column) for column in missing)
        raise InputError(f"there is no column {some(lacking)}", mend, file, number)
    picks = []
    for column, (best, *others) in found.items():
        if len(best) > 1:
            raise InputError(f"two columns are named {column}", "remove one", file, number)
        rivals = {headings[at]: None for named in others for at in named if at != best[0]}
        if rivals:
            picks.append(f"{column} from {headings[best[0]]} (not {some(rivals)})")
    if picks:
        findings.note(f"{file}: read {', '.join(picks)}")
    for heading in spare:
        if near := nearest(heading.lower(), schema.optional.keys() - found.keys(), 0.8) or "":
            findings.note(f"{file}: column {quoted(heading)} is not used; did you mean {near}?")
    table = _body(sheet, (number, header), first, file, schema.max_rows, findings)
    table.unused = {column: [*_alike(schema, column, spare)] for column in schema.alike}
    return table


def _alike(schema: Schema, column: str, headings: list[str]) -> Iterator[str]:
    pattern = schema.alike.get(column)
    return (heading for heading in headings if pattern and re.search(pattern, key_of(heading)))


def read_grid(source: TableSource, findings: Findings) -> Table:
    """A table whose headings are the user's own. The first column is called "" if it has none."""

    def fit(top: list[Line], at: int) -> tuple[int, ...]:
        widths = [max(i for i, cell in enumerate(cells, 1) if cell.strip()) for _, cells in top]
        padded = len(top[at][1]) == len(top[-1][1]) and widths[at] > widths[-1]  # an empty column
        return (padded or widths[at] == widths[-1]) and widths[at] > 1, widths[at] > 1, widths[at]

    path, data = place_of(source), source if isinstance(source, Frame) else raw.read_bytes(source)
    sheet, (number, header) = _find_header(data, path, findings, fit)
    named = [(clean(cell), at) for at, cell in enumerate(header) if clean(cell) or at == 0]
    if len({name.casefold() for name, _ in named}) < len(named):
        raise InputError("two columns have the same name", "rename one", path, number)
    return _body(sheet, (number, header), dict(named), path, limits.MAX_OPTIONS, findings)


def _find_header(
    data: bytes | Frame,
    file: Path | str,
    findings: Findings,
    fit: Callable[[list[Line], int], tuple[int, ...]],
) -> tuple[Sheet, Line]:
    """The first of the rows that fit best, over all ways to split the file."""
    candidates = []
    for sheet in sheets_of(data, file, findings):
        top: list[Line] = []
        with suppress(InputError):  # a wrong separator may garble the quoting
            filled = (line for line in sheet.lines() if "".join(line[1]).strip())
            top.extend(islice(filled, HEADER_WITHIN_ROWS))
        candidates += [(fit(top, at), sheet, line) for at, line in enumerate(top)]
    if not candidates:
        raise InputError("it holds no table", "give it a header row and rows below", file)
    _, sheet, header = max(candidates, key=lambda candidate: candidate[0])
    return sheet, header


def _body(
    sheet: Sheet,
    header: Line,
    places: dict[str, int],
    file: Path | str,
    max_rows: int,
    findings: Findings,
) -> Table:
    header_number, names = header
    headings = {column: clean(names[place]) for column, place in places.items()}
    repeated, skipped = list(headings.values()), []
    lines: list[Line] = []
    short: list[int] = []
    for number, cells in sheet.lines():
        if number <= header_number or not (whole := "".join(cells).strip()):
            continue
        is_short = bool(sheet.separator) and len(cells) <= max(places.values())
        cells += [""] * (len(names) - len(cells))
        kept = [clean(cells[place]) for place in places.values()]
        comment = whole.startswith("#") and len(names) > 1 and not "".join(cells[1:]).strip()
        if comment or (kept == repeated and len(kept) > 1 and not whole.isdigit()):
            skipped.append(number)
        elif sheet.separator and "".join(cells[len(names) :]).strip():
            mend = f"put quotation marks around any cell that holds {sheet.separator!r}"
            findings.fault(InputError("the row has more cells than the header", mend, file, number))
        elif len(lines) == max_rows:
            problem = f"it has more than the limit of {max_rows:,} rows"
            raise InputError(problem, "keep only the rows that you need", file, number)
        else:
            lines.append((number, kept))
            short += [number] * is_short
    if short:
        findings.note(f"{file}: row {some(short)} has too few cells; the last are read as empty")
    if skipped:
        findings.note(f"{file}: skipped a comment or repeated header in row {some(skipped)}")
    if not lines and not findings.faults:
        raise InputError("it has no rows below the header", "add some", file, header_number)
    return Table(file, headings, sheet.separator, lines)
