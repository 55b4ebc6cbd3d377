"""The types of the settings that the API takes through `**`, for editors and for mypy.

`dctop.keywords` says what each means. Each class adds to the last, since a study draws or varies
some settings itself. None stands for the default.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TypedDict

from agents.search import Search
from agents.strategy import Strategy
from broadcast.mechanism import Mechanism
from broadcast.messages import BidName, ReportsName, SwapsName
from dctop.runs.progress import Watch
from dctop.scenarios.defaults import Errors
from deploy.reserves import ReserveSource
from deploy.runtime import RuntimeName
from regulator.policies import Policy


class BasicSettings(TypedDict, total=False):
    mechanism: Mechanism | str | None
    seed: int | None
    search: Search | type | str | None
    bid: BidName | None
    unit: float | None
    gamma: float | None
    epsilon: float | None
    max_rounds: int | None
    max_turns: int | None
    target_gap: float | None
    allowance: float | None
    concerns: str | Mapping[str, str | Path] | None
    airlines: SwapsName | None
    delay_costs: str | Mapping[str, str | Path] | None
    departure_errors: Errors | None


class PolicySettings(BasicSettings, total=False):
    policy: Policy | type[Policy] | str | None


class DefendedSettings(PolicySettings, total=False):
    reports: ReportsName | None
    distortion: float | None
    common_reserve: float | None
    privacy_budget: float | None
    decoys: int | None


class TrialSettings(DefendedSettings, total=False):
    strategies: Mapping[str, Strategy | type[Strategy] | str] | None


class RunSettings(TrialSettings, total=False):
    kappa: float | None
    reserve_range: Sequence[float] | None


class RunOptions(RunSettings, total=False):
    """All the keywords of `run`."""

    reserves: Mapping[str, ReserveSource] | None
    runtime: RuntimeName
    address: str | None
    placement: Mapping[str, str] | None
    timeout_s: float
    out: str | Path | None
    overwrite: bool
    watch: Watch | None
    fly: bool
