"""Check the settings of a negotiation, as given by a user or by a scenario's file."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, Literal, get_args

from agents.search import SearchName
from broadcast.messages import MOST_BUDGET, MOST_DECOYS, BidName, PolicyName, ReportsName, SwapsName
from ctop_data.errors import InputError, quoted, suggestion
from dctop import checks, keywords
from dctop.mechanisms.built_in import MECHANISMS
from dctop.scenarios.concerns import checked_concerns
from dctop.scenarios.delay_costs import checked_delay_costs

Errors = Literal["normal", "recorded"]  # of departures, in the flown check

_OF_THE_SCENARIO = keywords.SCENARIO.keys()
_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "kappa": checks.number,
    "seed": partial(checks.whole, low=0, high=2**63 - 1),
    "search": partial(checks.choice, choices=get_args(SearchName)),
    "mechanism": partial(checks.choice, choices=MECHANISMS),
    "policy": partial(checks.choice, choices=get_args(PolicyName)),
    "bid": partial(checks.choice, choices=get_args(BidName)),
    "unit": checks.number,
    "gamma": partial(checks.number, low=0.001, high=0.999),
    "epsilon": checks.number,
    "max_rounds": checks.whole,
    "max_turns": checks.whole,
    "target_gap": partial(checks.number, low=0),
    "reports": partial(checks.choice, choices=get_args(ReportsName)),
    "distortion": partial(checks.number, low=1, high=1000),
    "common_reserve": checks.number,
    "privacy_budget": partial(checks.number, low=0.001, high=MOST_BUDGET),
    "reserve_range": checks.span,
    "concerns": checked_concerns,
    "allowance": partial(checks.number, low=0),
    "decoys": partial(checks.whole, low=0, high=MOST_DECOYS),
    "airlines": partial(checks.choice, choices=get_args(SwapsName)),
    "delay_costs": checked_delay_costs,
    "departure_errors": partial(checks.choice, choices=get_args(Errors)),
}


def checked_settings(given: Mapping[str, Any]) -> dict[str, Any]:
    """Check each setting, and leave out those that are None."""
    for name in given.keys() - _CHECKS.keys():
        fix = suggestion(name, _CHECKS, f"choose from {', '.join(_CHECKS)}")
        if name in _OF_THE_SCENARIO:
            fix = "give it to load_scenario"
        raise InputError(f"there is no setting {quoted(name)}", fix)
    return {name: _CHECKS[name](name, value) for name, value in given.items() if value is not None}
