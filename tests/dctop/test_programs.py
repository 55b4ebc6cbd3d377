"""Negotiation under a program, and every tool on its result."""

import itertools
import json
import pickle
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import dctop
from agents.search import search
from broadcast.codec import MessageError
from broadcast.messages import REGULATOR, Opening, Proposal, RoundStart
from ctop_data.program.plans import plan_of
from dctop.runs.baselines import central
from dctop.runs.flown import flown_check
from dctop.runs.own_code import NO_CODE
from dctop.runs.settings import Settings
from tests.helpers import PROGRAM, RESERVES


@pytest.fixture(scope="module")
def finished(rationed, tmp_path_factory):
    out = tmp_path_factory.mktemp("run")
    return out, dctop.run(rationed, reserves=RESERVES, runtime="inline", out=out)


def with_delays_built_in(scenario, plan):
    """The same flights with no program, each option leaving as late as the plan has it."""
    late_s = 60 * scenario.delays_min(plan)[scenario.options.flight]
    options = replace(scenario.options, departure_s=scenario.options.departure_s + late_s)
    return replace(scenario, options=options, program=None)


def test_a_plan_costs_what_its_delayed_flights_would_with_no_program(rationed):
    for plan in (rationed.model.fallback, central(rationed.model, "strong", 0)):
        assert rationed.delays_min(plan).any()
        plain = with_delays_built_in(rationed, plan)
        airlines = rationed.cost.rtc_weight * rationed.delays_min(plan).sum() / 3
        due = np.add(plain.model.price(plan[:120]), airlines)
        assert rationed.model.price(plan) == pytest.approx(due, rel=0.01)
        assert rationed.model.cost_by_step(plan).sum() == pytest.approx(
            rationed.workload(plan), rel=0.02
        )


def test_a_plan_is_flown_with_its_delays(rationed):
    plan = rationed.model.fallback
    flown, plain = flown_check(rationed, plan), with_delays_built_in(rationed, plan)
    assert flown.against == "faa-ctop"
    assert flown.filed == flown.agreed == pytest.approx(flown_check(plain, plan[:120]).agreed)
    assert flown.over_rate.agreed > flown_check(rationed, plan, 0).over_rate.agreed == 0


@pytest.mark.parametrize("weights", [(1, 1, 1), (1, 0, 0), (0, 30, 1), (0, -1, 0)])
def test_a_search_gives_a_plan_that_fits_and_knows_its_cost(rationed, weights):
    model = rationed.model
    first = search("strong", model, weights, 0)
    assert model.objection(first) is None
    improver = model.improver(np.array(weights, float), first, lambda: 1)
    child = bytearray(improver.founders([model.fallback])[0][0])
    claimed = improver.explore(child)
    assert model.objection(bytes(child)) is None
    before, after = (np.dot(weights, model.price(bytes(plan))) for plan in (first, child))
    assert claimed == pytest.approx(after - before, abs=1e-4 * abs(before))
    assert before < np.dot(weights, model.price(model.fallback))


def test_c_ctop_equals_the_enumerated_optimum(here):
    (here / "scenario.toml").write_text(
        'options = "options.csv"\n[cost]\nrtc_weight = 0.005\n[[program.fcas]]\nrate = 4\n'
        "line = [[-90, 37.5], [-83, 37.5]]\n"
        "start = 2026-03-14T14:00:00Z\nend = 2026-03-14T16:00:00Z"
    )
    scenario = dctop.load_scenario(here)
    model, rationing = scenario.model, scenario.rationing
    starts = rationing.choices.flight_start(3)
    every = itertools.product(*itertools.starmap(range, itertools.pairwise(starts)))
    plans = [plan for chosen in every if model.allows(plan := rationing.plan(np.array(chosen)))]
    least = min(sum(model.price(plan)) for plan in plans)
    assert sum(model.price(central(model, "strong", 0))) == pytest.approx(least)
    assert least < sum(model.price(model.fallback))


