"""Decentralised CTOP: en-route centres negotiate trajectory options under oversight.

    >>> import dctop
    >>> dctop.run("demo", runtime="inline").settled
    True

What this module and `taco` export is the public API. Each name is imported when first used,
which keeps the command line quick to start.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ctop_data.errors import InputError as InputError
    from ctop_data.flights.tracks import Traffic as Traffic
    from ctop_data.scenario import Scenario as Scenario
    from dctop.negotiation import replay as replay
    from dctop.negotiation import resume as resume
    from dctop.negotiation import run as run
    from dctop.privacy.audits import audit as audit
    from dctop.privacy.study import privacy_study as privacy_study
    from dctop.reports.pages import report as report
    from dctop.result import Outcome as Outcome
    from dctop.result import Result as Result
    from dctop.scenario_builder import build_scenario as build_scenario
    from dctop.scenarios import check_scenario as check_scenario
    from dctop.scenarios import evaluate as evaluate
    from dctop.scenarios import load_scenario as load_scenario
    from dctop.scenarios import read_route as read_route
    from dctop.studies.advice import advise as advise
    from dctop.studies.comparison import compare as compare
    from dctop.studies.sweeps import sweep as sweep
    from dctop.tables import auction as auction
    from dctop.tables import negotiate_table as negotiate_table
    from deploy.plan import RunError as RunError
    from regulator.bounds import gap_bound as gap_bound
    from regulator.bounds import kappa_for_gap as kappa_for_gap
    from regulator.bounds import kappa_for_rounds as kappa_for_rounds
    from regulator.bounds import round_bound as round_bound

__version__ = "0.1.0"

_EXPORTS = {
    "ctop_data.errors": ["InputError"],
    "ctop_data.scenario": ["Scenario"],
    "ctop_data.flights.tracks": ["Traffic"],
    "dctop.negotiation": ["replay", "resume", "run"],
    "dctop.privacy.audits": ["audit"],
    "dctop.privacy.study": ["privacy_study"],
    "dctop.reports.pages": ["report"],
    "dctop.result": ["Outcome", "Result"],
    "dctop.scenario_builder": ["build_scenario"],
    "dctop.scenarios": ["check_scenario", "evaluate", "load_scenario", "read_route"],
    "dctop.studies.advice": ["advise"],
    "dctop.studies.comparison": ["compare"],
    "dctop.studies.sweeps": ["sweep"],
    "dctop.tables": ["auction", "negotiate_table"],
    "deploy.plan": ["RunError"],
    "regulator.bounds": ["gap_bound", "kappa_for_gap", "kappa_for_rounds", "round_bound"],
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names}
if not TYPE_CHECKING:
    __all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'dctop' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted(_HOMES)
