"""Every use of Ray's private names, each beside the slower way that needs none."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import metadata
from pathlib import Path
from typing import Any

from ctop_data.internals import are_there
from deploy.startup import fork_request, fork_server
from deploy.startup.processes import end_ray

LOOPBACK = "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"  # despite its name, "0" binds any Ray to loopback
_UNNEEDED = "start_monitor", "start_api_server", "start_log_monitor"
_IMPORTED_BY_WORKERS = "ray._private.workers.default_worker", "ray._common.pydantic_compat"

# The private names that each improvement needs.
OWN_IMPORT_PATH = ("ray.job_config:JobConfig.__init__ _client_job",)
KNOWN_IMPORT_PATH = (
    "ray.runtime_context:RuntimeContext.__init__ worker",
    "ray._raylet:CoreWorker.get_job_config",
    "ray.core.generated.common_pb2:JobConfig.PY_DRIVER_SYS_PATH_FIELD_NUMBER",
)
LATE_SETTINGS = (
    "ray._private.ray_constants:ENABLE_RAY_CLUSTER",
    "ray._private.ray_constants:RAY_ENABLE_UV_RUN_RUNTIME_ENV",
    "ray._private.ray_constants:env_bool",
    "ray._private.worker:_worker_logs_enabled",
    "ray._raylet:AuthenticationTokenLoader.instance",
    "ray._raylet:AuthenticationTokenLoader.reset_cache",
)
FEWER_PROCESSES = tuple(f"ray._private.node:Node.{method}" for method in _UNNEEDED)
FORKED_WORKERS = (
    "ray._private.node:Node.start_head_processes",
    "ray._private.node:Node.start_raylet _ray_params",
    "ray._private.node:Node.start_raylet setup_worker_path",
)
QUICK_END = (
    "ray._private.worker:_global_node",
    "ray._private.node:Node.kill_all_processes allow_graceful",
)


def job_config(ray: Any) -> Any:
    """Return a job whose workers look for modules in the working folder only if the driver does."""
    if os.getcwd() in map(os.path.abspath, sys.path) or not are_there(OWN_IMPORT_PATH):
        return ray.job_config.JobConfig()
    return ray.job_config.JobConfig(_client_job=True)  # which changes nothing else


def workers_import_path(ray: Any) -> list[str]:
    """Return the folders that Ray puts first on its workers' import path."""
    if not are_there(KNOWN_IMPORT_PATH):
        return [os.getcwd(), *sys.path[:1]]
    return [*ray.get_runtime_context().worker.core_worker.get_job_config().py_driver_sys_path]


@contextmanager
def reconfigured(loopback: bool) -> Iterator[None]:
    """Override the settings that Ray reads once, on import, which the host may have done."""
    if not are_there(LATE_SETTINGS):
        yield
        return
    from ray._private import ray_constants, worker
    from ray._raylet import AuthenticationTokenLoader

    def set_constants(cluster: bool, uv: bool) -> None:
        ray_constants.ENABLE_RAY_CLUSTER = cluster
        ray_constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV = uv
        AuthenticationTokenLoader.instance().reset_cache()

    # With its logs on, each retry is printed on standard output.
    had_logs, worker._worker_logs_enabled = worker._worker_logs_enabled, False
    set_constants(cluster=not loopback, uv=False)
    try:
        yield
    finally:
        worker._worker_logs_enabled = had_logs
        cluster = ray_constants.env_bool(LOOPBACK, sys.platform == "linux")
        set_constants(cluster, ray_constants.env_bool("RAY_ENABLE_UV_RUN_RUNTIME_ENV", True))


@contextmanager
def lean_node(home: Path, cleanup: ExitStack) -> Iterator[None]:
    """Start Ray with no autoscaler, dashboard or log monitor, and let it end with no grace.

    A Ray of our own needs none of those, and they would take a third of its time. On Linux, its
    workers are forks of one server.
    """

    def start_with_forks(node: Any) -> None:
        # Only now has Ray put its token in the environment.
        fork_server.start(home, cleanup, *_IMPORTED_BY_WORKERS)
        node._ray_params.setup_worker_path = fork_request.__file__
        start_as_usual(node)

    with ExitStack() as restore:
        for method in _UNNEEDED if are_there(FEWER_PROCESSES) else ():
            _replace(method, lambda *_, **__: None, restore)
        if _can_fork():
            start_as_usual = _replace("start_head_processes", start_with_forks, restore)
        yield
    if are_there(QUICK_END):
        _end_at_once(home)


def _can_fork() -> bool:
    """Before 2.61, Ray reads a worker's job from the environment on import, before any fork."""
    release = tuple(map(int, metadata.version("ray").split(".")[:2]))
    return sys.platform == "linux" and release >= (2, 61) and are_there(FORKED_WORKERS)


def _replace(method: str, other: object, restore: ExitStack) -> Any:
    """Replace a method of Ray's node until `restore` closes, and return the usual one."""
    from ray._private.node import Node

    restore.callback(setattr, Node, method, usual := getattr(Node, method))
    setattr(Node, method, other)
    return usual


def _end_at_once(home: Path) -> None:
    from ray._private.worker import _global_node as node

    tidy_up = node.kill_all_processes

    def kill_at_once(**how: bool) -> None:
        end_ray(home)
        tidy_up(**how | {"allow_graceful": False})

    node.kill_all_processes = kill_at_once
