"""The settings of a negotiation, and the defaults that follow from a scenario's size."""

import math
import statistics
from collections.abc import Mapping, Sequence
from typing import Any, get_args

import msgspec
import numpy as np
from msgspec import Struct

from agents.search import SearchName
from agents.stand_in import StandIn
from broadcast.mechanism import Mechanism
from broadcast.messages import (
    ALLOWANCE,
    AMENDMENTS,
    BUNDLES,
    RESERVE_RANGE,
    TYPICAL_RESERVE,
    BidName,
    Custom,
    PolicyName,
    ReportsName,
    SwapsName,
    Terms,
)
from ctop_data.cost.model import CostModel
from ctop_data.errors import InputError, some
from ctop_data.scenario import Scenario
from dctop import checks
from dctop.mechanisms.built_in import MECHANISMS, OVERSEEN_PHASES
from dctop.notes import tell
from dctop.runs.airlines import carriers_in, check_airlines
from dctop.runs.baselines import central
from dctop.runs.flown import recorded_delays_min
from dctop.runs.own_code import NO_CODE, OwnCode
from dctop.scenarios.defaults import Errors, checked_settings
from dctop.scenarios.delay_costs import GivenCosts
from deploy.reserves import ReserveSource, is_reference, read_reserve
from deploy.runtime import Runtime, RuntimeName
from deploy.startup import local
from deploy.startup.cluster import check_address
from deploy.startup.session import running_ray
from regulator.policies import GUARDING, TARGETING
from taco.rules import MAX_TURNS

MAX_ROUNDS = 1000
ADAPTIVE_ROUNDS = 40


class Settings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, omit_defaults=True):
    """A negotiation's settings as given. None stands for a default that `terms` works out."""

    kappa: float | None = None
    seed: int = 0
    search: SearchName | Custom = "strong"
    policy: PolicyName | Custom = "paper"
    bid: BidName = "effective"
    unit: float | None = None
    gamma: float = 0.9
    epsilon: float | None = None
    max_rounds: int | None = None
    max_turns: int = MAX_TURNS
    target_gap: float | None = None
    reports: ReportsName = "exact"
    distortion: float = 1.0
    common_reserve: float | None = None
    guarded: bool = False  # whether the policy guards
    privacy_budget: float | None = None
    reserve_range: tuple[float, float] | None = None
    concerns: float | dict[str, str] | None = None  # a severity to draw with, or paths by centre
    decoys: int = 0
    allowance: float = ALLOWANCE
    mechanism: str = ""  # this and the next are as in `Terms`
    phases: tuple[str, ...] = ()
    airlines: SwapsName | None = None
    delay_costs: GivenCosts | None = None
    departure_errors: Errors = "normal"

    @classmethod
    def checked(
        cls, given: Mapping[str, Any], scenario: Scenario | None = None, own: OwnCode = NO_CODE
    ) -> "Settings":
        """Check the settings, and fill them up from the scenario's own defaults.

        `own` is the code that is among them.
        """
        usual = scenario.negotiation if scenario else {}
        custom = {name: "custom" for name in ("policy", "search") if getattr(own, name) is not None}
        taken = {*custom, *(["strategies"] if own is not NO_CODE else [])}
        taken |= {"mechanism"} if own.mechanism else set()
        plain = {name: value for name, value in given.items() if name not in taken}
        chosen: dict[str, Any] = checked_settings(usual) | checked_settings(plain) | custom
        phases = _settle_mechanism(chosen, own.mechanism, checked_settings(plain).get("policy"))
        guarded = bool(own.policy.guards) if own.policy else chosen.get("policy") in GUARDING
        settings = cls(**chosen, guarded=guarded)
        if guarded and (settings.distortion > 1 or chosen.get("reports") == "exact"):
            tell(["a guarded policy has binary reports and one valuation, with no distortion"])
        if guarded and settings.concerns and phases[-1] == BUNDLES:
            problem = "a guarded policy bids for all from public costs, so no concern would count"
            raise InputError(problem, "use --policy amend")
        if "allowance" in chosen and AMENDMENTS not in phases:
            tell(["only the policy amend has an allowance"])
        if given.get("policy") is not None and {*phases}.isdisjoint(OVERSEEN_PHASES):
            unheeded = f"the policy counts only if the referee of {settings.mechanism} heeds it"
            unused = f"{settings.mechanism} has no auction, so the policy is not used"
            tell([unheeded if own.mechanism else unused])
        if settings.decoys and not settings.concerns:
            raise InputError("decoys hide concerns, and there are none", "give --concerns")
        if scenario and scenario.program and settings.search == "paper":
            raise InputError("the paper's search knows no delays", "use strong with a program")
        if settings.target_gap is not None and settings.policy not in TARGETING:
            problem = "only the adaptive and guarded policies, and amend, have a target gap"
            raise InputError(problem, "set policy to adaptive")
        check_airlines(settings.airlines, settings.delay_costs, scenario, own)
        if settings.departure_errors == "recorded":
            recorded_delays_min(scenario)
        return settings

    def terms(
        self,
        centres: Sequence[str],
        model: CostModel,
        scenario: str = "",
        run: str = "",
        as_a_centre: bool = False,
    ) -> Terms:
        """The public terms, with the defaults filled in.

        `as_a_centre` keeps the C-CTOP of a target gap to a centre's moves.
        """
        scale, target_cost = cost_scale(model), None
        if self.target_gap is not None:
            best = central(model, self.search, self.seed, as_a_centre)
            target_cost = sum(model.price(best)) + self.target_gap
        starts_low = self.policy in ("adaptive", "amend") or AMENDMENTS in self.phases
        starts_low |= self.mechanism in MECHANISMS
        terms = Terms(
            centres=tuple(centres),
            scenario=scenario,
            run=run,
            kappa=self.kappa or (1 if starts_low else 10) / scale,
            policy=self.policy,
            bid=self.bid,
            unit=self.unit or default_unit(len(centres)),
            gamma=self.gamma,
            epsilon=self.epsilon or 10 * scale,
            max_rounds=self.max_rounds or MAX_ROUNDS,
            max_turns=self.max_turns,
            round_budget=self.max_rounds or ADAPTIVE_ROUNDS,
            reports="binary" if self.guarded else self.reports,
            distortion=self.distortion,
            target_cost=target_cost,
            common_reserve=self.common_reserve or (TYPICAL_RESERVE if self.guarded else None),
            guarded=self.guarded,
            reserve_range=self.reserve_range,
            private_costs=bool(self.concerns),
            decoys=self.decoys,
            allowance=self.allowance,
            fixed_cost=float(f"{model.fixed.sum():.9g}"),
            mechanism=self.mechanism,
            phases=self.phases,
            airlines=self.airlines,
            carriers=carriers_in(model) if self.airlines else (),
        )
        budget = self.privacy_budget
        return with_budget(terms, budget, self.reserve_range or RESERVE_RANGE) if budget else terms


