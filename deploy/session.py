"""Start a local Ray that talks to loopback only, or join a cluster, and leave all as found.

A default Ray start listens on the outside interface and asks cloud metadata addresses which
cloud it is on, even with usage statistics off. `private_settings` prevents both.
"""

import logging
import os
import random
import re
import shutil
import signal
import site
import socket
import sys
import tempfile
import threading
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from ctop_data.cache import CACHE_VARIABLE, cache_folder
from ctop_data.errors import InputError, RunError, quoted
from deploy import import_path
from deploy.processes import end_ray
from deploy.reserves import KEY_VARIABLE, key_file

CONNECT_TIMEOUT_S = 5
MAX_TEMP_PATH = 24  # Ray puts sockets some 80 characters deeper, and their paths end at 107

_QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9",  # `ray start` posts once even if opted out
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    "RAY_BACKEND_LOG_LEVEL": "fatal",
}
_LOOPBACK = "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"  # despite its name, "0" binds any Ray to loopback
_NATIVE_LOG = re.compile(rb"\[[\d :,-]+ [DIWE] \d+ \d+\] ")
_IMPATIENT = {"RAY_NUM_REDIS_GET_RETRIES": "2", "RAY_py_gcs_connect_timeout_s": "5"}
_UNNEEDED = "start_monitor", "start_api_server", "start_log_monitor"
_FOLDERS: set[Path] = set()  # the temporary ones in use


def private_settings(home: Path) -> dict[str, str]:
    """The environment for Ray's processes, with `home` as their HOME."""
    (home / "ray_bootstrap_config.yaml").write_text("{}")  # with this, Ray asks no metadata address
    return {
        **_QUIET,
        "HOME": str(home),
        # What the real HOME would have led to.
        "PYTHONUSERBASE": site.getuserbase(),
        "PYTHONPATH": os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path),
        CACHE_VARIABLE: str(cache_folder()),
        KEY_VARIABLE: str(key_file()),
    }


@contextmanager
def short_temporary_folder() -> Iterator[Path]:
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


def running_ray() -> Any:
    """The `ray` module if this program is connected to a Ray, else None."""
    ray = sys.modules.get("ray")
    return ray if ray and ray.is_initialized() else None


@contextmanager
def ray_session(address: str | None = None, cpus: int | None = None) -> Iterator[Any]:
    """Gives the `ray` module, connected. A Ray that the caller has started is used as it is."""
    if running := running_ray():
        if address not in (None, "auto", running.get_runtime_context().gcs_address):
            raise InputError("this program is connected to another Ray", "leave out the address")
        import_path.check_hosts(running)
        yield running
        return
    with ExitStack() as cleanup:
        cleanup.enter_context(_hosts_hooks_kept())
        on_sigterm = signal.getsignal(signal.SIGTERM)
        ray = _join(address, cleanup) if address else _start(cpus, cleanup)
        if callable(on_sigterm):  # Ray's own handler would print a native stack trace
            _handle(signal.SIGTERM, on_sigterm)
        yield ray


def _start(cpus: int | None, cleanup: ExitStack) -> Any:
    home = cleanup.enter_context(short_temporary_folder())
    cleanup.callback(end_ray, home)  # if the start fails
    with _environment({**private_settings(home), _LOOPBACK: "0"}):
        ray = _import_ray(cleanup, loopback=True)
        with _lean_node(home):
            ray.init(
                address="local",
                num_cpus=cpus,
                resources={"TPU": 0},  # counting TPUs would ask a metadata address
                include_dashboard=False,
                log_to_driver=False,
                configure_logging=False,
                job_config=import_path.job_config(ray),
                _temp_dir=str(home),
            )
    return ray


@contextmanager
def _lean_node(home: Path) -> Iterator[None]:
    """A Ray of our own needs no autoscaler, dashboard or log monitor, and no second to say goodbye.
    Those would take a third of its time."""
    from ray._private import worker
    from ray._private.node import Node

    def skip(*_: object, **__: object) -> None:
        pass

    usual = {name: getattr(Node, name) for name in _UNNEEDED}
    try:
        for name in usual:
            setattr(Node, name, skip)
        yield
    finally:
        for name, method in usual.items():
            setattr(Node, name, method)
    node = worker._global_node
    tidy_up = node.kill_all_processes

    def kill_at_once(**how: bool) -> None:
        end_ray(home)
        tidy_up(**how | {"allow_graceful": False})

    node.kill_all_processes = kill_at_once


