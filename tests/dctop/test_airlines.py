"""The airlines' swaps: what they do, what they pay, and what stays their secret."""

import itertools
import json
import math
import shutil
import struct

import numpy as np
import pandas as pd
import pytest

import dctop
from ctop_data.program.substitution import substituted
from dctop.mechanisms.swaps import SwapClaims, Swaps
from dctop.runs.true_costs import plan_in
from tests import airlines
from tests.airlines import QUICK
from tests.helpers import RESERVES

PRICED = {**QUICK, "airlines": "priced", "delay_costs": "drawn=1"}
SECRET = 7.318264


@pytest.fixture(scope="module")
def priced(carried):
    return dctop.run(carried, **PRICED)


@pytest.fixture
def delta(carried, tmp_path):
    """A file of DL's costs, with its weights and its steps."""
    own = [name for name in carried.flights if name.startswith("DL")]
    weights = {name: round(SECRET / (1 + at), 6) for at, name in enumerate(own[::2])}
    steps = [(name, 20, 41.273911) for name in own[1:6]] + [(own[1], 40, 90.5)]
    rows = [f"{name},{weight},," for name, weight in weights.items()]
    rows += ["{},,{},{}".format(*step) for step in steps]
    (file := tmp_path / "dl.csv").write_text("\n".join(["flight,weight,delay_min,cost", *rows]))
    return file, weights, steps


def at_the_swaps(scenario, **settings):
    negotiation = dctop.start(scenario, **PRICED | settings)
    while not (negotiation.referee and negotiation.referee.name == "swaps"):
        negotiation.step()
    return negotiation


def test_swaps_follow_the_same_agreement_and_leave_no_party_worse_off(carried, priced):
    plain = dctop.run(carried, **QUICK)
    assert priced.before_swaps.delays_min == plain.delays_min != priced.delays_min
    assert priced.rounds == plain.rounds and not priced.cannot_pay
    for centre in carried.centres:
        received = plain.paid_in_cost[centre] - priced.paid_in_cost[centre]
        rise = priced.costs[centre] - plain.costs[centre]
        assert received == pytest.approx(max(rise, 0), abs=0.01)
    gains = [
        c.before_swaps_min - c.weighted_min - c.paid_min for c in priced.airline_costs.values()
    ]
    assert min(gains) >= 0 < 10 < max(gains)
    paid = math.fsum(own.expenditure for own in priced.swaps.values())
    assert paid == pytest.approx(-math.fsum(priced.expenditures.values())) and paid > 0


def test_weighted_minutes_are_those_of_following_each_aircraft(carried_folder, carried, delta):
    file, weights, steps = delta
    outcomes = dctop.compare(carried, **PRICED | {"delay_costs": {"dl": file}})
    result = outcomes["negotiated"]
    for name in ("negotiated", "before-swaps", "faa-ctop", "faa-weighted"):
        due = airlines.weighted_min(carried_folder, carried, outcomes[name], weights, steps)
        assert outcomes[name].weighted_min == pytest.approx(sum(due.values()))
    assert {n: own.baseline_min for n, own in result.airline_costs.items()} == pytest.approx(due)
    assert outcomes["faa-weighted"].weighted_min < outcomes["faa-substituted"].weighted_min
    unweighted = dctop.run(carried, **QUICK, delay_costs="drawn=0")
    assert unweighted.weighted_min > unweighted.total_min + 10  # which leaves out knock-on


def test_free_swaps_with_no_tails_are_substitution_and_cost_nothing(carried_folder, tmp_path):
    folder = shutil.copytree(carried_folder, tmp_path / "untailed")
    table = pd.read_csv(folder / "options.csv").drop(columns="tail")
    table["weight"] = table.flight.map(lambda name: 1 + int(name[2:4]) % 5)
    table.to_csv(folder / "options.csv", index=False)
    result = dctop.run(scenario := dctop.load_scenario(folder), **QUICK, airlines="free")
    agreed = plan_in(result.before_swaps, scenario)
    assert plan_in(result, scenario) == substituted(scenario.rationing, agreed, scenario.weights)
    assert result.delays_min != result.before_swaps.delays_min
    assert not any(own.expenditure for own in result.swaps.values())


