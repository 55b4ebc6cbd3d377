"""The share of this machine that the process may use: its cores and its memory.

Slurm and container runtimes set their limits on control groups, which nest. A limit on any group
that encloses the process applies to it, so the tightest counts.
"""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

PROCESS = Path("/proc/self")
# The file with a group's limit, and the lines of its memory.stat that count what cannot be freed.
_MEMORY_FILES = {
    "memory.max": ("anon", "shmem"),
    "memory.limit_in_bytes": ("total_rss", "total_shmem"),
}
_QUOTA_FILES = ("cpu.max",), ("cpu.cfs_quota_us", "cpu.cfs_period_us")


def cores() -> int:
    """Return how many cores the process can keep busy, given its affinity and any CPU quota."""
    has_affinity = hasattr(os, "sched_getaffinity")
    counts = [len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1]
    for group in _groups("cpu"):
        for files in _QUOTA_FILES:
            with suppress(OSError, ValueError):  # no quota is written as "max", or as -1
                quota, period = map(int, " ".join((group / f).read_text() for f in files).split())
                counts += [math.ceil(quota / period)] if quota > 0 else []
    return min(counts)


def bytes_left() -> int:
    """Return how much more memory the process may take, so that too large a job can be refused."""
    left = [psutil.virtual_memory().available + psutil.swap_memory().free]
    left += [limit - taken for limit, taken in process_limits().values()]
    for group in _groups("memory"):
        for file, held in _MEMORY_FILES.items():
            with suppress(OSError, ValueError):
                limit = int((group / file).read_text())
                left.append(limit)
                lines = map(str.split, (group / "memory.stat").read_text().splitlines())
                left.append(limit - sum(int(size) for name, size in lines if name in held))
    return max(0, int(min(left)))


def process_limits() -> dict[str, tuple[int, int]]:
    """Return each limit on the process's own memory, and the bytes used of it, by its command."""
    process, limits = psutil.Process(), {}
    used = process.memory_info()
    with suppress(AttributeError):  # only Linux has these
        limits["ulimit -v"] = process.rlimit(psutil.RLIMIT_AS)[0], used.vms
        limits["ulimit -d"] = process.rlimit(psutil.RLIMIT_DATA)[0], used.data
    return {name: pair for name, pair in limits.items() if pair[0] != psutil.RLIM_INFINITY}


def _groups(controller: str) -> Iterator[Path]:
    """Yield the folders of the control groups that enclose the process, of either version."""
    try:
        memberships = (PROCESS / "cgroup").read_text(errors="replace").splitlines()
        mounts = (PROCESS / "mountinfo").read_text(errors="replace").splitlines()
    except OSError:
        return
    for _, controllers, path in (line.split(":", 2) for line in memberships):
        for _, _, _, root, place, *_, kind, _, options in map(str.split, mounts):
            is_version_1 = kind == "cgroup" and controller in options.split(",")
            is_version_1 &= controller in controllers.split(",")
            if is_version_1 or (kind == "cgroup2" and not controllers):
                # A container may have only its own part of the tree mounted.
                own = Path(path).relative_to(root) if Path(path).is_relative_to(root) else Path()
                yield from (Path(place, folder) for folder in (own, *own.parents))
