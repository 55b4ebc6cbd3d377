"""What the environment costs beside one of PettingZoo's own games, and what a learned liar gains.

It needs pygame, for that game. All is kept in runs/, and continued.
"""

import statistics
import time
from typing import Any

import numpy as np

import dctop
from benchmarks import measure

WITH_CONCERNS = {name: {"mechanism": name, "concerns": "drawn"} for name in ("amend", "declare")}
WITH_CONCERNS |= {
    name: {"mechanism": name, "concerns": "drawn"} for name in ("clarke", "compensate")
}
RULES = {"paper": {"policy": "paper"}, "guarded": {"policy": "guarded"}, **WITH_CONCERNS}
EFFORT = {"seeds": 300, "training": 24, "learning": 10}


def timed_steps(env: Any, episodes: int, is_random: bool) -> tuple[list[float], float]:
    """The seconds of each step with its observation, and of a whole episode with its reset."""
    random, steps, started = np.random.default_rng(0), [], time.perf_counter()
    for seed in range(episodes):
        env.reset(seed=seed)
        for _ in env.agent_iter():
            before = time.perf_counter()
            seen, _, is_over, _, _ = env.last()
            allowed = np.flatnonzero(seen["action_mask"])
            env.step(None if is_over else allowed[random.integers(len(allowed)) * is_random])
            steps += [] if is_over else [time.perf_counter() - before]
    return steps, (time.perf_counter() - started) / episodes


def speed() -> None:
    from pettingzoo.classic import connect_four_v3

    for name, rules in RULES.items():
        timed_steps(env := dctop.pettingzoo_env("tiny", **rules), 2, is_random=False)
        theirs = statistics.fmean(timed_steps(connect_four_v3.env(), 200, is_random=True)[0])
        steps, episode_s = timed_steps(env, 50, is_random=False)
        print(f"{name}: {1000 * episode_s:.0f} ms and {len(steps) / 50:.0f} steps an episode")
        measure.target("  the median step / connect four's", statistics.median(steps) / theirs)
        measure.target("  the mean step / theirs", statistics.fmean(steps) / theirs, at_most=3)
        measure.target("  an episode / their step", episode_s / theirs, at_most=150)


def liars() -> None:
    design = EFFORT | {"scenario": "tiny", "vary": {"rules": RULES}}
    design |= {"measures": ["learned_gain", "lie_gain"]}
    measure.show(study := dctop.experiment(design, out="runs/learned"), "means")
    least = study.tables["means"].set_index("rules").learned_gain_pct_low
    for name in ("paper", "declare"):
        measure.target(f"the least that it surely gains under {name}, %", least[name], at_least=0)


def among_airlines() -> None:
    design = EFFORT | {"scenario": "tiny-2008", "airlines": "priced", "delay_costs": "drawn=1"}
    design |= {"policy": "paper"}
    design |= {"seeds": 90, "training": 18, "learning": 5, "measures": ["airline_learned_gain"]}
    measure.show(dctop.experiment(design, out="runs/learned-airlines"), "means")


def main() -> None:
    speed()
    liars()
    among_airlines()
