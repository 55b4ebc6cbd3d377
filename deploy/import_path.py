"""Ray puts the driver's working folder first on its workers' import path, even where the driver
does not look there. A file such as agents.py would then be run in place of our package."""

import os
import sys
from pathlib import Path
from typing import Any

from deploy.plan import RunError

_ROOT = Path(__file__).resolve().parents[1]
_PACKAGES = "taco", "ctop_data", "broadcast", "agents", "regulator", "deploy", "dctop"


def job_config(ray: Any) -> Any:
    """Workers look in the working folder only if the driver does."""
    looks_here = os.getcwd() in map(os.path.abspath, sys.path)
    return ray.job_config.JobConfig(_client_job=not looks_here)  # which changes nothing else


def check_hosts(ray: Any) -> None:
    """The path of a Ray that the host program started is beyond our reach."""
    config = ray.get_runtime_context().worker.core_worker.get_job_config()
    for folder in {Path(folder).resolve() for folder in config.py_driver_sys_path} - {_ROOT}:
        for name in _PACKAGES:
            for file in filter(Path.exists, (folder / f"{name}.py", folder / name / "__init__.py")):
                raise RunError(
                    f"Ray's workers would run {file} in place of dctop's {name}; "
                    "rename it, or let dctop start Ray"
                )
