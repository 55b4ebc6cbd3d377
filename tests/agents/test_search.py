import itertools
import random
import statistics

import numpy as np
import pytest

import dctop
from agents.search import search
from agents.secrets import Secrets
from ctop_data.cost.cells.evaluator import Evaluator
from ctop_data.search.cells.annealing import annealed
from ctop_data.search.cells.local_search import LocalSearch
from dctop.runs.baselines import central
from dctop.runs.settings import Settings
from tests.milp import least_overload


@pytest.mark.parametrize("name", ["strong", "paper"])
def test_a_search_depends_on_its_seed_alone_and_leaves_random_alone(demo, name):
    random.seed(1)
    before = random.getstate()
    first = search(name, demo.model, [1, 0, 0], seed=5)
    assert random.getstate() == before
    random.seed(2)
    assert (
        first
        == search(name, demo.model, [1, 0, 0], seed=5)
        != search(name, demo.model, [1, 0, 0], seed=6)
    )


@pytest.mark.parametrize("metric", ["eigen", "covariance", "local"])
def test_the_strong_search_finds_the_optimum_of_a_small_scenario(tmp_path, metric):
    pairs = ["ORD,ATL", "ATL,ORD", "MDW,CLT", "CLT,ORD", "ORD,IND", "IND,ORD", "MKE,CVG", "CVG,MKE"]
    rows = [f"{pair},2026-03-14T14:0{minute}Z" for minute, pair in enumerate(pairs)]
    (schedule := tmp_path / "schedule.csv").write_text("\n".join(["from,to,departure", *rows]))
    model = dctop.build_scenario(
        tmp_path, schedule=schedule, options=3, metric=metric, background=False
    ).model
    costs = model.evaluate(np.array([*itertools.product(range(3), repeat=8)])).sum(axis=1)
    assert sum(model.price(central(model, "strong", 0))) == pytest.approx(costs.min())
    assert costs.min() < costs[0]


def test_a_search_never_ends_above_the_bundle_that_it_starts_from(demo):
    start = central(demo.model, "strong", 0)
    for seed in range(5):
        found = search("strong", demo.model, [1, 1, 1], seed, [start])
        assert sum(demo.model.price(found)) <= sum(demo.model.price(start)) + 1e-12


def test_flights_that_carry_no_weight_are_left_alone(here):
    model = dctop.load_scenario("options.csv", artccs=["ZAU", "ZKC"]).model
    assert model.movable(np.array([0.0, 1.0])).tolist() == [2]  # the one out of St. Louis
    assert search("strong", model, [0, 1], 0, [b"\1\1\0"])[:2] == b"\1\1"


@pytest.mark.slow
def test_annealing_finds_a_better_start_than_descent(tmp_path):
    model = dctop.build_scenario(
        tmp_path, start="13:00", flights=300, metric="local", background=False
    ).model
    weights, evaluator = np.ones(model.centres), Evaluator(model.cells)
    movable = model.movable(weights)
    starts = model.filed, annealed(model.cells, model.pairs, weights, movable, model.filed, 0)
    plain, cooled = (
        LocalSearch(evaluator, weights, movable, b, 0).improve(bytearray(b), 0) for b in starts
    )
    assert cooled < 0.8 * plain


def test_c_ctop_on_the_papers_scenario(paper):
    costs = [sum(paper.model.price(central(paper.model, "strong", seed))) for seed in range(50)]
    assert statistics.median(costs) <= 0.030


def test_c_ctop_against_the_exact_optimum_of_overload(demo):
    scenario = dctop.load_scenario(demo, metric="overload", capacity=3)
    model, exact = scenario.model, least_overload(scenario)
    assert 0 < exact <= sum(model.price(central(model, "strong", 0))) <= 1.05 * exact
    assert 1.05 * exact < sum(model.price(model.filed))


def test_the_valuation_and_its_distortion(demo):
    def valuation(key, context="", **settings):
        terms = Settings.checked(settings).terms(demo.centres, demo.model)
        return float(Secrets(4, key).valuation(10, terms, context))

    assert valuation(b"") == 1 / 40
    assert valuation(b"", common_reserve=8) == 1 / 80
    factors = np.log2([40 * valuation(b"key", str(n), distortion=2) for n in range(400)])
    assert np.quantile(factors, [0, 0.25, 0.5, 1]) == pytest.approx([-1, -0.5, 0, 1], abs=0.12)
    assert (
        valuation(b"key", distortion=2)
        == valuation(b"key", distortion=2)
        != valuation(b"other", distortion=2)
    )
    assert "4" not in repr(Secrets(4))
