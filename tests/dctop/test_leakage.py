"""What the plan gives away of concerns, what each party's view adds, and audits of a prefix."""

import math
import runpy
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import dctop
from agents.decoys import among_decoys
from ctop_data.concerns.told import told
from ctop_data.cost.scratch import Move, moved
from ctop_data.loading.drawn_concerns import drawn_concerns, places_of
from ctop_data.times import DAY_S
from dctop.experiments.attacks import Attack, Attacked
from dctop.experiments.design import design_of
from dctop.experiments.experiment import Experiment
from dctop.privacy.concerns import scores
from dctop.privacy.concerns.plans import hints_in_plan
from dctop.privacy.observers import watched
from dctop.studies.intervals import mean_interval
from examples.own_mechanism import Election, Teller, Voter
from tests.helpers import RESERVES

ROOT = Path(__file__).parents[2]
INLINE = {"runtime": "inline"}
QUIET = {"fly": False, "reserves": RESERVES, **INLINE}
VIEWS = ["scenario", "plan", "observer", "coalition", "regulator", "planner"]


def means(scenario, out, index, **design):
    design = {"scenario": scenario, "concerns": "drawn", "measures": ["worth_found"], **design}
    study = dctop.experiment(design, out=out, **INLINE)
    assert (study.trials.status == "done").all()
    return study.tables["means"].set_index(index)


def sector(number, hour=0, cost=1.0):
    return dctop.SectorConcern(number, 3600 * hour, 3600 * (hour + 3), 1, cost)


@pytest.mark.parametrize("name", ["small", pytest.param("rationed", marks=pytest.mark.slow)])
def test_the_alternatives_are_the_changes_that_the_model_allows(request, name):
    scenario = dctop.load_scenario(request.getfixturevalue(name))
    model, plan = scenario.model, scenario.model.fallback
    listed = model.alternatives(plan)
    every = [(f, at, 0) for f, count in enumerate(model.option_counts) for at in range(count)]
    if rationing := scenario.rationing:
        flight, option, delay_min = rationing.choices[:3]
        every = zip(flight, option - model.flight_start[flight], delay_min, strict=True)
    plans = {move: moved(plan, model.flights, [Move(*move)]) for move in every}
    allowed = [move for move, other in plans.items() if other != plan and model.allows(other)]
    assert listed == allowed and (len(allowed) + model.flights < len(plans)) == bool(rationing)


@pytest.mark.parametrize("name", ["busy", pytest.param("crowded", marks=pytest.mark.slow)])
def test_a_hint_in_a_plan_is_what_the_weighted_public_cost_would_save(request, name):
    model, weights = request.getfixturevalue(name).model, np.array([1, 0.25, 3])
    hints = hints_in_plan(model, model.fallback, weights)
    for hint in hints[::9]:
        changed = model.price(moved(hint.plan, model.flights, hint.amendment))
        saved = weights @ np.subtract(model.price(hint.plan), changed)
        assert (hint.low, hint.high) == (pytest.approx(saved, abs=0.02), math.inf)
    assert len(hints) > 50


def test_scores_weigh_by_worth_and_leave_out_what_has_none():
    worths = [{sector(1): 30, sector(2): 10}, {sector(3): 60, sector(4): 0}]
    guessed = [
        [dctop.Guess(sector(1, 1), 50), dctop.Guess(sector(9), 30), dctop.Guess(sector(2), 5)],
        [dctop.Guess(sector(4), 40), dctop.Guess(sector(3, 2), 25)],
    ]
    assert scores.finds_of(guessed, worths, 20) == pytest.approx((100 / 3, 30, 100 / 3, 100 / 3))
    assert scores.finds_of(guessed, worths, 0)[2:] == pytest.approx((50, 200 / 3))
    assert scores.finds_of(guessed, worths, 99)[2:] == (None, 0)
    assert scores.finds_of([[]], [{sector(1): 0}], 0) == (None,) * 4


def test_what_recurs_on_most_days_comes_first():
    days = [[(5, 90), (1, 10)], [(6, 80), (1, 10)]]
    joined = scores.recurring([[dctop.Guess(sector(n), e) for n, e in day] for day in days])
    assert [(guess.concern.sector, guess.evidence) for guess in joined] == [
        (1, 20),
        (5, 90),
        (6, 80),
    ]


def test_a_later_day_has_the_decoys_of_a_scenario_of_that_date(busy):
    places, true = places_of(busy)["ZID"], drawn_concerns(places_of(busy), 0)["ZID"]

    def spots(true, places, day=0):
        return [
            (c.lat, c.start_s % DAY_S)
            for c in among_decoys("ZID", true, places, 3, b"k", False, day).local
        ]

    later = [replace(c, start_s=c.start_s + DAY_S, end_s=c.end_s + DAY_S) for c in true.local]
    tomorrow = replace(places, time_s=places.time_s + DAY_S)
    assert spots(true, places, 1) == spots(tomorrow.concerns(later), tomorrow)
    assert spots(true, places, 1) != spots(true, places)