def test_the_bus_refuses_a_plan_that_does_not_fit(rationed):
    model = rationed.model
    terms = Settings().terms(rationed.centres, model)
    record = NO_CODE.record(terms, model)
    record.apply(Opening(REGULATOR, 0, terms))
    record.apply(RoundStart(REGULATOR, 1, 1, terms.kappa, (0.0,) * 3))
    positions, delays = [*model.fallback[:120]], rationed.delays_min(model.fallback)
    for plan, why in (
        (model.filed, "enter NORTH in the period from 2001-06-29T13:.*, which holds 2"),
        (plan_of(positions, delays + 31), "does not allow flight number 1 its option"),
        (plan_of([99] * 120, delays), "one of its options and a delay"),
        (model.fallback[:120], "one of its options and a delay"),
    ):
        with pytest.raises(MessageError, match=why):
            record.apply(Proposal("ZAU", 0, 1, plan))
    record.apply(Proposal("ZAU", 0, 1, model.fallback))


def test_the_agreement_meets_the_rates_and_protects_each_flight(rationed, finished):
    folder, result = finished
    assert result.settings["policy"] == "adaptive"
    assert result.workload < result.faa.workload
    table, faa = pd.read_csv(folder / "assignments.csv"), dctop.assign(rationed).to_frame()
    assert dict(zip(table.flight, table.delay_min, strict=True)) == result.delays_min
    assert (table.rtc_min + table.delay_min).sum() == pytest.approx(result.total_min)
    assert max((table.rtc_min + table.delay_min).values - (faa.rtc_min + faa.delay_min)) <= 30
    entries = pd.read_csv(folder / "fca_entries.csv", parse_dates=["time"]).query("counts")
    counted = entries.groupby(["fca", entries.time.dt.floor("15min")]).size()
    demand = pd.read_csv(folder / "demand.csv", parse_dates=["start"], index_col=[0, 1])
    assert counted.to_dict() == demand.planned[demand.planned > 0].to_dict()
    assert (demand.planned <= demand.capacity).all()
    assert (demand.filed > demand.capacity).any()
    late = table.loc[table.delay_min.idxmax()]
    filed_s = rationed.options.departure_s[rationed.options.flight_start[late.name]]
    assert pd.Timestamp(late.departure).timestamp() == filed_s + 60 * late.delay_min > filed_s


