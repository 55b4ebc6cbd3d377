"""The regulator as a state machine. `speak` is the paper's Algorithm 1, from the regulator's side.

It never picks a bundle. All that it keeps is public, but for the current round's sealed reports,
which the centres repeat until the next round starts. So it too recovers by reading the log.
"""

from collections.abc import Iterable

from broadcast.codec import MessageError
from broadcast.messages import (
    REGULATOR,
    AnyMessage,
    Call,
    Exclusion,
    Opening,
    Report,
    RoundStart,
    Terms,
    Verdict,
)
from ctop_data.cost.model import CostModel
from regulator import amend
from regulator.policies import Policy, normalised
from regulator.record import Record


class Regulator:
    name = REGULATOR

    def __init__(self, terms: Terms, model: CostModel, policy: Policy | None = None) -> None:
        self._terms = terms
        self._record = Record(terms, model, policy)
        self._reports: dict[str, Report] = {}
        self._silent: set[str] = set()

    @property
    def finished(self) -> bool:
        return self._record.stage == "over"

    def observe(self, message: AnyMessage) -> None:
        self._record.apply(message)

    def receive(self, report: Report) -> None:
        """Take a sealed report, which may come early, late or twice."""
        with_multiple = report.short and self._terms.reports == "exact"
        if with_multiple != (report.multiple is not None) or (report.multiple or 1) < 1:
            raise MessageError("the report is not in the form that the terms ask for")
        held = self._reports.get(report.sender)
        if held is None or held.sequence < report.sequence:
            self._reports[report.sender] = report

    def give_up_on(self, names: Iterable[str]) -> None:
        """Under guard, mark centres as silent, on the word of the runtime and its clock."""
        self._silent.update(names if self._terms.guarded else ())

    def missing(self) -> list[str]:
        """The centres whose report of this round, which is its sequence number, holds things up.

        The verdict needs the reports, and so does the next w. After a restart between the two, they
        must therefore come again, except under guard, where w does not heed them.
        """
        record, now = self._record, self._record.number
        wanted = record.stage == "reports" or (record.stage == "update" and not self._terms.guarded)
        wanted |= record.stage == "call" and bool(record.amending)
        if not (now and wanted) or self._exclusion():
            return []
        heard = {name for name, report in self._reports.items() if report.sequence == now}
        return [name for name in self._terms.centres if name not in {*heard, *record.exclusions}]

    def speak(self) -> list[AnyMessage]:
        """What the regulator owes the bus now, if anything."""
        record, terms = self._record, self._terms
        if exclusion := self._exclusion():
            return [exclusion]
        if record.awaited() != [REGULATOR] or self.missing():
            return []
        header, number = (REGULATOR, record.sent[REGULATOR]), record.number
        if record.stage == "opening":
            return [Opening(*header, terms)]

        if record.amending or record.stage == "call":
            return [self._on_amendments(header)]

        # The auction has ended. The round is settled if nobody falls short.
        shortfalls = [self._shortfall(name) for name in terms.centres] if number else []
        if record.stage == "reports":
            settled = record.rounds[-1].outcome is not None and not any(shortfalls)
            return [Verdict(*header, number, settled, final=record.would_end(settled))]

        # It goes on: w ← w + s̄. On each RoundStart the centres propose, and run TACo on the pool.
        assert record.rulings
        kappa, factor = record.rulings.opening(terms.kappa, record.closed, normalised(shortfalls))
        return [RoundStart(*header, number + 1, kappa, factor)]

    def _on_amendments(self, header: tuple[str, int]) -> Verdict | Call:
        """Settle a round of amendments if nobody falls short, or call the next."""
        record, agreed = self._record, self._record.agreement()
        assert agreed
        shortfalls = [*map(self._shortfall, self._terms.centres)] if record.amending else []
        if record.stage == "reports":
            settled = not any(shortfalls)
            return Verdict(*header, record.number, settled, final=record.would_end(settled))
        ruling = amend.next_terms(self._terms, record.amendment_rounds, normalised(shortfalls))
        return Call(*header, record.number + 1, *ruling, agreed.number)

    def _shortfall(self, name: str) -> float:
        """A centre's reported shortfall. An excluded one is short of whatever it would pay."""
        record, report = self._record, self._reports.get(name)
        if name in record.exclusions or report is None:
            return float(record.rounds[-1].expenditure(self._terms.centres.index(name)) > 0)
        return shortfall(report)

    def _exclusion(self) -> Exclusion | None:
        """The exclusion that is due, if any: the silent first, then stallers. One centre stays."""
        record, number = self._record, len(self._record.rounds)
        present = [name for name in self._terms.centres if name not in record.exclusions]
        if not (self._terms.guarded and record.stage in ("search", "reports") and len(present) > 1):
            return None
        header = REGULATOR, record.sent[REGULATOR], number
        for name in present:
            if name in self._silent:
                return Exclusion(*header, name, "silent")
        heard = {name for name, report in self._reports.items() if report.sequence == number}
        if record.stage == "reports" and record.is_strict(number) and heard.issuperset(present):
            for name in filter(self._shortfall, present):
                return Exclusion(*header, name, "stalling")
        return None


def shortfall(report: Report) -> float:
    """s = max(0, e − R)/R. Where reports say only "short", every shortfall counts as 1."""
    if report.multiple is None:
        return float(report.short)
    return max(report.multiple - 1, 1e-16)  # e/R may round to 1 though e exceeds R
