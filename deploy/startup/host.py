"""Leave the host program as it was found: its environment, signals, logging and standard error."""

import logging
import os
import random
import re
import signal
import sys
import tempfile
import threading
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any

from deploy.startup import ray_internals

QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9",  # `ray start` posts once even if opted out
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    "RAY_BACKEND_LOG_LEVEL": "fatal",
}
_NATIVE_LOG = re.compile(rb"\[[\d :,-]+ [DIWE] \d+ \d+\] ")


def import_ray(cleanup: ExitStack, loopback: bool) -> Any:
    """Import Ray and silence it. `cleanup` shuts it down, and gives the host its settings back."""
    import ray

    logger = logging.getLogger("ray")
    cleanup.callback(logger.setLevel, logger.level)
    cleanup.enter_context(ray_internals.reconfigured(loopback))
    cleanup.callback(_uninterrupted_shutdown, ray)
    logger.setLevel(logging.CRITICAL)
    return ray


def _uninterrupted_shutdown(ray: Any) -> None:
    """Shut Ray down, deaf to a second Ctrl-C, which would leave processes behind."""
    handle(signal.SIGINT, lambda *_: None)
    ray.shutdown()


@contextmanager
def environment(settings: Mapping[str, str]) -> Iterator[None]:
    """Set these variables and hush Ray's warnings, for as long as it takes to start."""
    before = dict(os.environ)
    os.environ.update(settings)
    try:
        with warnings.catch_warnings(action="ignore"), _native_log_dropped():
            yield
    finally:
        for name in os.environ.keys() - before.keys():
            del os.environ[name]
        os.environ.update(before)


@contextmanager
def _native_log_dropped() -> Iterator[None]:
    """Filter from standard error what Ray's C++ core logs before it reads its log level."""
    with tempfile.TemporaryFile() as held, os.fdopen(os.dup(2), "wb") as real:
        os.dup2(held.fileno(), 2)
        try:
            yield
        finally:
            os.dup2(real.fileno(), 2)
            held.seek(0)
            real.writelines(line for line in held if not _NATIVE_LOG.match(line))


@contextmanager
def hooks_kept() -> Iterator[None]:
    """Restore the signal handlers, exception hook and random state, all of which Ray changes."""
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    excepthook, hosts_random = sys.excepthook, random.getstate()  # Ray draws from it
    try:
        yield
    finally:
        sys.excepthook = excepthook
        random.setstate(hosts_random)
        for number, handler in handlers.items():
            handle(number, handler)


def handle(number: int, handler: Any) -> None:
    """Set a signal's handler, where this thread may."""
    if handler is not None and threading.current_thread() is threading.main_thread():
        signal.signal(number, handler)