def _join(address: str, cleanup: ExitStack) -> Any:
    loopback = address != "auto" and _reach(address).startswith("127.")
    with _environment({**_QUIET, **_IMPATIENT, **({_LOOPBACK: "0"} if loopback else {})}):
        ray = _import_ray(cleanup, loopback)
        try:
            ray.init(
                address=address,
                job_config=import_path.job_config(ray),
                log_to_driver=False,
                configure_logging=False,
            )
        except ray.exceptions.AuthenticationError:
            raise RunError(
                f"the cluster at {address} refused the token; "
                "set RAY_AUTH_TOKEN or RAY_AUTH_TOKEN_PATH to the cluster's"
            ) from None
        except (ConnectionError, RuntimeError, ValueError) as error:
            raise RunError(
                f"cannot join Ray at {address} ({str(error).splitlines()[0]}); run dctop on a node "
                "of the cluster, with the cluster's token and TLS settings"
            ) from None
    return ray


def check_address(address: str) -> None:
    if "://" in address:
        raise InputError(
            f"{quoted(address)} is for Ray Client or the dashboard, which dctop cannot use",
            "run dctop on a node of the cluster with --address auto, by ssh or by ray job submit",
        )
    with suppress(ValueError):
        parts = urlsplit(f"//{address}")
        if address == "auto" or (parts.hostname and parts.port and not parts.path):
            return
    raise InputError(f"{quoted(address)} is no Ray address", "give HOST:PORT or auto")


def _reach(address: str) -> str:
    """The IP address that answers. Ray itself would try a dead one for minutes."""
    parts = urlsplit(f"//{address}")
    try:
        with socket.create_connection((parts.hostname, parts.port or 0), CONNECT_TIMEOUT_S) as link:
            return str(link.getpeername()[0])
    except OSError as error:
        cause = error.strerror or "no answer"
        raise RunError(f"nothing answers at {address} ({cause}); is the head running?") from None


def _import_ray(cleanup: ExitStack, loopback: bool) -> Any:
    """Ray reads its settings once, on import, which the host program may have done already."""
    import ray
    from ray._private import ray_constants, worker
    from ray._raylet import AuthenticationTokenLoader

    def set_constants(cluster: bool, uv: bool) -> None:
        ray_constants.ENABLE_RAY_CLUSTER = cluster
        ray_constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV = uv
        AuthenticationTokenLoader.instance().reset_cache()

    def as_the_host_would_have_it() -> None:
        cluster = ray_constants.env_bool(_LOOPBACK, sys.platform == "linux")
        set_constants(cluster, ray_constants.env_bool("RAY_ENABLE_UV_RUN_RUNTIME_ENV", True))

    logger = logging.getLogger("ray")
    cleanup.callback(logger.setLevel, logger.level)
    cleanup.callback(setattr, worker, "_worker_logs_enabled", worker._worker_logs_enabled)
    cleanup.callback(as_the_host_would_have_it)
    cleanup.callback(_uninterrupted_shutdown, ray)
    logger.setLevel(logging.CRITICAL)
    worker._worker_logs_enabled = False  # or each retry is printed on standard output
    set_constants(cluster=not loopback, uv=False)
    return ray


def _uninterrupted_shutdown(ray: Any) -> None:
    """A second Ctrl-C here would leave processes behind. `_hosts_hooks_kept` undoes this."""
    _handle(signal.SIGINT, lambda *_: None)
    ray.shutdown()


@contextmanager
def _environment(settings: Mapping[str, str]) -> Iterator[None]:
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
    """Ray's C++ core logs to standard error before it reads its log level. The rest passes."""
    with tempfile.TemporaryFile() as held, os.fdopen(os.dup(2), "wb") as real:
        os.dup2(held.fileno(), 2)
        try:
            yield
        finally:
            os.dup2(real.fileno(), 2)
            held.seek(0)
            real.writelines(line for line in held if not _NATIVE_LOG.match(line))


@contextmanager
def _hosts_hooks_kept() -> Iterator[None]:
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    excepthook, hosts_random = sys.excepthook, random.getstate()  # Ray draws from it
    try:
        yield
    finally:
        sys.excepthook = excepthook
        random.setstate(hosts_random)
        for number, handler in handlers.items():
            _handle(number, handler)


def _handle(number: int, handler: Any) -> None:
    if handler is not None and threading.current_thread() is threading.main_thread():
        signal.signal(number, handler)
