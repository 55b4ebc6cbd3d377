"""Decentralised CTOP: en-route centres negotiate trajectory options under oversight.

    >>> import dctop
    >>> dctop.run("demo", runtime="inline").settled
    True

What this module and `taco` export is the public API. Each name is imported when first used,
which keeps the command line quick to start.
"""

import re
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dctop.installation import own_imports
from dctop.version import __version__ as __version__

if TYPE_CHECKING:
    from agents.lies import Lie as Lie
    from agents.search import Search as Search
    from agents.strategy import CentreView as CentreView
    from agents.strategy import Strategy as Strategy
    from ctop_data.cost.concerns import Concerns as Concerns
    from ctop_data.cost.private import Disc as Disc
    from ctop_data.cost.private import SectorConcern as SectorConcern
    from ctop_data.errors import InputError as InputError
    from ctop_data.errors import RunError as RunError
    from ctop_data.flights.tracks import Traffic as Traffic
    from ctop_data.scenario import Scenario as Scenario
    from dctop.api.privacy import audit as audit
    from dctop.api.privacy import concern_study as concern_study
    from dctop.api.privacy import privacy_study as privacy_study
    from dctop.api.privacy import privacy_test as privacy_test
    from dctop.api.runs import compare as compare
    from dctop.api.runs import resume as resume
    from dctop.api.runs import roll as roll
    from dctop.api.runs import run as run
    from dctop.api.stored import fly as fly
    from dctop.api.stored import replay as replay
    from dctop.api.stored import report as report
    from dctop.api.studies import incentives as incentives
    from dctop.api.studies import sweep as sweep
    from dctop.privacy.concerns.hints import ConcernView as ConcernView
    from dctop.privacy.defences import Defence as Defence
    from dctop.privacy.defences import Estimator as Estimator
    from dctop.rolls.result import Roll as Roll
    from dctop.runs.allocation import Allocation as Allocation
    from dctop.runs.allocation import assign as assign
    from dctop.runs.cost_tables import auction as auction
    from dctop.runs.cost_tables import negotiate_table as negotiate_table
    from dctop.runs.flown import Flown as Flown
    from dctop.runs.result import Outcome as Outcome
    from dctop.runs.result import Result as Result
    from dctop.scenarios.builder import build_scenario as build_scenario
    from dctop.scenarios.evaluation import evaluate as evaluate
    from dctop.scenarios.single_route import read_route as read_route
    from dctop.scenarios.source import check_scenario as check_scenario
    from dctop.scenarios.source import load_scenario as load_scenario
    from dctop.studies.advice import advise as advise
    from regulator.bounds import gap_bound as gap_bound
    from regulator.bounds import kappa_for_gap as kappa_for_gap
    from regulator.bounds import kappa_for_rounds as kappa_for_rounds
    from regulator.bounds import round_bound as round_bound
    from regulator.policies import Closed as Closed
    from regulator.policies import Policy as Policy

# By exported name: its module, as the imports above give it for editors.
_HOMES = {
    name: module
    for module, name in re.findall(r"(?m)^ +from (\S+) import (\w+) as", Path(__file__).read_text())
}
if not TYPE_CHECKING:
    __all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'dctop' has no attribute {name!r}")
    with own_imports():
        return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted(_HOMES)
