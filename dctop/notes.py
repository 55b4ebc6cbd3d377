"""Tell the user how their input was read, and how to go on with work that stopped."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

WAYS_BACK: list[str] = []  # for the work under way


def tell(notes: Iterable[str]) -> None:
    """Send notes on how input was read to the logger `dctop`, and so to standard error."""
    for note in notes:
        logging.getLogger("dctop").warning("%s", note)


@contextmanager
def resumable(way_back: str) -> Iterator[None]:
    """Add to whatever stops this work from outside a note that says how to finish it."""
    WAYS_BACK.append(way_back)
    try:
        yield
    except (RuntimeError, OSError, MemoryError, KeyboardInterrupt) as error:
        error.add_note(way_back)
        raise
    finally:
        WAYS_BACK.remove(way_back)


@contextmanager
def told_once(never: bool = False) -> Iterator[None]:
    """Drop the notes from inside that repeat an earlier one, or with `never`, all of them."""
    logger, heard = logging.getLogger("dctop"), set[str]()

    def is_new(record: logging.LogRecord) -> bool:
        before = len(heard)
        heard.add(record.getMessage())
        return len(heard) > before and not never

    logger.addFilter(is_new)
    try:
        yield
    finally:
        logger.removeFilter(is_new)
