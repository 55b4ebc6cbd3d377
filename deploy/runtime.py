"""Where the parties of a run, or the trials of a study, do their work."""

from dataclasses import dataclass
from typing import Literal

from deploy.session import running_ray

RuntimeName = Literal["ray", "inline"]


@dataclass(frozen=True)
class Runtime:
    name: RuntimeName
    address: str | None = None
    workers: int | None = None  # of a local Ray; by default, one for each core

    @property
    def is_cluster(self) -> bool:
        """Whether the work may run on other machines."""
        return self.name == "ray" and bool(self.address or running_ray())
