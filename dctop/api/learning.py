"""Let learners play some of the parties of a negotiation."""

from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from typing import Any, Unpack

from agents.strategy import Strategy
from ctop_data.errors import InputError, quoted
from dctop import checks, keywords
from dctop.api.studies import by_label, listed_of
from dctop.experiments.experiment import single_cell
from dctop.reports.words.text import lie_in_short
from dctop.runs.own_code import label_of, strategy_of
from dctop.runs.typed_settings import RunSettings
from dctop.scenarios.source import Source, load_scenario
from dctop.studies.lie_search import LIMITS_FOR_LIARS
from deploy.reserves import ReserveSource

MOVES = "bluff", "understate", "overstate", "selfish", "inflate", "deflate", "invent"


@keywords.explained(keywords.RUN)
def pettingzoo_env(
    scenario: Source = "tiny",
    *,
    learners: Sequence[str] | None = None,
    moves: Sequence[Strategy | str] = MOVES,
    reserves: Mapping[str, ReserveSource] | None = None,
    **settings: Unpack[RunSettings],
) -> Any:
    """Make a PettingZoo environment, in which each episode is one negotiation.

    It needs the extra `dctop[rl]`. Action 0 is the honest move, the next are what each of `moves`
    would say, and the rest are the legal messages, as far as the mechanism lists them. The only
    reward comes at the end, and is how much less the party loses than if all learners were honest.

    Args:
        scenario: What is negotiated. It is prepared once.
        learners: The centres and airlines that are played from outside; by default, all centres.
            The others play their `strategies`.
        moves: The strategies that have an action of their own.
        reserves: As for `run`. By default, each `reset` draws them from its seed.
        **settings: As for `run`. As in `incentives`, a negotiation stops at 40 rounds.

    Returns:
        An `AECEnv`, whose observations have an `observation` and an `action_mask`.

    Example:
        env = pettingzoo_env("tiny", learners=["ZTL"], mechanism="declare", concerns="drawn")
    """
    if not find_spec("pettingzoo"):
        raise ModuleNotFoundError(
            "the environment needs PettingZoo; install it with: pip install 'dctop[rl]'"
        )
    from dctop.learning.environment import NegotiationEnv, wrapped

    scenario, seed = load_scenario(scenario), checks.whole("seed", settings.get("seed") or 0, 0)
    limits = {
        key: most for key, most in LIMITS_FOR_LIARS.items() if key not in scenario.negotiation
    }
    given = {key: value for key, value in settings.items() if value is not None and key != "seed"}
    trial_at = single_cell(scenario, {**limits, **given, "reserves": reserves})
    cell = trial_at(seed).cell
    named = dict.fromkeys(checks.names(cell.terms.centres if learners is None else learners))
    for name in (
        name for name in named if name in scenario.fleets.plain and not cell.terms.airlines
    ):
        raise InputError(f"the airline {quoted(name)} makes no swaps", "give airlines='priced'")
    if not (names := [*checks.by_centre("learners", named, cell.terms.holders, "party")]):
        raise InputError("there is no learner", "name a centre, or an airline that swaps")
    for name in cell.own.strategies.keys() & names:
        raise InputError(f"the learner {quoted(name)} has a strategy too", "add that to the moves")
    lies = [each for each in map(strategy_of, listed_of(moves)) if label_of(each) != "honest"]
    actions = by_label(
        [(lie_in_short(label_of(each)), each) for each in (strategy_of("honest"), *lies)]
    )
    return wrapped(NegotiationEnv(trial_at, names, actions, seed))