def _settle_mechanism(
    chosen: dict[str, Any], own: Mechanism | None, policy: str | None
) -> list[str]:
    """Put the mechanism into the settings in its one form, and give the names of its phases.

    The policy `amend` is the mechanism `amend` with the policy `adaptive`. Where a policy's name
    implies the mechanism, the settings leave that out. `policy` is the one that the user named.
    """
    implied = "amend" if chosen.get("policy") == "amend" else BUNDLES
    mechanism = own or MECHANISMS[chosen.get("mechanism", implied)]
    chosen.pop("mechanism", None)
    if implied == "amend" and mechanism.name != "amend":
        if policy == "amend":
            problem = f"the policy amend implies the mechanism amend, and not {mechanism.name}"
            raise InputError(problem, "use --policy adaptive, or leave out --mechanism")
        chosen["policy"] = "adaptive"
    phases = [phase.name for phase in mechanism.phases]
    if mechanism.name == "amend" and chosen.get("policy", "adaptive") in ("adaptive", "amend"):
        chosen["policy"] = "amend"
    elif mechanism.name != BUNDLES:
        chosen |= {"mechanism": mechanism.name, "phases": (*phases,)}
    return phases


def with_budget(terms: Terms, budget: float, within: tuple[float, float]) -> Terms:
    """Add a privacy budget. Units shrink with the stand-ins, which leaves the play as it was."""
    if within[0] == within[1]:
        raise InputError(
            "the reserve range is one number, which leaves nothing to hide", "widen it"
        )
    scale = StandIn(budget, *within).scale
    return msgspec.structs.replace(
        terms,
        privacy_budget=budget,
        reserve_range=within,
        unit=float(f"{terms.unit * scale:.12g}"),
        common_reserve=terms.common_reserve and float(f"{terms.common_reserve * scale:.12g}"),
    )


def cost_scale(model: CostModel) -> float:
    """The power of ten of a typical centre's cost as filed, less the background's own.

    It is 1 from 0.1 to 10.
    """
    costs = [cost for cost in model.price(model.fallback) - model.fixed if cost > 1e-9]
    return 10.0 ** math.trunc(math.log10(statistics.median(costs))) if costs else 1.0


def default_unit(centres: int) -> float:
    """The unit at which a selection, of n − 1 units, costs the 2 that it does in the paper."""
    return 1.0 if centres <= 3 else float(f"{2 / (centres - 1):.2g}")


def drawn_reserves(
    centres: Sequence[str], seed: int, within: tuple[float, float] | None = None
) -> dict[str, float]:
    """Draw uniform reserves. Anyone who has the seed can draw them too."""
    draws = np.random.default_rng(seed).uniform(*(within or RESERVE_RANGE), len(centres))
    return dict(zip(centres, draws.tolist(), strict=True))


def checked_reserves(
    given: Mapping[str, ReserveSource], terms: Terms, read_here: bool
) -> dict[str, ReserveSource]:
    """Check that each centre has a sound reserve, and so has any airline that is given one.

    If airlines alone are given one, it is for the caller to draw the centres'.

    A file or variable is read now, and only once, if the centres run on this machine. Otherwise it
    stays a reference, for the centre to read on its own node.
    """
    reserves = checks.by_centre("reserves", given, terms.holders)
    missing = [centre for centre in terms.centres if centre not in reserves]
    if missing and not (reserves and len(missing) == len(terms.centres)):
        raise InputError(f"reserves: {some(missing)} has none", "give one for every centre")
    for centre, source in reserves.items():
        if read_here or not is_reference(source):
            within = terms.reserve_range if centre in terms.centres else None
            reserves[centre] = read_reserve(centre, source, within)
    return reserves


def checked_runtime(runtime: str, address: str | None, workers: int | None = None) -> Runtime:
    runtime = checks.choice("runtime", runtime, get_args(RuntimeName))
    if address is not None:
        check_address(address)
    if runtime == "inline" and (address or workers):
        raise InputError("the inline runtime has no address or workers", "leave those out")
    if address and workers:
        raise InputError("a cluster has workers of its own", "leave out --workers")
    workers = None if workers is None else checks.whole("workers", workers, high=1024)
    if workers and running_ray():
        tell(["this program's own Ray has its workers already, so --workers is not used"])
    if runtime == "ray" and not (address or running_ray()) and (obstacle := local.obstacle()):
        tell([f"the work runs inline, with the same result, because {obstacle}"])
        return Runtime("inline")
    return Runtime("inline" if runtime == "inline" else "ray", address, workers)
