"""The search on a cost of pairs."""

import itertools

import numpy as np
import pytest

import dctop
from agents.search import search
from dctop.runs.baselines import central, first_come


def improver_of(model, weights, seed=0):
    return model.improver(np.array(weights, np.float64), model.filed, lambda: seed)


@pytest.mark.slow
@pytest.mark.parametrize("start", ["12:00", "15:00", "18:00", "21:00"])
def test_c_ctop_equals_the_enumerated_optimum(tmp_path, start):
    choice = {"artccs": ["ZAU", "ZID"], "crossing": 2, "flights": 9, "options": 3, "levels": 3}
    model = dctop.build_scenario(
        tmp_path, start=start, rtc_weight=0.005, background=False, **choice
    ).model
    costs = model.evaluate(np.array([*itertools.product(range(3), repeat=9)])).sum(axis=1)
    assert sum(model.price(central(model, "strong", 0))) == pytest.approx(costs.min(), rel=1e-12)
    assert costs.min() < costs[0]


def test_an_improver_knows_the_cost_of_each_bundle_that_it_gives(busy):
    model, weights = busy.model, [1, 0, 3]
    improver, bundle = improver_of(model, weights), bytearray(model.filed)
    donor, filed = search("strong", model, [1, 1, 1], 0), np.dot(weights, model.price(model.filed))
    for move in (improver.explore, lambda own: improver.graft(own, [donor]), improver.explore):
        change = move(bundle)
        assert filed + change == pytest.approx(np.dot(weights, model.price(bytes(bundle))))
        assert change < 0


def test_grafting_takes_what_is_good_from_each_of_two_parents(busy):
    """Each parent is the best bundle known with another half of its flights put back as filed."""
    model = busy.model
    best = central(model, "strong", 0)
    one, other = best[:60] + bytes(60), bytes(60) + best[60:]
    child, descended = bytearray(one), bytearray(one)
    improver_of(model, [1, 1, 1]).graft(child, [other])
    improver_of(model, [1, 1, 1]).graft(descended, [])
    costs = [sum(model.price(bytes(bundle))) for bundle in (best, child, descended)]
    assert costs[1] - costs[0] < 0.5 * (costs[2] - costs[0])


def test_the_search_beats_descent_and_never_ends_above_its_start(busy):
    model = busy.model
    best = central(model, "strong", 0)
    assert sum(model.price(best)) < 0.95 * sum(model.price(first_come(busy)))
    for seed in range(3):
        again = search("strong", model, [1, 1, 1], seed, [best])
        assert sum(model.price(again)) <= sum(model.price(best)) + 1e-9
