"""Hold a roll's negotiations, or read a finished run of either kind from its folder."""

import math
from collections.abc import Iterator
from contextlib import suppress

import msgspec

from broadcast.messages import Revision, Terms
from ctop_data.cost.model import CostModel
from ctop_data.errors import InputError
from ctop_data.files.bundles import BundleReader
from ctop_data.program.plans import plan_of
from dctop import folders
from dctop.rolls import seals
from dctop.rolls.day import Day, Revised
from dctop.rolls.result import Hindsight, RevisionLog, Roll
from dctop.runs.folder import RESULT_FILE, RunFolder
from dctop.runs.negotiation import Negotiation
from dctop.runs.own_code import OwnCode
from dctop.runs.progress import Watch
from dctop.runs.result import Finished, Result, finished_of, result_of
from dctop.runs.transcripts import has_ended, replayed
from regulator.record import Record


def conduct(negotiation: Negotiation, day: Day, watch: Watch | None) -> Finished[Roll]:
    """Hold each of a day's revisions, and give the roll.

    Revisions that the folder holds go before the centres again, who check them as they read.
    """
    head, folder = negotiation.head, negotiation.folder
    with negotiation.parties(day.first_model(), watch) as hold:

        def checked_and_held(terms: Terms, model: CostModel) -> Record:
            if not folder:
                return hold(terms, model)
            file, record = folder.transcript_of(terms), negotiation.own.record(terms, model)
            if replayed(file, record, finished=False).stage == "over":
                seals.check(folder, terms, required=False)
            record = hold(terms, model)
            seals.seal(folder, terms)
            return record

        log = RevisionLog(day, day.revised(head.terms, checked_and_held), watch)
    finished = negotiation.concluded(log.finished(head.settings(), _hindsight(day, folder)))
    known = negotiation.known_reserves
    return finished.having(drained=finished.result.drained_of(known)) if known else finished


def stored_if_over(folder: RunFolder, day: Day | None, own: OwnCode) -> Finished[Result] | None:
    """What a folder's transcripts give, or None if there is still something to negotiate."""
    if day:
        last = Revision(len(day.revisions.times), (), ())
        terms = msgspec.structs.replace(folder.head.terms, revision=last)
        is_over = seals.fits(folder, terms) or (  # an older roll has no seals
            has_ended(folder.transcript_of(terms)) and not seals.is_missing(folder, terms)
        )
    else:  # the replay also names any fault before a party starts
        is_over = not folder.record(own, finished=False).turns
    return stored(folder, own, day=day) if is_over else None


def stored(
    folder: RunFolder,
    own: OwnCode,
    only_the_plan: bool = False,
    day: Day | None = None,
) -> Finished[Result]:
    """What a folder's transcripts give. `only_the_plan` spares the flown check and hindsight."""
    head = folder.head
    finished: Finished[Result]
    if head.roll:
        day = day or day_of(folder)
        log = RevisionLog(day, stored_revisions(folder, day, own))
        finished = log.finished(head.settings(), _hindsight(day, folder, solve=not only_the_plan))
    else:
        finished = finished_of(folder.scenario, folder.record(own), head.settings())
    folder.check(finished.result)
    return finished.with_flown() if head.fly and not only_the_plan else finished


class _CutShortError(Exception):
    """Carries the record of a revision that is not over, after which there can be no other."""


def stored_revisions(
    folder: RunFolder, day: Day, own: OwnCode, finished: bool = True
) -> Iterator[Revised]:
    """Replay a roll's revisions from their transcripts, checking each one's seal."""

    def read(terms: Terms, model: CostModel) -> Record:
        record = replayed(folder.transcript_of(terms), own.record(terms, model), finished=finished)
        if record.turns:
            raise _CutShortError(record)
        seals.check(folder, terms, required=finished)
        return record

    return day.revised(folder.head.terms, read)


def stored_records(folder: RunFolder, own: OwnCode) -> Iterator[Record]:
    """Replay a run, or each revision of a roll. If it has not finished, the last is cut short."""
    is_finished = (folder.path / RESULT_FILE).exists()
    if not folder.head.roll:
        if not (record := folder.record(own, finished=is_finished)).turns:
            folder.check(result_of(folder.scenario, record, {}))
        yield record
        return
    try:
        yield from (
            now.record for now in stored_revisions(folder, day_of(folder), own, is_finished)
        )
    except _CutShortError as cut:
        yield cut.args[0]


def day_of(folder: RunFolder) -> Day:
    assert folder.head.roll
    return Day(folder.scenario, folder.head.roll)


def _hindsight(day: Day, folder: RunFolder | None, solve: bool = True) -> Hindsight:
    """The plan of hindsight, as the folder states it or solved now.

    If it is not stated and `solve` is off, the FAA's plan stands in.
    """
    scenario, rationing = day.scenario, day.scenario.required_rationing()
    if not (folder and (file := folder.path / RESULT_FILE).exists()):
        return Hindsight.solved(scenario) if solve else Hindsight(rationing.faa, None)
    stated = folders.read_json(file, dict)
    with suppress(KeyError, TypeError, ValueError, OverflowError):
        own = stated["hindsight"]
        delays_min = [own["delays_min"][flight] for flight in scenario.flights]
        plan = plan_of([*BundleReader(scenario).convert(own["bundle"])], delays_min)
        is_as_stated = math.isclose(scenario.total_min(plan), own["total_min"])
        if is_as_stated and not rationing.objection(plan):
            return Hindsight(plan, stated.get("hindsight_proven"))
    fix = "delete it, and dctop resume writes it again"
    raise InputError("its hindsight is damaged, or no plan of this program", fix, file)
