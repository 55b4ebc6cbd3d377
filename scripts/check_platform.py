"""Stop with one line if dctop's dependencies have no wheels for this Python on this machine.

`make` runs it before it installs anything, so it must also run on old Pythons.
"""

import platform
import sys
import sysconfig

PYTHONS = (3, 11), (3, 14)  # the oldest and the newest
OLDEST_GLIBC, OLDEST_MACOS = (2, 28), (14,)


def _numbers(version: str) -> "tuple[int, ...]":
    return tuple(int(part) for part in version.split(".") if part.isdigit())


def objection() -> "str | None":
    """Return why dctop cannot be installed here, or None if it can."""
    system, processor = platform.system(), platform.machine()
    kind, version = platform.python_implementation(), platform.python_version()
    if sysconfig.get_config_var("Py_GIL_DISABLED"):
        kind = "free-threaded " + kind
    if kind != "CPython" or not PYTHONS[0] <= _numbers(version)[:2] <= PYTHONS[1]:
        wanted = " to ".join(".".join(map(str, each)) for each in PYTHONS)
        return f"dctop needs CPython {wanted}, not {kind} {version}; name one with PYTHON="
    if system == "Linux" and processor in ("x86_64", "aarch64"):
        library, release = platform.libc_ver()
        if library == "glibc" and _numbers(release) >= OLDEST_GLIBC:
            return None
        found = f"glibc {release}" if library == "glibc" else "another C library"
        return f"dctop needs glibc 2.28 or later, and this Linux has {found}; use a container"
    if (system, processor) == ("Darwin", "arm64"):
        is_recent = _numbers(platform.mac_ver()[0]) >= OLDEST_MACOS
        return None if is_recent else "dctop needs macOS 14 or later; upgrade, or use a container"
    return (
        f"dctop's dependencies have no wheels for {system} on {processor}; use Linux on x86-64 or "
        "ARM64, which may be WSL 2, or macOS on Apple silicon"
    )


if __name__ == "__main__":
    sys.exit(objection())
