"""Follow a negotiation while it lasts."""

import time
from collections.abc import Callable
from typing import NamedTuple

from dctop.mechanisms.built_in import OVERSEEN_PHASES
from dctop.runs.summaries import Step, amendment_round_of, phase_rounds_of, summary_of
from regulator.record import Record


class Progress(NamedTuple):
    """Where a negotiation stands.

    `closed` is set once for each round that has its verdict, or in a roll for each revision.
    """

    round: int
    stage: str
    awaited: list[str]
    closed: Step | None


Watch = Callable[[Progress], None]
_BOOKED_AS = {"opening": "start", "search": "search", "auction": "auction", "poll": "auction"}
_BOOKED_AS |= {"offers": "search", "bidding": "auction"}
_BOOKED_AS |= dict.fromkeys(["update", "call", "reports", "over"], "oversight")


def reporter(watch: Watch | None, of_rounds: bool = True) -> Callable[[Record], None]:
    """Make a watcher of the record that passes `Progress` on to a user's `watch`."""
    told = 0

    def report_progress(record: Record) -> None:
        nonlocal told
        if watch:
            now, bundles = (record.number, record.stage, record.awaited()), len(record.closed)
            amended = [own for own in record.amendment_rounds if own.settled is not None]
            for index in range(told, bundles) if of_rounds else ():
                watch(Progress(*now, summary_of(record, index)))
            for own in amended[max(0, told - bundles) :] if of_rounds else ():
                watch(Progress(*now, amendment_round_of(record, own)))
            told = bundles + len(amended)
            for row in phase_rounds_of(record) if of_rounds and not record.turns else ():
                if row.phase not in OVERSEEN_PHASES:
                    watch(Progress(*now, row))
            watch(Progress(*now, None))

    return report_progress


class Stopwatch:
    """A watcher that books the time between its calls to the stage that the record was in.

    All of a user's own phase counts as search.
    """

    def __init__(self) -> None:
        self._seconds = dict.fromkeys(_BOOKED_AS.values(), 0.0)
        self._stage = "start"
        self._started = self._last = time.perf_counter()

    def __call__(self, record: Record) -> None:
        now = time.perf_counter()
        self._seconds[self._stage] += now - self._last
        self._stage, self._last = _BOOKED_AS.get(record.stage, "search"), now

    def timings(self) -> dict[str, float]:
        return self._seconds | {"total": time.perf_counter() - self._started}
