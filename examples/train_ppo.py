"""Train one centre to lie under `declare`, with Stable-Baselines3's PPO, and draw its curve.

pip install 'dctop[rl]' sb3-contrib
python examples/train_ppo.py curve.png
"""

import sys
from typing import Any

import gymnasium
import matplotlib.pyplot as plt
import numpy as np
from sb3_contrib import MaskablePPO

import dctop

CENTRE, STEPS, STAGES = "ZTL", 256, 12
JUDGED_ON = range(10**6, 10**6 + 100)  # training takes the seeds from 0 up


class OneLearner(gymnasium.Env):
    """With one learner, a PettingZoo environment is a Gymnasium one."""

    def __init__(self) -> None:
        self.game = dctop.pettingzoo_env(learners=[CENTRE], mechanism="declare", concerns="drawn")
        self.action_space = self.game.action_space(CENTRE)
        self.observation_space = self.game.observation_space(CENTRE)["observation"]

    def reset(self, seed: int | None = None, options: Any = None) -> Any:
        self.game.reset(seed=seed)
        return self.game.observe(CENTRE)["observation"], {}

    def step(self, action: int) -> Any:
        self.game.step(action)
        seen, reward, is_over, is_cut_short, info = self.game.last()
        return seen["observation"], reward, is_over, is_cut_short, info

    def action_masks(self) -> Any:
        return self.game.observe(CENTRE)["action_mask"]


def gain_of(model: MaskablePPO, env: OneLearner, seed: int) -> float:
    """The gain over honesty in one episode, with the actions drawn as the policy has them."""
    (seen, _), is_over = env.reset(seed), False
    while not is_over:
        action, _ = model.predict(seen, action_masks=env.action_masks())
        seen, gain, is_over, _, _ = env.step(int(action))
    return gain


def main() -> None:
    model, judge = MaskablePPO("MlpPolicy", OneLearner(), n_steps=STEPS, seed=0), OneLearner()
    gains = []
    for stage in range(STAGES + 1):
        if stage:
            model.learn(STEPS, reset_num_timesteps=False)
        gains.append([gain_of(model, judge, seed) for seed in JUDGED_ON])
        print(f"{stage * STEPS} episodes: a gain of {np.mean(gains[-1]):.2f}")
    margins = 2 * np.std(gains, axis=1, ddof=1) / len(JUDGED_ON) ** 0.5
    plt.figure(figsize=(5, 3), layout="constrained")
    plt.errorbar(STEPS * np.arange(STAGES + 1), np.mean(gains, axis=1), margins, marker="o")
    plt.axhline(0, color="grey")
    plt.xlabel("Episodes of training")
    plt.ylabel(f"{CENTRE}'s gain over honesty, in cost")
    plt.savefig(sys.argv[1] if sys.argv[1:] else "curve.png", dpi=140)


if __name__ == "__main__":
    main()