@pytest.mark.slow
def test_a_run_replays_resumes_flies_and_is_audited(finished, tmp_path):
    folder, result = finished
    assert dctop.replay(folder) == result
    assert dctop.fly(folder) == result.flown
    assert set(dctop.audit(folder).observer) == set(RESERVES)
    cut = shutil.copytree(folder, tmp_path / "cut")
    (cut / "result.json").unlink()
    log = cut / "transcript.msgpack"
    log.write_bytes(log.read_bytes()[: log.stat().st_size // 2])
    assert dctop.resume(cut, reserves=RESERVES, runtime="inline") == result
    assert "Entries into NORTH" in (cut / "report.html").read_text()


def test_an_unsettled_run_falls_back_on_the_faas_plan(rationed_folder, rationed, cli):
    answer = cli("run", rationed_folder, "--runtime=inline", "--max-turns=1", "--json")
    faa = dctop.assign(rationed)
    assert answer.status == 3
    assert (answer.json["bundle"], answer.json["delays_min"]) == (faa.bundle, faa.delays_min)


@pytest.mark.slow
def test_compare_and_sweep_have_the_faas_rule_and_the_optimum(rationed, tmp_path, no_figures):
    outcomes = dctop.compare(rationed, runtime="inline", fly=False, policy="shared")
    assert outcomes["negotiated"].settings["policy"] == "shared"
    assert [name for name, own in outcomes.items() if own.program.over_rate] == ["filed"]
    least = min(own.total_min for name, own in outcomes.items() if name != "filed")
    assert least == outcomes["optimum"].total_min < outcomes["faa-ctop"].total_min
    study = dctop.sweep(rationed, out=tmp_path, trials=2, runtime="inline", fly=True)
    assert [*study.trials.optimum_total_min] == [least] * 2
    assert (study.trials.workload < study.trials.faa_ctop_workload).all()
    assert {"FAA's rule", "Optimum"} < {*study.tables["methods"].method}


def test_a_privacy_study_takes_a_program(rationed, tmp_path, no_figures):
    study = dctop.privacy_study(
        rationed, out=tmp_path, trials=1, defences=["none"], runtime="inline"
    )
    assert study.trials.inside.all()


def test_assign_writes_each_flights_plan(rationed_folder, cli, tmp_path):
    answer = cli("assign", rationed_folder, "--method=optimum", "--out", tmp_path, "--json")
    assert json.loads((tmp_path / "result.json").read_text()) == {"format": 1, **answer.json}
    assert answer.json["bound_min"] == answer.json["total_min"]
    assert len(pd.read_csv(tmp_path / "assignments.csv")) == 120
    assert "already holds" in cli("assign", rationed_folder, "--out", tmp_path).err
    assert "has no program" in cli("assign", "demo").err


@pytest.mark.parametrize(
    ("flag", "cause"), [("--metric=local", "cannot price"), ("--search=paper", "knows no delays")]
)
def test_what_knows_no_delays_is_refused(rationed_folder, cli, flag, cause):
    answer = cli("run", rationed_folder, flag)
    assert answer.status == 2
    assert cause in answer.err


def test_evaluate_says_that_a_bundle_has_no_delays(rationed, caplog):
    (costs,) = dctop.evaluate(rationed, dict.fromkeys(rationed.flights, 1))
    assert (*costs.values(),) == rationed.model.price(rationed.model.filed)
    assert "bundle 1 does not fit the program" in caplog.text


def test_a_plans_price_does_not_depend_on_what_was_priced_before(rationed):
    model, draw = rationed.model, np.random.default_rng(0)
    positions, delays = np.zeros((2, model.flights), int)
    for count in (1, 3, 10, 25, 60, 2):
        moved = draw.choice(model.flights, count)
        positions[moved] = draw.integers(model.option_counts[moved])
        delays[moved] = draw.integers(10, size=count)
        plan = plan_of(positions, delays)
        assert model.price(plan) == pickle.loads(pickle.dumps(model)).price(plan)


@pytest.mark.slow
def test_an_optimum_that_runs_out_of_time_is_no_worse_than_the_search():
    storm = dctop.load_scenario("storm")
    cut_short = dctop.assign(storm, method="optimum", time_limit_s=0.001)
    searched = dctop.assign(storm, method="search")
    assert not cut_short.proven
    assert cut_short.bound_min <= cut_short.total_min <= searched.total_min < searched.faa_total_min


@pytest.mark.slow
def test_c_ctop_is_no_costlier_than_the_negotiation_that_it_judges(tmp_path):
    (file := tmp_path / "program.toml").write_text(PROGRAM)
    choice = {"artccs": [*RESERVES], "start": "13:00", "flights": 500, "levels": 3}
    scenario = dctop.build_scenario(tmp_path / "built", program=file, background=False, **choice)
    for seed in range(3):
        outcomes = dctop.compare(scenario, runtime="inline", max_rounds=40, fly=False, seed=seed)
        assert outcomes["c-ctop"].system_cost < outcomes["negotiated"].system_cost


@pytest.mark.parametrize("name", ["rationed", "crowded"])
def test_a_packed_table_of_meetings_is_under_half_as_large_and_comes_back_the_same(name, request):
    pricer = request.getfixturevalue(name).model.pricer
    packed = pickle.loads(pickle.dumps(pricer.packed()))
    assert len(pickle.dumps(packed.args[0])) < len(pickle.dumps(pricer.meetings)) / 2
    for column, again in zip(pricer.meetings, packed().meetings, strict=True):
        assert column.dtype == again.dtype and np.array_equal(column, again)
