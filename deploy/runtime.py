"""Where the parties of a run, or the trials of a study, do their work."""

from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Literal

from broadcast.mechanism import Mechanism
from broadcast.messages import Terms
from ctop_data.cost.model import CostModel
from deploy import inline, on_ray
from deploy.plan import Negotiate
from deploy.startup.session import running_ray

RuntimeName = Literal["ray", "inline"]


@dataclass(frozen=True)
class Runtime:
    name: RuntimeName
    address: str | None = None
    workers: int | None = None  # of a local Ray; by default, one for each core that the job may use

    @property
    def is_cluster(self) -> bool:
        """Whether the work may run on other machines."""
        return self.name == "ray" and bool(self.address or running_ray())

    def parties(
        self,
        mechanism: Mechanism,
        terms: Terms,
        placement: Mapping[str, str],
        model: CostModel,
    ) -> AbstractContextManager[Negotiate]:
        """Start the parties, and give the function that holds a negotiation among them.

        They negotiate on models of this one's kind. `placement` has a Ray resource by party.
        """
        if self.name == "inline":
            return nullcontext(inline.negotiate)
        # Compiled once here, rather than in every actor at the same time.
        meanwhile = (lambda: None) if self.address else model.compile
        return on_ray.started(mechanism, terms, placement, self.address, meanwhile)
