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
