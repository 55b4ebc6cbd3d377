"""Tell the user how their input was read."""

import logging
from collections.abc import Iterable


def tell(notes: Iterable[str]) -> None:
    """Notes say how input was read. They go to the logger `dctop`, and so to standard error."""
    for note in notes:
        logging.getLogger("dctop").warning("%s", note)
