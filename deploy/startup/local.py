"""Start a Ray of our own, which talks to loopback only.

A default Ray start listens on the outside interface and asks cloud metadata addresses which
cloud it is on, even with usage statistics off. `private_settings` prevents both, on the releases
for which a test has traced every connection. `obstacle` keeps any other from being started.
"""

import os
import shutil
import site
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import metadata
from pathlib import Path
from typing import Any

from ctop_data import machine
from ctop_data.cache import CACHE_VARIABLE, cache_folder
from ctop_data.internals import are_there
from deploy.reserves import KEY_VARIABLE, key_file
from deploy.startup import host, limits, ray_internals
from deploy.startup.processes import end_ray
from deploy.startup.ray_internals import LOOPBACK

QUIET_RELEASES = "2.59", "2.60", "2.61"  # see tests/deploy/test_startup.py
MAX_TEMP_PATH = 24  # Ray puts sockets some 80 characters deeper, and their paths end at 107

_FOLDERS: set[Path] = set()  # the temporary ones in use


def obstacle() -> str | None:
    """Return why no Ray may be started here, and the fix, or None if one may."""
    release = metadata.version("ray")
    if ".".join(release.split(".")[:2]) not in QUIET_RELEASES:
        return (
            f"a local Ray {release} has not been shown to contact no other host; "
            f"to use Ray, install 'ray=={QUIET_RELEASES[-1]}.*', or give the --address of a cluster"
        )
    if "ray" in sys.modules and not are_there(ray_internals.LATE_SETTINGS):
        return (
            "Ray has been imported already, and can no longer be kept to loopback; "
            "to use Ray, start it in your program first"
        )
    return limits.too_tight_to_start()


def private_settings(home: Path) -> dict[str, str]:
    """The environment for Ray's processes, with `home` as their HOME."""
    (home / "ray_bootstrap_config.yaml").write_text("{}")  # with this, Ray asks no metadata address
    return {
        **host.QUIET,
        "HOME": str(home),
        # What the real HOME would have led to.
        "PYTHONUSERBASE": site.getuserbase(),
        "PYTHONPATH": os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path),
        CACHE_VARIABLE: str(cache_folder()),
        KEY_VARIABLE: str(key_file()),
    }


@contextmanager
def short_temporary_folder() -> Iterator[Path]:
    """A temporary folder whose path is short enough for Ray's sockets."""
    short = len(tempfile.gettempdir()) + len("/dctop12345678") <= MAX_TEMP_PATH
    folder = Path(tempfile.mkdtemp(prefix="dctop", dir=None if short else "/tmp"))
    _FOLDERS.add(folder)
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        _FOLDERS.discard(folder)


def abandon() -> None:
    """End our Ray and remove its files at once, from any thread, for a process about to exit."""
    for folder in list(_FOLDERS):
        end_ray(folder, wait_s=0.1)
        shutil.rmtree(folder, ignore_errors=True)


def start(cpus: int | None, cleanup: ExitStack) -> Any:
    """Start Ray and give its module. `cleanup` ends it and removes its files."""
    home = cleanup.enter_context(short_temporary_folder())
    last = cleanup.enter_context(ExitStack())  # the fork server must stay until its forks are found
    cleanup.callback(end_ray, home)  # if the start fails
    with host.environment({**private_settings(home), "RAY_TMPDIR": str(home), LOOPBACK: "0"}):
        ray = host.import_ray(cleanup, loopback=True)
        with limits.blamed(Exception), ray_internals.lean_node(home, last):
            ray.init(
                address="local",
                num_cpus=cpus or machine.cores(),
                object_store_memory=limits.store_bytes(),
                resources={"TPU": 0},  # counting TPUs would ask a metadata address
                include_dashboard=False,
                log_to_driver=False,
                configure_logging=False,
                job_config=ray_internals.job_config(ray),
            )
    return ray
