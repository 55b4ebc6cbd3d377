"""Airlines' substitutions, against enumeration and published totals, and as a run's baseline."""

import itertools
import shutil
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dctop
from benchmarks.estes import trials
from tests.helpers import RESERVES_FLAG
from tests.programs import Case, Way, cases, plan_in
from tests.weather import ROLL

SECRET = 3.14159


@st.composite
def owned(draw, **size):
    case = draw(cases(**size).filter(Case.faa))
    owner = st.tuples(st.sampled_from(["XA", "XA", "XB"]), st.sampled_from([0.5, 1, 3]))
    return case._replace(owners=tuple(draw(owner) for _ in case.flights))


def held(case, plan, flights):
    return Counter(
        s for at in flights for s in case.slots(case.flights[at][plan[at][0]], plan[at][1])
    )


def weighted(case, plan, flights):
    return sum(case.owners[at][1] * case.minutes(plan)[at] for at in flights)


def fleets(case):
    every = range(len(case.flights))
    return [
        [f for f in every if case.owners[f][0] == a and f not in case.exempt] for a in ("XA", "XB")
    ]


def with_airlines(folder, out):
    table = pd.read_csv(shutil.copytree(folder, out) / "options.csv")
    number = table.flight.factorize()[0]
    owners = {"airline": np.array(["XA", "XB"])[number % 2], "weight": 1 + SECRET * (number % 3)}
    table.assign(**owners).to_csv(out / "options.csv", index=False)
    return out


@pytest.mark.slow
@settings(max_examples=60)
@given(owned(most_flights=24, latest=110), st.sampled_from(["faa", "optimum"]))
def test_it_fits_takes_no_others_slot_and_harms_no_airline(tmp_path_factory, case, method):
    scenario = case.load(tmp_path_factory.mktemp("case"))
    before, after = (
        plan_in(dctop.assign(scenario, method=method, substitute=s)) for s in (False, True)
    )
    assert case.fits(after) and all(after[at] == before[at] for at in case.exempt)
    for fleet in fleets(case):
        assert held(case, after, fleet) <= held(case, before, fleet)
        assert weighted(case, after, fleet) <= weighted(case, before, fleet)


@settings(max_examples=25)
@given(owned(most_flights=4, latest=45))
def test_no_use_of_an_airlines_slots_is_better(tmp_path_factory, case):
    case = case._replace(max_extra=None)
    before = case.faa()
    after = plan_in(dctop.assign(case.load(tmp_path_factory.mktemp("case")), substitute=True))

    def worth_trying(at):
        ways = enumerate(case.flights[at])
        own = [
            (p, d) for p, w in ways for d in range(w.least, 100) if w.most is None or d <= w.most
        ]
        return {(p, *case.slots(case.flights[at][p], d)): (p, d) for p, d in reversed(own)}.values()

    for fleet in fleets(case):
        tried = (
            dict(zip(fleet, own, strict=True))
            for own in itertools.product(*map(worth_trying, fleet))
        )
        plans = ([moves.get(at, was) for at, was in enumerate(before)] for moves in tried)
        allowed = (plan for plan in plans if held(case, plan, fleet) <= held(case, before, fleet))
        assert weighted(case, after, fleet) == min(weighted(case, plan, fleet) for plan in allowed)


def test_the_costlier_flight_gets_the_earlier_slot(tmp_path, cli):
    queue = Case([[Way(0, {"A": 1})], [Way(0, {"A": 2})]], {"A": (0, 60, 4)})
    assert "no flight has an airline" in cli("assign", queue.write(tmp_path), "--substitute").err
    queue._replace(owners=(("XA", 1), ("XA", 5))).write(tmp_path)
    found = cli("assign", tmp_path, "--substitute", "--json").json
    assert found["delays_min"] == {"F0": 14, "F1": 0}
    assert (found["unsubstituted_min"], found["weighted_min"]) == (13, 14)
    queue._replace(owners=(("XA", 1), ("XA", -SECRET))).write(tmp_path)
    said = cli("assign", tmp_path).err
    assert "row 3" in said and "the weight is no number" in said and f"{SECRET}" not in said
    queue._replace(owners=(("XA", "Heavy"), ("XA", "Light"))).write(tmp_path)
    assert "'weight' (it holds no numbers)" in dctop.check_scenario(tmp_path).notes[0]


@pytest.mark.slow
def test_the_published_trials(outside, tmp_path):
    for trial in trials(outside, tmp_path, range(0, 100, 25)):
        found = dctop.assign(trial.scenario, substitute=True)
        assert found.weighted_min == pytest.approx(trial.substituted_min, abs=1e-3)


@pytest.mark.slow
def test_a_run_is_judged_against_substitutions_and_keeps_no_weight(rationed_folder, tmp_path, cli):
    folder, out = with_airlines(rationed_folder, tmp_path / "owned"), tmp_path / "run"
    flags = RESERVES_FLAG, "--runtime=inline"
    plain = cli("run", rationed_folder, *flags, "--json").json
    assert "baseline has no substitutions" in cli("run", rationed_folder, *flags, "--no-fly").out
    said = cli("compare", folder, *flags, "--out", out).out
    assert "Against the FAA's rule with substitutions" in said and "no substitutions" not in said
    result, flown = dctop.replay(out), dctop.fly(out)
    assert result.faa_substituted.total_min < result.faa.total_min == plain["faa"]["total_min"]
    assert (flown.against, flown.change) == ("faa-ctop", plain["flown"]["change"])
    assert flown.substituted.filed != flown.filed
    assert result.to_dict()["faa-substituted"]["total_min"] == result.faa_substituted.total_min
    assert result.substituted.total_min < result.total_min
    assert result.substituted.workload > result.workload
    assert f"harms most is {result.worst_off.flight}" in (out / "report.html").read_text()
    assert dctop.load_scenario(folder).weights.max() == 1 + 2 * SECRET
    assert dctop.load_scenario(out).weights is None
    stored = b"".join(file.read_bytes() for file in out.iterdir())
    assert np.float64(1 + SECRET).tobytes() not in stored and b"4.14159" not in stored


@pytest.mark.slow
def test_rolls_and_sweeps_have_the_baseline_too(stormy, tmp_path, no_figures):
    folder = with_airlines(stormy, tmp_path / "owned")
    rolled = dctop.roll(folder, runtime="inline", **ROLL)
    assert rolled.faa_substituted.total_min < rolled.faa.total_min
    assert rolled.flown.fair.against == "faa-substituted" and rolled.substituted is None
    study = dctop.sweep(folder, out=tmp_path / "sweep", trials=1, runtime="inline", fly=True)
    (row,) = study.trials.itertuples()
    assert row.faa_substituted_total_min < row.faa_ctop_total_min
    assert row.flown_change_substituted != row.flown_change
    assert "FAA, substituted" in study.tables["program"].method.tolist()
