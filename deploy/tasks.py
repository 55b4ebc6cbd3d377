"""Run independent jobs as Ray tasks, or inline, and give their results in order."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from ctop_data.cost.model import CostModel
from ctop_data.errors import RunError
from deploy.failures import explained
from deploy.runtime import Runtime
from deploy.startup.import_path import sent_whole
from deploy.startup.session import ray_session

Shared = TypeVar("Shared")
Job = TypeVar("Job")
Outcome = TypeVar("Outcome")

QUEUED_PER_CPU = 4  # enough to ride out one slow job, and it keeps memory constant


@contextmanager
def in_order(
    work: Callable[[Shared, Job], Outcome],
    shared: Shared,
    jobs: Iterable[Job],
    runtime: Runtime,
    models: Iterable[CostModel],
    own_code: Iterable[object] = (),
) -> Iterator[Iterator[Outcome]]:
    """Give `work(shared, job)` for each job, in order, while later ones run ahead.

    `models` are of the kinds that the jobs search on. Their kernels are compiled once, here.
    """
    for model in () if runtime.address else models:
        model.compile()
    if runtime.name == "inline":
        yield (work(shared, job) for job in jobs)
        return
    with ray_session(runtime.address, runtime.workers) as ray, sent_whole(ray, own_code):
        task = ray.remote(num_cpus=1, scheduling_strategy="SPREAD")(work)
        stored, pending = ray.put(shared), deque[Any]()

        def outcomes() -> Iterator[Outcome]:
            for job in jobs:
                pending.append(task.remote(stored, job))
                if len(pending) > QUEUED_PER_CPU * ray.cluster_resources().get("CPU", 1):
                    yield _next(ray, pending)
            while pending:
                yield _next(ray, pending)

        try:
            yield outcomes()
        finally:
            for reference in pending:
                ray.cancel(reference)


def _next(ray: Any, pending: deque[Any]) -> Any:
    while not ray.wait([pending[0]], timeout=5)[0]:
        if not ray.cluster_resources().get("CPU"):
            raise RunError("the cluster has no CPU for tasks; start a node with --num-cpus")
    with explained(ray, "a worker"):
        return ray.get(pending.popleft())
