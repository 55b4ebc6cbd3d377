"""What the one machine in `trials.py` runs: an experiment, or one of the five preset studies."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import ClassVar, Generic, TypeVar

import msgspec

from dctop.studies.cells import Cell, Searches, Trial
from dctop.studies.draws import Draw
from dctop.studies.head import StudyHead

Head = TypeVar("Head", bound=msgspec.Struct)
Rows = Iterable[Sequence[object]]

FLIGHTS_PER_BATCH = 300  # ten trials of the paper's size: a task's overhead is then slight


@dataclass(frozen=True)
class Study(Generic[Head]):
    """Some cells, and the rows that a trial of them gives. It is sent to the workers once.

    The head, which is stored as study.json, has all that the rows depend on.
    """

    head: Head
    cells: dict[str, Cell]  # by label
    text_columns: ClassVar[Sequence[str]] = ()

    @classmethod
    def columns_of(cls, head: Head) -> Sequence[str]:
        """The columns of trials.csv, of which the first is the trial's number."""
        raise NotImplementedError

    def rows(self, trial: int) -> Rows:
        raise NotImplementedError

    def trial(self, cell: str, number: int, searches: Searches | None = None) -> Trial:
        """A cell at the draw that has this number."""
        assert isinstance(self.head, StudyHead)
        shared = {} if searches is None else searches
        return Trial(self.cells[cell], Draw.of(self.head, number), number, shared)

    @property
    def rows_per_trial(self) -> int:
        return 1

    @property
    def trials_per_batch(self) -> int:
        return max(1, FLIGHTS_PER_BATCH // max(self.first.model.flights, 30))

    @property
    def first(self) -> Cell:
        return next(iter(self.cells.values()))

    @property
    def own_code(self) -> list[object]:
        return [code for cell in self.cells.values() for code in cell.own.objects()]