@pytest.mark.parametrize("anneals", [False, True])
@pytest.mark.slow
def test_an_airlines_swaps_are_the_best_of_all_that_it_could_make(tmp_path, monkeypatch, anneals):
    """Cases this small are solved exactly. Annealing, which large ones get, must come close."""
    if anneals:
        monkeypatch.setattr("dctop.mechanisms.airline.MOST_TRIED", 0)
    centres, swapped, missed = {"artccs": ["ZTL"]} if anneals else {}, 0, 0
    folder = airlines.build(tmp_path, 9, 4, 45, "12:10", options=1, background=False, **centres)
    scenario = dctop.load_scenario(folder)
    rationing, rich = scenario.rationing, dict.fromkeys(scenario.fleets.plain, 1e9)
    for seed in range(6):
        negotiation = at_the_swaps(scenario, seed=seed, reserves=rich)
        agreed = scenario.model.price(negotiation.referee.plan)
        while negotiation.referee.round == 1 and not negotiation.done:
            referee, name = negotiation.referee, negotiation.due[0]
            if not isinstance(message := negotiation.legal(name)[0], Swaps):
                negotiation.step()
                continue
            costs = scenario.fleets.drawn(seed, 1.0)[name]

            def loss(plan, costs=costs, agreed=agreed):
                owed = np.subtract(scenario.model.price(plan), agreed).clip(0).sum()
                return costs.total(rationing, plan) + owed / 0.3

            flown = rationing.chosen(referee.plan)
            each = (
                np.flatnonzero(rationing.choices.flight == at) if owner == name else [flown[at]]
                for at, owner in enumerate(scenario.program.airlines)
            )
            plans = (rationing.plan(np.array(chosen)) for chosen in itertools.product(*each))
            best = min(map(loss, filter(scenario.model.allows, plans)))
            missed += loss(referee.plan_with(message.moves)) > best + 0.1
            swapped += bool(negotiation.step().moves)
    assert swapped >= 4 and missed <= (swapped / 4 if anneals else 0)


def test_an_airline_keeps_within_its_reserve_and_the_regulator_holds_it_to_that(carried, priced):
    most = max(priced.swaps, key=lambda name: priced.swaps[name].expenditure)
    poor = {most: priced.swaps[most].expenditure / 4}
    honest = dctop.run(carried, **PRICED, reserves=poor)
    assert 0 < honest.swaps[most].expenditure <= poor[most] and not honest.cannot_pay
    assert dctop.run(carried, **PRICED, reserves=poor, strategies={most: "hide"}).cannot_pay == [
        most
    ]

    rich, held = (at_the_swaps(carried, reserves={most: each}) for each in (1e6, 1e-6))
    while rich.due != [most]:
        held.step(rich.step())
    before = held.referee.plan
    held.step(rich.step())
    assert held.step().short and not held.step().stands and held.referee.plan == before


def test_moves_of_anothers_flights_or_into_anothers_slots_are_refused(carried):
    rationing = carried.rationing
    for kind, why in (("priced", "which holds"), ("free", "which holds|does not hold")):
        negotiation = at_the_swaps(carried, airlines=kind)
        while "DL" not in negotiation.due:
            negotiation.step()
        own, delays = negotiation.legal("DL")[0], carried.delays_min(negotiation.referee.plan)
        is_own = np.array(carried.program.airlines) == "DL"
        for among, said in ((~is_own, "its own flights alone"), (is_own, why)):
            flight = int(np.where(among, delays, -1).argmax())
            first = rationing.choices.flight_start(rationing.flights)[flight]
            move = flight, 0, int(rationing.choices.delay_min[first])
            with pytest.raises(dctop.InputError, match=said):
                negotiation.step(Swaps("DL", own.sequence, (move,)))


