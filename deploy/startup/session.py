"""Connect to Ray for the length of a job: to the host program's, a cluster's, or one of our own."""

import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from ctop_data.errors import InputError, RunError
from deploy.startup import cluster, host, import_path, limits, local


def running_ray() -> Any:
    """The `ray` module if this program is connected to a Ray, else None."""
    ray = sys.modules.get("ray")
    return ray if ray and ray.is_initialized() else None


@contextmanager
def ray_session(address: str | None = None, cpus: int | None = None) -> Iterator[Any]:
    """Give the `ray` module, connected. A Ray that the caller has started is used as it is."""
    if running := running_ray():
        if address not in (None, "auto", running.get_runtime_context().gcs_address):
            raise InputError("this program is connected to another Ray", "leave out the address")
        import_path.check_hosts(running)
        yield running
        return
    with ExitStack() as cleanup:
        cleanup.enter_context(host.hooks_kept())
        on_sigterm = signal.getsignal(signal.SIGTERM)
        ray = cluster.join(address, cleanup) if address else local.start(cpus, cleanup)
        if callable(on_sigterm):  # Ray's own handler would print a native stack trace
            host.handle(signal.SIGTERM, on_sigterm)
        with limits.blamed(RunError, MemoryError):
            yield ray
