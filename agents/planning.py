"""A central planner's long searches: for the baselines, and as a party of a mechanism."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from agents.search import search
from broadcast.mechanism import Party
from ctop_data.arrays import Floats
from ctop_data.cache import kept_table
from ctop_data.concerns.told import Concerns, told
from ctop_data.cost.model import CostModel

Find = Callable[[CostModel, Sequence[float], object, Sequence[bytes]], bytes]  # a seeded search

STRONG: Find = partial(search, "strong")
LEAST_GAIN = 0.001  # a search has converged once a run of repeats has gained less than this share


class Planner(Party):
    """A party that plans for all, as the one does to whom centres declare under `clarke`.

    Its methods use the run's search. They take concerns as a dict by centre, and a centre that is
    left out has none.
    """

    model: CostModel

    def blind_plan(self) -> bytes:
        """Search at length on the public costs.

        With the default search, it is the blind planner's plan, which results are held against.
        """
        model, brief = self.model.for_a_planner(), self._brief
        return kept(brief.blind_subject, lambda: from_scratch(model, brief.seed, brief.search))

    def best_plan(self, concerns: Mapping[str, Concerns], known: Sequence[bytes] = ()) -> bytes:
        """Search for a plan of low cost to all, with these concerns.

        Args:
            concerns: Those that count beside the public costs.
            known: Plans to take what is good from, in one search that starts at the first. By
                default it starts at the referee's plan, and repeats until it stops gaining.
        """
        if not any(concerns.values()):
            return known[0] if known else bytes(self.referee.plan)
        model = told(self.model, {self.terms.centres.index(n): own for n, own in concerns.items()})
        given = model.for_a_planner(), [1.0] * model.centres, (self._brief.seed, self.name)
        find = self._brief.search
        return find(*given, known) if known else converged(*given, 1, self.referee.plan, find)

    def costs(self, plans: Sequence[bytes], concerns: Mapping[str, Concerns]) -> Floats:
        """An array by plan and centre: the centre's public cost, plus that of its concerns."""
        public = np.array([self.model.price(plan) for plan in plans])
        costs = public.copy()
        for name, own in concerns.items():
            model = told(self.model, {(at := self.terms.centres.index(name)): own})
            costs[:, at] += ([*map(model.price, plans)] - public).sum(axis=1)
        return costs


def kept(subject: str, find: Callable[[], bytes]) -> bytes:
    """Find a plan that rests on no secret, or with a `subject`, take it from the cache."""
    if not subject:
        return find()
    return kept_table(subject, 1, lambda: [np.frombuffer(find(), np.uint8)])[0].tobytes()


def from_scratch(model: CostModel, seed: int, find: Find = STRONG) -> bytes:
    """Search on the system cost from the fallback, a few times over, and combine what is found."""
    weights = [1.0] * model.centres
    seeds = [(seed, "central"), *((seed, "central", nth) for nth in range(1, model.restarts))]
    found = [converged(model, weights, each, model.patience, find=find) for each in seeds]
    found.sort(key=lambda bundle: sum(model.price(bundle)))
    return find(model, weights, seed, found) if len(found) > 1 else found[0]


def told_planner(true: CostModel, known: Sequence[bytes], seed: int, find: Find = STRONG) -> bytes:
    """A central planner's search on the true costs, which goes on from each of some known plans.

    So it is no worse than any of them, and is not tied to what any one of them got wrong.
    """
    model, weights = true.for_a_planner(), [1.0] * true.centres
    found = [told_from(model, start, seed, find) for start in known]
    best = min(found, key=lambda bundle: sum(model.price(bundle)))
    found.append(find(model, weights, seed, [best, *found]))
    return min([*found, *known], key=lambda bundle: sum(model.price(bundle)))


def told_from(model: CostModel, start: bytes, seed: int, find: Find = STRONG) -> bytes:
    """The told planner's search from one plan."""
    return converged(model, [1.0] * model.centres, (seed, "told"), model.patience, start, find)


def converged(
    model: CostModel,
    weights: list[float],
    seed: object,
    patience: int,
    start: bytes = b"",
    find: Find = STRONG,
) -> bytes:
    """Repeat a search from its own result until `patience` repeats have gained next to nothing."""
    best, costs = start or model.fallback, []
    for repeat in itertools.count():
        best = find(model, weights, (seed, repeat), [best])
        costs.append(float(np.dot(weights, model.price(best) - model.fixed)))
        if repeat >= patience and costs[-1 - patience] - costs[-1] <= LEAST_GAIN * abs(costs[-1]):
            break
    return best