@pytest.fixture(scope="module")
def seen(busy, tmp_path_factory):
    design = {"mechanism": ["amend", "bundles", "clarke"], "view": VIEWS, "seeds": 6}
    design |= {"measures": ["worth_found", "chance", "plan_floor", "bus_adds", "trusted_find"]}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("dctop.reports.figures.experiment_charts.charts", lambda *_: [])
        out = tmp_path_factory.mktemp("seen")
        design |= {"scenario": busy, "concerns": "drawn", "max_rounds": 4}
        return dctop.experiment(design, out=out, **INLINE).trials


@pytest.mark.slow
def test_the_plan_alone_gives_most_away_and_more_of_a_view_never_hurts(seen):
    runs = seen.pivot(index=["mechanism", "seed"], columns="view", values="worth_found_pct")
    found = runs.groupby("mechanism").mean()
    assert (found.plan > found.scenario + 25)[["amend", "clarke"]].all()
    assert found.observer["bundles"] > found.plan["bundles"] + 15  # all proposals are public
    assert found.planner.isna().tolist() == [True, True, False] and found.planner["clarke"] > 95
    for more, less in (("observer", "plan"), ("coalition", "observer"), ("regulator", "observer")):
        gains = runs[more] - runs[less]
        assert gains.mean() > -3
        assert all(mean_interval(own).high >= 0 for _, own in gains.groupby("mechanism"))


@pytest.mark.slow
def test_the_measures_for_rivals_are_those_of_the_views(seen):
    found = seen.pivot_table("worth_found_pct", "mechanism", "view")
    row = seen.query("view == 'plan'").groupby("mechanism").mean(numeric_only=True)
    assert [*row.chance_pct, *row.plan_floor_pct] == pytest.approx([*found.scenario, *found.plan])
    assert [*row.bus_adds_pct] == pytest.approx([*(found.observer - found.plan)])
    assert row.trusted_find_pct["amend"] == pytest.approx(found.regulator["amend"])
    assert row.trusted_find_pct["clarke"] == pytest.approx(found.planner["clarke"])


@pytest.mark.slow
@pytest.mark.parametrize("mechanism", ["amend", "compensate"])
def test_where_nobody_acts_on_a_concern_no_attack_beats_chance(busy, mechanism):
    design = {"scenario": busy, "concerns": "drawn", "mechanism": mechanism, "max_rounds": 3}
    study, found = Experiment.of(design_of(design)), []
    for seed in range(8):
        idle = replace((trial := study.trial(study.labels[0][0], seed)).plan, concerns={})
        attacked = Attacked(trial, idle, watched(idle))
        found.append([attacked.finds(Attack(view)).worth or 0 for view in VIEWS])
    chance, *others = np.mean(found, axis=0)
    assert chance > 10 and max(others) <= chance + 5


@pytest.mark.slow
def test_decoys_hide_less_from_the_planner_with_each_day(busy, here, no_figures):
    design = {"mechanism": "declare", "decoys": 3, "view": "planner", "days": [1, 3], "seeds": 4}
    found = means(busy, "out", "days", measures=["found"], **design).found_pct
    assert found["1"] < 50 and found["3"] > found["1"] + 20


class Heeded(Election):
    def add_hints(self, sheet, sealed):
        for name, plan in self.plans.items():
            sheet.best_plan(name, plan, [1 + (other == name) for other in self.centres])
        HEARD.append({ballot.sender for ballot in sealed})


class Mistaken(Election):
    def add_hints(self, sheet, sealed):
        sheet.cost_change("ZAU", self.plan, b"no plan", high=0)


HEARD = []


def vote(referee):
    return dctop.Mechanism(referee.__name__, [dctop.Phase(referee, centre=Voter, teller=Teller)])


@pytest.mark.slow
def test_a_users_mechanism_has_views_and_may_add_hints(busy, here, no_figures):
    design = {"mechanism": [vote(Election), vote(Heeded)], "seeds": 3}
    design["view"] = ["plan", "observer", "teller", "coalition"]
    found = means(busy, "out", ["mechanism", "view"], **design).worth_found_pct.unstack()
    assert found.observer["Election"] == found.plan["Election"] == found.plan["Heeded"] > 0
    assert found.observer["Heeded"] > found.plan["Heeded"] + 15
    assert {len(senders) for senders in HEARD} == {0, 2, 3}  # the bus, a coalition, the teller
    design = {"scenario": busy, "concerns": "drawn", "mechanism": vote(Mistaken), "seeds": 1}
    (status,) = dctop.experiment(design | {"measures": "found"}, out="bad", **INLINE).trials.status
    assert "Mistaken" in status and "does not give each flight" in status


