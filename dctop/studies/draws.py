"""The paper's Monte Carlo: each trial draws its κ and reserves from a seed of its own."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from broadcast.messages import RESERVE_RANGE
from ctop_data.cost.model import CostModel
from ctop_data.errors import InputError
from ctop_data.scenario import Scenario
from dctop import checks
from dctop.runs.own_code import OwnCode
from dctop.runs.settings import Settings, cost_scale, drawn_reserves
from dctop.studies.head import EDITION, StudyHead, stored_head

KAPPA_RANGE = 0.1, 100.0  # the paper's, at a cost scale of 1


def study_head(
    kind: str,
    scenario: Scenario,
    kappa_range: Sequence[float] | None,
    reserve_range: Sequence[float],
    settings: Mapping[str, Any],
    out: str | Path | None = None,
) -> tuple[StudyHead, OwnCode]:
    """Check a study's settings. One that `out` holds already keeps its edition."""
    if settings.get("kappa") is not None:
        raise InputError("each trial draws its own kappa", "give a kappa range instead")
    own = OwnCode.among(settings, scenario.centres, scenario.fleets.plain)
    chosen = Settings.checked(settings, scenario, own)
    if isinstance(chosen.concerns, dict):
        raise InputError("each trial draws its own concerns", "give --concerns drawn")
    if isinstance(chosen.delay_costs, dict):
        raise InputError("each trial draws its own costs of delay", "give --delay-costs drawn")
    if chosen.delay_costs is not None and not chosen.airlines:
        raise InputError("this study uses costs of delay only in swaps", "give --airlines")
    if chosen.departure_errors != "normal" and kind != "sweep":
        raise InputError("this study flies no plan", "leave out --departure-errors")
    reserve_range = checks.span("the reserve range", reserve_range)
    is_public = chosen.privacy_budget or (chosen.mechanism and reserve_range != RESERVE_RANGE)
    chosen = msgspec.structs.replace(chosen, reserve_range=reserve_range if is_public else None)
    kappa_range = kappa_range or [kappa / cost_scale(scenario.model) for kappa in KAPPA_RANGE]
    head = StudyHead(
        kind=kind,
        name=scenario.name,
        scenario=scenario.digest,
        centres=scenario.centres,
        metric=scenario.cost.metric,
        probe=_probe(scenario.model) if scenario.cost.metric == "custom" else "",
        settings=chosen,
        program=scenario.program is not None,
        kappa_range=checks.span("the kappa range", kappa_range),
        reserve_range=reserve_range,
        own_code=own.labels(),
        edition=stored.edition if (stored := stored_head(out)) else EDITION,
    )
    return head, own


def _kappa(head: StudyHead, random: np.random.Generator) -> float:
    low, high = head.kappa_range
    return low * math.exp(random.uniform() * math.log(high / low))


def _probe(model: CostModel) -> str:
    """The summed costs of a few fixed bundles, which tell one custom metric from another."""
    bundles = np.random.default_rng(0).integers(model.option_counts, size=(8, len(model.filed)))
    return f"{model.evaluate(bundles.astype(np.uint8)).sum():.9g}"


@dataclass(frozen=True)
class Draw:
    """One trial's seed, κ and reserves.

    `dctop run` with this seed and κ draws the same reserves, if their range is the usual one.
    """

    seed: int
    kappa: float
    reserves: dict[str, float]
    key: bytes  # a study has no secrets to keep, so even this follows from the seed

    @classmethod
    def of(cls, head: StudyHead, number: int) -> "Draw":
        random = np.random.default_rng([head.settings.seed, number, 1])
        seed = int(random.integers(2**48))  # a spreadsheet keeps 15 digits
        reserves = drawn_reserves(head.centres, seed, head.reserve_range)
        return cls(seed, _kappa(head, random), reserves, seed.to_bytes(16))

    def again(self, head: StudyHead, nth: int) -> "Draw":
        """Another negotiation among centres with the same reserves and keys."""
        random = np.random.default_rng([self.seed, nth, 2])
        again = replace(self, seed=int(random.integers(2**48)), kappa=_kappa(head, random))
        return again if nth else self
