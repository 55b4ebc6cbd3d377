"""An oversight policy of your own. From the command line: --policy own_policy:WorstOffFirst"""

from collections.abc import Sequence

import dctop


class WorstOffFirst(dctop.Policy):
    """Each round's unit of weight goes to the centre of greatest cost, whoever fell short."""

    def next_factor(self, rounds: Sequence[dctop.Closed], shares: Sequence[float]) -> list[float]:
        last = rounds[-1]
        worst = last.costs.index(max(last.costs))
        return [w + (centre == worst) for centre, w in enumerate(last.coordination_factor)]

    def is_over(self, rounds: Sequence[dctop.Closed]) -> bool:
        return len(rounds) >= 4 and rounds[-1].settled


if __name__ == "__main__":
    result = dctop.run(policy=WorstOffFirst(), runtime="inline")
    print(result.to_frame("round").filter(regex="coordination_factor|system_cost").to_string())
