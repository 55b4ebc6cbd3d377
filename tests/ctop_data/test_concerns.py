"""Concerns: their tables, their costs, and the amendments that come of them."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import dctop
from agents.planning import told_planner
from agents.search import search
from ctop_data.concerns.amendments import admitted, parts_of
from ctop_data.concerns.told import Concerns, told
from ctop_data.cost.private import SectorConcern
from ctop_data.cost.scratch import moved
from ctop_data.errors import Findings
from ctop_data.files.concern_table import Directory, read_concerns
from ctop_data.loading.drawn_concerns import drawn_concerns, places_of
from dctop.runs.true_costs import true_model

HEADER = "sector,start,end,capacity,flight,option,cost\n"
NAMES = Directory(
    {"aal1": 0, "dal2": 1},
    [[1, 2], [1, 3]],
    {"zid 77": (4, "ZID"), "ztl-h05": (9, "ZTL")},
    (1773496800.0, 1773504000.0),  # 14:00 to 16:00 on 14 March 2026
)


def read(tmp_path, rows, names=NAMES):
    (tmp_path / "zid.csv").write_text(HEADER + rows)
    return read_concerns(tmp_path / "zid.csv", "ZID", names, Findings())


def test_a_table_has_both_kinds(tmp_path):
    found = read(tmp_path, "77.0,14:00,2026-03-14 15:00,6,,,20\n,,,,dal2,3,-1.5\n")
    assert found.options == {(1, 1): -1.5} and repr(found) == "Concerns()"
    assert found.sectors == (SectorConcern(4, NAMES.span_s[0], NAMES.span_s[0] + 3600, 6, 20),)


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("ZTL-H05,14:47,15:47,47,,,47", "the sector is not one of ZID's"),
        ("ZID47,14:47,15:47,47,,,47", "there is no such sector"),
        ("77,14:47,15:47,-47,,,47", "column capacity: the cell holds no fit number"),
        ("77,47:47,15:47,47,,,47", "column start: the cell holds no time"),
        ("77,2026-03-14 14:47,2026-03-14 13:47,47,,,47", "it ends before it starts"),
        ("77,2047-03-14 14:47,15:47,47,,,47", "no flight of the scenario is in the air"),
        ("77,14:47,15:47,4,,,4\n77,15:00,16:47,4,,,4", "row 3, column start: an earlier row"),
        (",,,,SWA47,1,47", "negotiates no such flight"),
        (",,,,AAL1,47,47", "the flight has no such option"),
        (",,,,AAL1,1,47x", "column cost: the cell holds no fit number"),
        (",,,47,AAL1,1,47", "has no such cell"),
        ("77,14:47,15:47,47,AAL1,1,47", "either a sector or a flight"),
    ],
)
def test_an_error_names_the_cell_and_repeats_none(tmp_path, rows, said):
    with pytest.raises(dctop.InputError, match=said) as caught:
        read(tmp_path, rows)
    shown = str(caught.value).replace(str(tmp_path), "")
    assert not any(secret in shown for secret in ("47", "77", "H05", "AAL1"))
    assert caught.value.__cause__ is None


def test_a_sector_needs_a_scenario_that_prices_it(tmp_path):
    with pytest.raises(dctop.InputError, match="prices no sectors"):
        read(tmp_path, "77,14:00,15:00,6,,,20", replace(NAMES, sectors={}))


@pytest.mark.parametrize("kind", ["eigen", "local", "encounters", "among sectors"])
def test_the_told_planner_finds_the_best_of_all_bundles(here, kind):
    choice = {"sectors": "built-in", "metric": "encounters"} if " " in kind else {"metric": kind}
    scenario = dctop.load_scenario("options.csv", rtc_weight=0.1, **choice)
    every = [*map(bytes, itertools.product(range(2), repeat=3))]
    bests = set()
    for seed in range(6):
        costs = np.random.default_rng(seed).exponential(2, (2, 3, 2))
        own = {at: Concerns(dict(np.ndenumerate(costs[at]))) for at in range(2)}
        true = told(scenario.model, own)
        plain = [sum(scenario.model.price(b)) + costs[:, range(3), [*b]].sum() for b in every]
        bests.add(best := told_planner(true, [every[0]], seed))
        assert sum(true.price(best)) == pytest.approx(min(plain))
    assert len(bests) > 1


@pytest.mark.slow
def test_a_private_capacity_costs_what_a_public_one_would(crowded):
    at = int(crowded.model.pricer.overload.sector[40])
    concern = SectorConcern(at, 0, 2e9, 2, crowded.cost.overload_weight)
    true = told(crowded.model, {0: Concerns(sectors=(concern,))})
    capacity = np.where(np.arange(640) == at, 2, crowded.sectors.capacity)
    public = replace(crowded, sectors=replace(crowded.sectors, capacity=capacity)).model
    for plan in (public.filed, public.fallback):
        assert true.private(plan).sum() > 1
        assert true.price(plan) - true.fixed == pytest.approx(public.price(plan) - public.fixed)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["busy", "rationed", "crowded"])
def test_amendments_fit_in_any_number_and_cost_what_is_said(request, name):
    scenario = request.getfixturevalue(name)
    model, true = scenario.model, true_model(scenario, drawn_concerns(places_of(scenario), 1))
    plan = search("strong", model, [1] * 3, 0)
    parts = [
        p
        for s in (1, 2)
        for p in parts_of(true, plan, search("strong", true, [1] * 3, s, [plan]), 0)
    ]
    taken = admitted(model, plan, parts)
    assert 2 < len(taken) < len(parts)
    private = true.private_changes(plan, [parts[place] for place, _ in taken])
    for (place, change), own in zip(taken, private, strict=True):
        after = moved(plan, model.flights, parts[place])
        assert sum(model.price(after)) - sum(model.price(plan)) == pytest.approx(change, abs=2e-3)
        assert sum(true.private(after) - true.private(plan)) == pytest.approx(own, abs=5e-3)
        assert change + own < 0
    for chosen in np.random.default_rng(0).random((30, len(taken))) < 0.6:
        moves = [move for place, _ in itertools.compress(taken, chosen) for move in parts[place]]
        assert model.allows(moved(plan, model.flights, moves))