@pytest.mark.parametrize("mechanism", ["clarke", "amend"])
@pytest.mark.slow
def test_what_a_centre_has_paid_for_is_not_undone_without_compensation(
    carried, tmp_path, mechanism
):
    """ZTL minds the very options that the airlines would swap to, and pays for another change."""
    settings = PRICED | {"mechanism": mechanism, "reserves": dict.fromkeys(RESERVES, 10)}
    plain = dctop.run(carried, **settings)
    agreed = plain.before_swaps.bundle
    wanted = [(name, option) for name, option in plain.bundle.items() if option != agreed[name]]
    bought = [(name, agreed[name]) for name in carried.flights if name not in dict(wanted)]
    rows = [f"{n},{o},0.9" for n, o in wanted] + [f"{n},{o},40" for n, o in bought[:20]]
    (file := tmp_path / "ztl.csv").write_text("\n".join(["flight,option,cost", *rows]))
    negotiation = at_the_swaps(carried, **settings, concerns={"ZTL": file})
    credit = negotiation.referee.credit.copy()
    claims = [
        m
        for m in iter(lambda: negotiation.done or negotiation.step(), True)
        if isinstance(m, SwapClaims)
    ]
    result = negotiation.result()
    before, cost = (
        result.before_swaps,
        {(n, int(o)): float(c) for n, o, c in (r.split(",") for r in rows)},
    )
    harm = sum(cost.get(each, 0) for each in result.bundle.items())
    harm -= sum(cost.get(each, 0) for each in before.bundle.items())
    units = -sum(now.expenditures["ZTL"] for now in result.summary if now.phase == "swaps")
    for_claims = units / (10 * result.settings["kappa"]) - max(
        0, result.costs["ZTL"] - before.costs["ZTL"]
    )
    assert any(any(m.grades) for m in claims if m.sender == "ZTL")
    assert 0 < harm <= for_claims + 1e-3 <= credit[2] + 1e-2


@pytest.mark.slow
@pytest.mark.parametrize(("mechanism", "kind"), [("clarke", "priced"), ("bundles", "free")])
def test_the_phase_passes_the_conformance_check(tmp_path, mechanism, kind):
    folder = airlines.build(tmp_path, 16, 4, background=False)
    settings = {"airlines": kind, "delay_costs": "drawn=1", "trials": 2}
    assert "secrets" in dctop.check_mechanism(mechanism, folder, **settings)


@pytest.mark.slow
def test_no_private_cost_is_in_a_folder_which_replays_and_resumes(carried, delta, tmp_path, cli):
    (file, weights, _), out = delta, tmp_path / "run"
    given = {"delay_costs": {"DL": f"file:{file}"}, "reserves": {"DL": 3.917254}, "out": out}
    result = dctop.run(carried, **PRICED | given)
    assert result.swaps["DL"].flights_changed and dctop.replay(out) == result
    stored = b"".join(each.read_bytes() for each in out.iterdir())
    for value in (*weights.values(), 41.273911, 3.917254):
        forms = repr(value)[:7].encode(), *(struct.pack(form, value) for form in ("<d", ">d"))
        assert not any(form in stored for form in forms)
    public, page = json.loads((out / "result.json").read_text()), (out / "report.html").read_text()
    assert "weighted_min" not in public and "Agreed, weighted</th>" not in page
    assert "Swapped</th>" in page and "moves (" in cli("transcript", out).out

    whole = (out / "transcript.msgpack").read_bytes()
    (out / "transcript.msgpack").write_bytes(whole[:-300])
    (out / "result.json").unlink()
    assert "that of DL is unknown" in cli("resume", out, "--runtime=inline").err
    again = cli("resume", out, "--runtime=inline", "--reserves=DL=3.917254", "--json").json
    assert again["weighted_min"] == result.weighted_min
    assert (out / "transcript.msgpack").read_bytes() == whole


@pytest.mark.slow
def test_a_table_with_weights_must_be_named_again_to_resume(carried_folder, tmp_path):
    folder, out = shutil.copytree(carried_folder, tmp_path / "own"), tmp_path / "run"
    table = pd.read_csv(folder / "options.csv")
    table.assign(weight=table.flight.str.len()).to_csv(folder / "options.csv", index=False)
    result = dctop.run(folder, **QUICK, airlines="priced", out=out)
    assert "Weighted minutes</th>" not in (out / "report.html").read_text()
    assert dctop.resume(out, runtime="inline").weighted_min is None
    (out / "transcript.msgpack").unlink()
    with pytest.raises(dctop.InputError, match="name the scenario again"):
        dctop.resume(out, runtime="inline")
    assert (
        dctop.resume(out, runtime="inline", delay_costs=folder).weighted_min == result.weighted_min
    )


