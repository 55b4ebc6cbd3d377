"""Hold a roll's negotiations, or read a finished run of either kind from its folder."""

from collections.abc import Iterator

import msgspec

from broadcast.messages import Revision, Terms
from ctop_data.cost.model import CostModel
from dctop.rolls.day import Day, Revised
from dctop.rolls.result import Log, Roll
from dctop.runs.folder import RunFolder
from dctop.runs.negotiation import Negotiation
from dctop.runs.progress import Watch
from dctop.runs.result import Finished
from dctop.runs.transcripts import has_ended, replayed
from regulator.policies import Policy
from regulator.record import Record


def conduct(negotiation: Negotiation, day: Day, watch: Watch | None) -> Finished:
    """Revisions that the folder holds go before the centres again, who check them as they read."""
    head, folder = negotiation.head, negotiation.folder
    with negotiation.parties(day.first_model(), watch) as hold:

        def checked_and_held(terms: Terms, model: CostModel) -> Record:
            if folder:
                record = Record(terms, model, negotiation.own.policy)
                replayed(folder.transcript_of(terms), record, finished=False)
            return hold(terms, model)

        log = Log(day, day.revised(head.terms, checked_and_held), watch)
    finished = negotiation.concluded(log.finished(head.settings()))
    known = {name: own for name, own in negotiation.reserves.items() if not isinstance(own, str)}
    if len(known) < len(negotiation.reserves):
        return finished
    assert isinstance(finished.result, Roll)
    return finished.having(drained=finished.result.drained_of(known))


def is_over(folder: RunFolder, policy: Policy | None) -> bool:
    if not folder.head.roll:
        return folder.record(policy, finished=False).stage == "over"
    last = Revision(len(day_of(folder).revisions.times), (), ())
    return has_ended(
        folder.transcript_of(msgspec.structs.replace(folder.head.terms, revision=last))
    )


def stored(folder: RunFolder, policy: Policy | None = None, fly: bool = True) -> Finished:
    """With the flown check, if the run had one and it is wanted."""
    head = folder.head
    if head.roll:
        day = day_of(folder)
        finished = Log(day, stored_revisions(folder, day, policy)).finished(head.settings())
    else:
        finished = Finished.of(folder.scenario, folder.record(policy), head.settings())
    folder.check(finished.result)
    return finished.with_flown() if fly and head.fly else finished


def stored_revisions(
    folder: RunFolder, day: Day, policy: Policy | None = None
) -> Iterator[Revised]:
    def read(terms: Terms, model: CostModel) -> Record:
        return replayed(folder.transcript_of(terms), Record(terms, model, policy))

    return day.revised(folder.head.terms, read)


def day_of(folder: RunFolder) -> Day:
    assert folder.head.roll
    return Day(folder.scenario, folder.head.roll)
