"""An attack on concerns that runs on every view and mechanism: guess what flights have avoided.

Run it as `python examples/own_estimator.py`, or name it in an experiment's file, as
`estimator = "own_estimator:avoided"`.
"""

from collections import Counter

import numpy as np

import dctop


def avoided(view: dctop.ConcernView, centre: int) -> list[dctop.Guess]:
    """Try some places, and rank them by how many of the hints that need a concern they meet."""
    places, random = view.places[centre], np.random.default_rng(0)
    tried = view.declared.get(centre) or [c for _ in range(20) for c in places.drawn(random, 1.0)]
    hints = [h for h in (*view.in_plan, *view.hints[centre]) if not h.low <= 0 <= h.high]
    met = Counter(dict.fromkeys(tried, 0))
    for concern in met:
        changes = view.private_changes(centre, concern, hints)
        met[concern] = sum(h.low <= c <= h.high for h, c in zip(hints, changes, strict=True))
    return [dctop.Guess(concern, count) for concern, count in met.most_common()]


if __name__ == "__main__":
    design = {
        "concerns": "drawn",
        "mechanism": ["amend", "clarke"],
        "view": ["plan", "observer", "planner"],
        "estimator": ["built-in", avoided],
        "measures": ["worth_found", "chance"],
        "seeds": 2,
    }
    study = dctop.experiment(design, out="runs/own-estimator", runtime="inline")
    print(study.tables["means"][["mechanism", "view", "estimator", "worth_found_pct"]])