@pytest.mark.slow
def test_a_roll_carries_what_each_airline_has_paid(carried, tmp_path):
    settings = PRICED | {"every_min": 30}
    rich = dctop.roll(carried, **settings, out=tmp_path / "roll")
    most = max(rich.swaps, key=lambda name: rich.swaps[name].expenditure)
    reserve = 0.6 * rich.swaps[most].expenditure
    poor = dctop.roll(carried, **settings, reserves={most: reserve})
    assert 0 < poor.swaps[most].expenditure <= reserve and len(poor.revisions) > 1
    assert dctop.replay(tmp_path / "roll").swaps == rich.swaps and rich.weighted_min
    assert "Agreed, weighted</th>" in dctop.report(tmp_path / "roll").read_text()


def test_an_experiment_measures_what_a_run_gives(carried, priced, tmp_path, no_figures):
    measures = ["weighted", "airlines_losing", "workload_kept", "order_found", "airline_lie_gain"]
    design = {"scenario": carried, "airlines": ["none", "priced"], "delay_costs": "drawn=1"}
    design |= {"max_rounds": 2, "seeds": 1, "measures": measures}
    none, row = dctop.experiment(design, out=tmp_path, runtime="inline").trials.itertuples()
    costs = priced.airline_costs.values()
    baseline = priced.faa_weighted.weighted_min
    assert row.weighted_pct == pytest.approx(100 * priced.weighted_min / baseline, rel=1e-4)
    assert none.weighted_pct == pytest.approx(
        100 * sum(c.before_swaps_min for c in costs) / baseline, rel=1e-4
    )
    assert row.airlines_losing == sum(own.loss_min > 1e-6 for own in costs)
    assert row.order_found_pct > 60 and math.isnan(none.order_found_pct)


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("flight,weight\nAA0,{secret}", "row 2, column flight: .* no such flight"),
        ("flight,weight\n{theirs},{secret}", "DL has no such flight"),
        ("flight,weight\n{own},-{secret}", "column weight: .* no number from 0"),
        ("flight,weight\n{own},{secret}\n{own},2", "row 3, column weight: .* another weight"),
        ("flight,cost\n{own},{secret}", "a delay_min with its cost"),
        ("flight,price\n{own},{secret}", "needs a weight"),
    ],
)
def test_a_bad_table_of_costs_is_refused_without_repeating_it(carried, tmp_path, rows, said):
    own, theirs = (next(n for n in carried.flights if n.startswith(c)) for c in ("DL", "FL"))
    (file := tmp_path / "dl.csv").write_text(rows.format(own=own, theirs=theirs, secret=SECRET))
    with pytest.raises(dctop.InputError, match=said) as error:
        dctop.run(carried, **PRICED | {"delay_costs": f"DL=file:{file}"})
    assert str(file) in str(error.value) and str(SECRET)[:5] not in str(error.value)


@pytest.mark.slow
def test_settings_that_no_airline_could_use_are_refused(carried, demo, rationed):
    for scenario, settings, said in [
        (demo, {"airlines": "free"}, "only a program has slots"),
        (rationed, {"delay_costs": "drawn"}, "and there are 0"),
        (carried, {"delay_costs": {"XX": "a.csv"}}, "the airline 'XX' is unknown"),
        (carried, {"strategies": {"DL": "inflate"}}, "makes no swaps"),
        (carried, {"airlines": "free", "strategies": {"DL": "bluff"}}, "the strategy of DL"),
        (dctop.load_scenario(carried, rtc_weight=0), {"airlines": "priced"}, "worth nothing"),
    ]:
        with pytest.raises(dctop.InputError, match=said):
            dctop.run(scenario, **QUICK, **settings)
