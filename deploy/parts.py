"""Send a cost model to the actors, in parts, through Ray's object store.

The table of `northeast` has 700 MB. So on a cluster a large part is packed, if it has a method for
that, and goes by its digest. One process on each node unpacks it into the node's cache, where the
others and later runs find it.
"""

import hashlib
import pickle
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ctop_data.cache import shared_table
from ctop_data.cost.model import CostModel

LARGE_BYTES = 20 * 10**6


class _LargePart(NamedTuple):
    frame: bytes  # its pickle, less the arrays' data
    digest: str
    arrays: int
    reference: Any  # to a function that makes the part

    def received(self, ray: Any) -> object:
        def fetched() -> list[NDArray[np.uint8]]:
            return _pickled(ray, ray.get(self.reference)())[1]

        data = shared_table(f"part {self.digest}", self.arrays, fetched)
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
            (frame, data), digest = _pickled(self._ray, part), hashlib.sha256()
            if sum(map(len, data)) > LARGE_BYTES:
                for array in data:
                    digest.update(len(array).to_bytes(8))
                    digest.update(array.data)
                packed = part.packed() if hasattr(part, "packed") else lambda: part
                return _LargePart(frame, digest.hexdigest(), len(data), self._ray.put(packed))
        return self._ray.put(part)


def _pickled(ray: Any, part: object) -> tuple[bytes, list[NDArray[np.uint8]]]:
    """Return a part's pickle, and apart from it the data of its arrays, which is not copied."""
    buffers = list[pickle.PickleBuffer]()
    frame = ray.cloudpickle.dumps(part, 5, buffer_callback=buffers.append)
    return frame, [np.frombuffer(buffer.raw(), np.uint8) for buffer in buffers]
