"""Turn Ray's errors, which carry whole remote tracebacks, into their causes."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ctop_data.errors import RunError


@contextmanager
def explained(ray: Any, who: str) -> Iterator[None]:
    try:
        yield
    except ray.exceptions.RayError as error:
        if module := re.search(r"No module named '([\w.]+)'", str(error)):
            raise RunError(
                f"the node of {who} lacks the module {module[1]}; install dctop on every node"
            ) from None
        cause: BaseException = error
        while isinstance(cause, ray.exceptions.RayTaskError):
            cause = cause.cause
        if isinstance(cause, ray.exceptions.RayError):
            raise RunError(f"Ray lost {who}: {str(cause).splitlines()[0]}") from None
        raise cause from None
