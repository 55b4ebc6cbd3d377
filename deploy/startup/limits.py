"""Fit Ray within the limits on this process's memory, or name the one that is too tight.

Every process of Ray maps its node's whole object store. Under `ulimit -v`, one that cannot do so
ends without a word, or is started again and again.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import psutil

from ctop_data import machine
from ctop_data.errors import RunError

LEAST_LIMIT_BYTES = 5 * 10**9  # a worker maps 1.6 GB on two cores, before the store and any model
RAY_ITSELF_BYTES = 10**9
STORE_SHARE = 0.3  # of the memory left; what does not fit in the store goes to the disk
STORE_BYTES = 10**8, 2 * 10**9  # the least and the most


def store_bytes() -> int:
    """Return the size for a local Ray's object store, which Ray would take from the host's."""
    least, most = STORE_BYTES
    return min(max(least, int(STORE_SHARE * machine.bytes_left())), most)


def too_tight_to_start() -> str | None:
    """Name a limit under which a local Ray is not started, with the fix, if there is one."""
    for command, (limit, _) in machine.process_limits().items():
        if limit < LEAST_LIMIT_BYTES:
            least = f"{LEAST_LIMIT_BYTES / 1e9:.0f} GB"
            return f"{_named(command, limit)}; to use Ray, raise that to at least {least}"
    return None


def check_room_to_join() -> None:
    """Raise if this process could not map the object store of any Ray on this node."""
    limit, taken = machine.process_limits().get("ulimit -v", (0, 0))
    processes = psutil.process_iter(["cmdline"]) if limit else ()
    words = " ".join(word for process in processes for word in process.info["cmdline"] or ())
    store = min(map(int, re.findall(r"--object_store_memory=(\d+)", words)), default=0)
    if store and taken + store + RAY_ITSELF_BYTES > limit:
        raise RunError(
            f"{_named('ulimit -v', limit)}, which is too little for this node's object store of "
            f"{store / 1e9:.1f} GB; raise it, or start Ray with a smaller --object-store-memory"
        )


@contextmanager
def blamed(*failures: type[Exception]) -> Iterator[None]:
    """If the process has a limit, end these failures as one line that names it."""
    try:
        yield
    except failures as error:
        for command, (limit, _) in machine.process_limits().items():
            cause = f"the cause may be that {_named(command, limit)}, so try --runtime inline"
            if isinstance(error, RunError | MemoryError):
                error.add_note(cause)
                raise
            raise RunError(f"Ray failed: {str(error).partition(chr(10))[0]}; {cause}") from None
        raise


def _named(command: str, limit: int) -> str:
    return f"{command} limits each process to {limit / 1e9:.1f} GB"