@pytest.mark.slow
def test_the_example_estimator_runs_on_every_view_and_mechanism(busy, here):
    file = ROOT / "examples/own_estimator.py"
    design = {"mechanism": ["amend", "bundles", "declare", "clarke", "compensate"], "view": VIEWS}
    design |= {"estimator": runpy.run_path(file)["avoided"], "max_rounds": 2, "seeds": 1}
    found = means(
        busy, "out", ["mechanism", "view"], **design, measures=["recovered", "worth_found"]
    )
    found = found.worth_found_pct.unstack()
    assert len(file.read_text().splitlines()) < 40 and found.isna().sum().sum() == 3
    assert found.plan.mean() > found.scenario.mean() and found.planner.min() > 80
    assert len([*(here / "out/figures").glob("frontier-*.png")]) == len(VIEWS)


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"view": "planer", "mechanism": "clarke"}, "planner"),
        ({"view": "planner"}, "view is"),
        ({"view": "plan", "measures": "chance"}, "no measure uses view"),
        ({"evidence": 5}, "no measure uses evidence"),
        ({"days": 31}, "days is 31"),
        ({"estimator": "math:pi"}, "is no estimator"),
    ],
)
def test_an_attack_that_cannot_be_made_is_refused(small, here, given, said):
    with pytest.raises(dctop.InputError, match=said):
        dctop.experiment({"scenario": small, "measures": "found", **given}, out="out", **INLINE)
    assert not (here / "out").exists()


def test_an_estimator_can_price_any_concern_on_any_hint(busy):
    places, model = [*places_of(busy).values()], busy.model
    concern, hints = places[1].disc(40, 2.0), hints_in_plan(model, model.filed)
    true = told(model, {1: places[1].concerns([concern])})
    plans = (moved(model.filed, model.flights, hint.amendment) for hint in hints)
    due = [true.private(plan)[1] - true.private(model.filed)[1] for plan in plans]
    view = dctop.ConcernView(places, [[]] * 3)
    assert any(due) and view.private_changes(1, concern, hints) == pytest.approx(due)


def widths(audit):
    return [(e.reserve_low, e.reserve_high or math.inf) for e in audit.observer.values()]


@pytest.mark.slow
def test_any_step_can_be_audited_and_narrows_the_reserves_soundly(small):
    negotiation = dctop.start(small, policy="amend", concerns="drawn=30", max_rounds=2, **QUIET)
    before, narrowed, last = [(0, math.inf)] * 3, 0, 0
    while not negotiation.done:
        negotiation.step()
        if len(negotiation.record.messages) in (1, 2, 4, 6, 9, 13) or last != (
            last := negotiation.record.number
        ):
            now = widths(found := dctop.audit(negotiation))
            assert (found.until is None) == negotiation.done
            for (low, high), (was, most), true in zip(now, before, RESERVES.values(), strict=True):
                assert was <= low <= true <= high <= most
            before, narrowed = now, narrowed + (now != before)
    assert narrowed > 2


@pytest.mark.slow
def test_a_prefix_gives_one_audit_by_its_round_its_folder_or_its_steps(small, here, cli):
    given = {"policy": "shared", "kappa": 30, "common_reserve": 10, **QUIET}
    assert dctop.run(small, out="run", **given).rounds > 2
    first, whole = dctop.audit("run", until=1), dctop.audit("run")
    assert first.until == 1 and widths(first) != widths(whole)
    assert dctop.audit("run", until=999) == whole and whole.until is None
    negotiation = dctop.start(small, **given)
    while not negotiation.record.closed:
        negotiation.step()
    assert dctop.audit(negotiation) == first
    log = shutil.copytree("run", here / "cut") / "transcript.msgpack"
    log.write_bytes(log.read_bytes()[:-200])
    assert "it is cut off" in cli("privacy", "audit", "cut").err  # since it has a result
    (here / "cut/result.json").unlink()
    assert dctop.audit("cut", until=1) == first and dctop.audit("cut").until > 1
    assert "only up to round" in cli("privacy", "audit", "run", "--until=1").out
    assert cli("privacy", "audit", "run", "--until=0").status == 2


@pytest.mark.slow
def test_an_audit_of_a_planners_mechanism_names_the_concerns(busy, here, cli):
    given = {"mechanism": "compensate", "concerns": "drawn", "seed": 2, **QUIET}
    dctop.run(busy, out="run", **given)
    found, true = dctop.audit("run"), drawn_concerns(places_of(busy), 2)
    for suspected in (found.concerns, found.plan_concerns):
        near = [
            any(abs(s.lat - c.lat) + abs(s.lon - c.lon) < 1 for c in true[name].local)
            for name, own in suspected.items()
            for s in own
        ]
        assert len(near) >= 3 and np.mean(near) > 0.7
    assert not any(dctop.audit("run", until=1).concerns.values())  # the blind plan
    assert "One who sees only the plan suspects these" in cli("privacy", "audit", "run").out
