"""Episodes behind PettingZoo's interface for agents that take turns."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from gymnasium import spaces
from pettingzoo import AECEnv
from pettingzoo.utils import wrappers

from agents.strategy import Strategy
from dctop.learning.episode import FIGURES, MOST_LISTED, MOST_SEEN, Episode
from dctop.studies.cells import Trial

ILLEGAL_REWARD = -1000.0  # a gain is in cost, so PettingZoo's usual −1 could be worth having


class NegotiationEnv(AECEnv):  # type: ignore[misc]
    """`trial_at` draws the secrets from a seed. `actions` names each action, in order."""

    metadata: ClassVar = {"name": "dctop_v0", "render_modes": [], "is_parallelizable": False}
    render_mode = None

    def __init__(
        self,
        trial_at: Callable[[int], Trial],
        learners: Sequence[str],
        moves: Mapping[str, Strategy],
        seed: int,
    ) -> None:
        super().__init__()
        self.possible_agents, self._moves, self._trial_at = [*learners], moves, trial_at
        self.actions = [*moves, *(f"legal {nth}" for nth in range(MOST_LISTED))]
        self._next_seed, plan = seed, trial_at(seed).plan
        size = len(FIGURES) + len(plan.terms.centres) + len(plan.mechanism.kinds) + 2 * MOST_LISTED

        def observation_space() -> Any:
            seen = spaces.Box(-MOST_SEEN, MOST_SEEN, (size,), np.float32)
            mask = spaces.Box(0, 1, (len(self.actions),), np.int8)
            return spaces.Dict(observation=seen, action_mask=mask)

        self.action_spaces = {name: spaces.Discrete(len(self.actions)) for name in learners}
        self.observation_spaces = {name: observation_space() for name in learners}

    def action_space(self, agent: str) -> Any:
        return self.action_spaces[agent]

    def observation_space(self, agent: str) -> Any:
        return self.observation_spaces[agent]

    @property
    def record(self) -> Any:
        """All that is public so far, to be read and not changed."""
        return self._episode.record

    def reset(self, seed: int | None = None, options: Any = None) -> None:
        """Draw the secrets that `run` would from this seed. With none, it takes the next seed."""
        seed = self._next_seed if seed is None else int(seed)
        self._episode = Episode(self._trial_at(seed), self.possible_agents, self._moves)
        self._next_seed, self.agents = seed + 1, [*self.possible_agents]
        self.rewards, self._cumulative_rewards = (dict.fromkeys(self.agents, 0.0) for _ in "ab")
        self.terminations, self.truncations = (dict.fromkeys(self.agents, False) for _ in "ab")
        self.infos: dict[str, dict[str, float]] = {name: {} for name in self.agents}
        self._follow()

    def observe(self, agent: str) -> dict[str, Any]:
        episode = self._episode
        return {"observation": episode.observation(agent), "action_mask": episode.mask(agent)}

    def step(self, action: int | None) -> None:
        if self.terminations[self.agent_selection] or self.truncations[self.agent_selection]:
            self._was_dead_step(action)
            return
        assert action is not None
        self._episode.act(int(action))
        self._follow()

    def _follow(self) -> None:
        if turn := self._episode.turn:
            self.agent_selection: str = turn.party
            return
        losses, honest = self._episode.losses()
        for name in self.agents:
            self.rewards[name], self.terminations[name] = honest[name] - losses[name], True
            self.infos[name] = {"loss": losses[name], "honest_loss": honest[name]}
        self._accumulate_rewards()
        self.agent_selection = self.agents[0]


def wrapped(env: NegotiationEnv) -> Any:
    """Add the checks that PettingZoo's own games with masks have."""
    guarded = wrappers.TerminateIllegalWrapper(env, ILLEGAL_REWARD)
    return wrappers.OrderEnforcingWrapper(wrappers.AssertOutOfBoundsWrapper(guarded))
