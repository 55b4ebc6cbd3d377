"""Hold a stored transcript to the rules."""

from contextlib import suppress
from pathlib import Path

from broadcast import transcript
from broadcast.codec import MessageError, decode
from broadcast.messages import Opening, Verdict
from ctop_data.errors import InputError
from ctop_data.files import raw
from dctop.folders import RUN_FILE
from dctop.mechanisms.built_in import MECHANISMS
from regulator.record import Record

UNFINISHED = "finish the run with dctop resume, or restore the file from a copy"


def replayed(file: Path, record: Record, *, finished: bool = True) -> Record:
    """Apply a transcript to a new record. Unless `finished` is set, it may be torn or missing."""
    if not file.exists() and not finished:
        return record
    if not file.exists() and record.terms.revision:
        raise InputError("it is missing", UNFINISHED, file)
    contents = _read(file)
    for number, data in enumerate(contents.records, 1):
        _apply(record, number, data, file)
    if finished and (contents.torn or record.stage != "over"):
        raise InputError(f"it is cut off after message {len(contents.records)}", UNFINISHED, file)
    return record


def has_ended(file: Path) -> bool:
    """Whether a built-in mechanism's transcript ends in a final verdict. No rule is checked."""
    with suppress(MessageError):
        return any(isinstance(m, Verdict) and m.final for m in map(decode, _records(file)[-1:]))
    return False


def has_verdict(file: Path) -> bool:
    """Whether any round may have been closed, as it may if a message is of a user's mechanism."""
    with suppress(MessageError):
        return any(isinstance(each, Verdict) for each in map(decode, _records(file)))
    return True


def _records(file: Path) -> list[bytes]:
    return _read(file).records if file.exists() else []


def _read(file: Path) -> transcript.Contents:
    raw.check_file(file)
    try:
        return transcript.read(file, allow_torn=True)
    except transcript.TranscriptError as error:
        raise InputError(str(error), "restore it from a copy", file) from None


def _apply(record: Record, number: int, data: bytes, file: Path) -> None:
    what = f"message {number}"
    try:
        message = decode(data, record.mechanism.kinds)
        if isinstance(message, Opening) and message.terms != record.terms:
            problem = f"it belongs to another run: its terms are not those of {RUN_FILE}"
            raise InputError(problem, "keep each run's files together", file)
        what += f" ({message.sender}'s {type(message).__name__}, round {record.number})"
        record.apply(message)
    except MessageError as error:
        own = "give the policy that the run had, or " if record.terms.policy == "custom" else ""
        if record.mechanism.name not in MECHANISMS:
            own = "give the mechanism as it was in the run, or "
        problem = f"{what} breaks the rules: {error}"
        raise InputError(problem, f"{own}restore it from a copy", file) from None
