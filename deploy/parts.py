"""Send a cost model to the actors, in parts, through Ray's object store.

The table of `northeast` has 700 MB. So on a cluster a large part goes by its digest, and a node
that was slow to fetch it keeps it in its cache, and does not fetch it again.
"""

import hashlib
import pickle
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ctop_data.cache import kept_table
from ctop_data.cost.model import CostModel

LARGE_BYTES = 20 * 10**6


class _LargePart(NamedTuple):
    frame: bytes  # its pickle, less the arrays' data
    digest: str
    arrays: int
    reference: Any  # to that data

    def received(self, ray: Any) -> object:
        data = kept_table(f"part {self.digest}", self.arrays, lambda: ray.get(self.reference))
        return pickle.loads(self.frame, buffers=data)


class SentModel(NamedTuple):
    """A cost model in the object store, with one copy of each part on a node."""

    kind: Callable[..., CostModel]
    parts: list[Any]  # references, or large parts

    def received(self) -> CostModel:
        import ray

        return self.kind(
            *(p.received(ray) if isinstance(p, _LargePart) else ray.get(p) for p in self.parts)
        )


class Sender:
    """Sends one model after another. A part that the last had too is not sent again."""

    def __init__(self, ray: Any, is_cluster: bool) -> None:
        self._ray, self._is_cluster = ray, is_cluster
        self._sent: dict[int, tuple[object, Any]] = {}  # by identity: a part, and how it went

    def send(self, model: CostModel) -> SentModel:
        kind, parts = model.__reduce__()
        self._sent = {id(p): self._sent.get(id(p)) or (p, self._put(p)) for p in parts}
        return SentModel(kind, [self._sent[id(part)][1] for part in parts])

    def _put(self, part: object) -> Any:
        if self._is_cluster:
            buffers, digest = list[pickle.PickleBuffer](), hashlib.sha256()
            frame = self._ray.cloudpickle.dumps(part, 5, buffer_callback=buffers.append)
            data = [np.frombuffer(buffer.raw(), np.uint8) for buffer in buffers]
            if sum(map(len, data)) > LARGE_BYTES:
                for array in data:
                    digest.update(len(array).to_bytes(8))
                    digest.update(array.data)
                return _LargePart(frame, digest.hexdigest(), len(data), self._ray.put(data))
        return self._ray.put(part)
