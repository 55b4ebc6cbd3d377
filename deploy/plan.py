"""What a runtime is given. Each runtime is one function, `negotiate(plan, watch) -> Record`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from agents.artcc import Artcc
from agents.search import SearchName
from broadcast.messages import Terms
from ctop_data.cost.model import CostModel
from deploy.reserves import ReserveSource, centre_key, read_secrets
from regulator.record import Record

DEFAULT_TIMEOUT_S = 600.0


class RunError(RuntimeError):
    """A run that stopped for a reason other than its input. Its message names the cause."""


@dataclass(frozen=True)
class CentrePlan:
    """The part of a plan that one centre is given."""

    name: str
    terms: Terms
    reserve: ReserveSource = field(repr=False)
    key: bytes | None = field(repr=False)
    search: SearchName
    seed: int

    def centre(self, model: CostModel) -> Artcc:
        """Build the centre in the calling process, which is where its reserve is then read."""
        secrets = read_secrets(self.name, self.reserve, self.terms, self.key)
        return Artcc(self.name, self.terms, model, secrets, self.search, self.seed)


@dataclass(frozen=True)
class Plan:
    terms: Terms
    model: CostModel
    reserves: Mapping[str, ReserveSource] = field(repr=False)
    search: SearchName = "strong"
    seed: int = 0
    key: bytes | None = field(default=None, repr=False)  # by default, the machine's own
    transcript: Path | None = None  # continued, if it exists
    placement: Mapping[str, str] = field(default_factory=dict)  # a Ray resource by centre
    timeout_s: float = DEFAULT_TIMEOUT_S

    def for_centre(self, name: str) -> CentrePlan:
        key = self.key and centre_key(name, self.key)
        return CentrePlan(name, self.terms, self.reserves[name], key, self.search, self.seed)


Watcher = Callable[[Record], None]  # called as the record grows
