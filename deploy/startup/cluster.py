"""Join a cluster's Ray, and say plainly why if that fails."""

import re
import socket
from contextlib import ExitStack, suppress
from typing import Any
from urllib.parse import urlsplit

from ctop_data.errors import InputError, RunError, quoted
from deploy.startup import host, limits, ray_internals
from deploy.startup.ray_internals import LOOPBACK

CONNECT_TIMEOUT_S = 5
_IMPATIENT = {"RAY_NUM_REDIS_GET_RETRIES": "2", "RAY_py_gcs_connect_timeout_s": "5"}


def join(address: str, cleanup: ExitStack) -> Any:
    """Connect to the cluster and give the `ray` module. `cleanup` disconnects."""
    loopback = address != "auto" and _reach(address).startswith("127.")
    limits.check_room_to_join()
    with host.environment({**host.QUIET, **_IMPATIENT, **({LOOPBACK: "0"} if loopback else {})}):
        ray = host.import_ray(cleanup, loopback)
        try:
            ray.init(
                address=address,
                job_config=ray_internals.job_config(ray),
                log_to_driver=False,
                configure_logging=False,
            )
        except ray.exceptions.AuthenticationError:
            raise RunError(
                f"the cluster at {address} refused the token; "
                "set RAY_AUTH_TOKEN or RAY_AUTH_TOKEN_PATH to the cluster's"
            ) from None
        except (ConnectionError, RuntimeError, ValueError) as error:
            raise RunError(_why_not_joined(address, str(error))) from None
    return ray


def _why_not_joined(address: str, error: str) -> str:
    versions = re.findall(r"Ray: (\S+)\s+Python: (\S+)", error)
    if len(versions) == 2:
        theirs, ours = (f"Ray {ray} on Python {python}" for ray, python in versions)
        return (
            f"the cluster at {address} has {theirs}, and this program has {ours}; install dctop "
            "in an environment with the cluster's versions, down to Python's patch release"
        )
    return (
        f"cannot join Ray at {address} ({error.splitlines()[0]}); run dctop on a node of the "
        "cluster, with the cluster's token and TLS settings"
    )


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
    """The IP address that answers there. Ray itself would try a dead one for minutes."""
    parts = urlsplit(f"//{address}")
    try:
        with socket.create_connection((parts.hostname, parts.port or 0), CONNECT_TIMEOUT_S) as link:
            return str(link.getpeername()[0])
    except OSError as error:
        cause = error.strerror or "no answer"
        raise RunError(f"nothing answers at {address} ({cause}); is the head running?") from None
