"""How much memory this process may still take, so that too large a job is refused beforehand."""

from contextlib import suppress
from pathlib import Path

import psutil

_CONTAINER_LIMITS = "/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"


def bytes_left() -> int:
    process = psutil.Process()
    used = process.memory_info()
    left = [psutil.virtual_memory().available + psutil.swap_memory().free]
    with suppress(AttributeError):  # only Linux has these
        for kind, taken in ((psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data)):
            if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
                left.append(limit - taken)
    for file in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            left.append(int(Path(file).read_text()) - used.rss)
    return max(0, int(min(left)))
