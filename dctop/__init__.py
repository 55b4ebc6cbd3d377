"""Decentralised CTOP: en-route centres negotiate trajectory options under oversight.

    >>> import dctop
    >>> dctop.run("demo", runtime="inline").settled
    True

What this module and `taco` export is the public API. Each name is imported when first used,
which keeps the command line quick to start.
"""

from importlib import import_module
from typing import Any

from dctop.installation import own_imports
from dctop.version import __version__ as __version__

# `__init__.pyi` lists the same names for editors and type checkers, and a test holds the two alike.
_EXPORTS = {
    "agents.centre": ["Centre"],
    "agents.lies": ["Lie"],
    "agents.planning": ["Planner"],
    "agents.search": ["Search"],
    "agents.strategy": ["AirlineView", "CentreView", "Strategy"],
    "broadcast.codec": ["MessageError"],
    "broadcast.mechanism": ["Legal", "Mechanism", "Party", "Phase", "Referee", "RoundRow", "Turn"],
    "broadcast.messages": ["Message"],
    "ctop_data.concerns.told": ["Concerns"],
    "ctop_data.cost.private": ["Disc", "SectorConcern"],
    "ctop_data.errors": ["InputError", "RunError"],
    "ctop_data.flights.tracks": ["Traffic"],
    "ctop_data.scenario": ["Scenario"],
    "dctop.api.conformance": ["check_mechanism"],
    "dctop.api.experiments": ["experiment"],
    "dctop.api.learning": ["pettingzoo_env"],
    "dctop.api.privacy": ["audit", "concern_study", "privacy_study", "privacy_test"],
    "dctop.api.runs": ["compare", "resume", "roll", "run"],
    "dctop.api.stepping": ["SteppedNegotiation", "start"],
    "dctop.api.stored": ["fly", "read_transcript", "replay", "report"],
    "dctop.api.studies": ["incentives", "sweep"],
    "dctop.mechanisms.built_in": ["AmendmentPhase", "BundlePhase"],
    "dctop.privacy.concerns.hints": ["ConcernView"],
    "dctop.privacy.concerns.scores": ["Guess"],
    "dctop.privacy.concerns.sheet": ["HintSheet"],
    "dctop.privacy.defences": ["Defence", "Estimator"],
    "dctop.rolls.result": ["Roll"],
    "dctop.runs.allocation": ["Allocation", "assign"],
    "dctop.runs.cost_tables": ["auction", "negotiate_table"],
    "dctop.runs.flown": ["Flown"],
    "dctop.runs.result": ["Outcome", "Result"],
    "dctop.scenarios.builder": ["build_scenario"],
    "dctop.scenarios.evaluation": ["evaluate"],
    "dctop.scenarios.single_route": ["read_route"],
    "dctop.scenarios.source": ["check_scenario", "load_scenario"],
    "dctop.studies.advice": ["advise"],
    "regulator.bounds": ["gap_bound", "kappa_for_gap", "kappa_for_rounds", "round_bound"],
    "regulator.policies": ["Closed", "Policy"],
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'dctop' has no attribute {name!r}")
    with own_imports():
        return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted(_HOMES)
