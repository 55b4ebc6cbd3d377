"""The verdict that ends a run, in the terminal and on the report's first screen."""

import gc
import pickle
import re
import weakref
from dataclasses import replace

import pandas as pd
import pytest

import dctop
from ctop_data.concerns.places import middle_s
from ctop_data.loading.drawn_concerns import drawn_concerns, places_of
from dctop.reports.display import findings_of
from dctop.reports.judgement import Judgement
from dctop.reports.summary import RunSummary
from dctop.reports.words.verdict import findings
from dctop.runs import baselines
from dctop.runs.flown import Change
from tests.helpers import RESERVES, RESERVES_FLAG

AMEND = {"policy": "amend", "runtime": "inline", "reserves": RESERVES}
BLIND = "Against a blind central planner"
HEARD = "An observer"


@pytest.mark.slow
def test_with_a_report_the_terminal_gets_one_screen(cli, tmp_path, no_figures):
    flags = "run", "demo", "--kappa=30", "--runtime=inline", RESERVES_FLAG
    short, long = cli(*flags, "--out", tmp_path).out, cli(*flags).out
    assert "Round 1:" in long and "Round 1:" not in short and short.count("\n") <= 24
    assert short.endswith(f"The report is {tmp_path / 'report.html'}\n")
    pinned = sum(own.pinned for own in dctop.audit(tmp_path).observer.values())
    assert pinned and f"It can work out {pinned} of 3 reserves" in short


@pytest.mark.slow
def test_the_blind_planner_and_the_observer_are_those_of_compare_and_audit(busy, tmp_path):
    outcomes = dctop.compare(busy, concerns="drawn=3", out=tmp_path, **AMEND)
    said = dict(findings_of(outcomes["negotiated"]))
    ours, blind = (sum(outcomes[name].true_costs.values()) for name in ("negotiated", "blind"))
    assert ours < blind and f"concerns, is {1 - ours / blind:.1%} lower" in said[BLIND]
    heard = re.search(r"guesses at (\d+) concerns, .* time of (\d) of the 6", said[HEARD])
    assert "made-up" in said[BLIND]
    assert (
        3
        <= int(heard[2])
        <= int(heard[1])
        == sum(map(len, dctop.audit(tmp_path).concerns.values()))
    )
    page = (tmp_path / "report.html").read_text()
    assert said[HEARD] in page and f"is {1 - ours / blind:.1%} lower" in page
    assert dctop.report(tmp_path).read_text() == page


@pytest.mark.slow
def test_the_report_has_no_figure_that_takes_a_users_concerns(busy, tmp_path):
    rows = (f"{name},1,50" for name in busy.flights[:60])
    (file := tmp_path / "zid.csv").write_text("\n".join(["flight,option,cost", *rows]))
    result = dctop.run(busy, concerns={"ZID": file}, out=tmp_path / "run", **AMEND)
    page = (tmp_path / "run/report.html").read_text()
    assert "true cost" in dict(findings_of(result))[BLIND]
    assert BLIND in page and "s true cost" not in page
    assert dctop.report(tmp_path / "run").read_text() == page


@pytest.mark.slow
def test_the_checks_wait_until_a_result_is_shown_and_it_keeps_no_model(busy, tmp_path, monkeypatch):
    given = AMEND | {"concerns": "drawn=3"}
    expected = findings_of(dctop.run(busy, out=tmp_path, **given))
    with monkeypatch.context() as patch:
        patch.setattr("dctop.reports.judgement._checked", lambda *_: pytest.fail("it was judged"))
        result = dctop.run(own := replace(busy), **given)
        assert result.to_dict()["settled"]
    model = weakref.ref(own.model)
    del own
    gc.collect()
    assert model() is None
    assert findings_of(pickle.loads(pickle.dumps(result))) == findings_of(result) == expected


def test_the_central_plan_is_kept_by_its_seed(demo, tmp_path, monkeypatch):
    plans = [baselines.central(demo.model, "paper", seed) for seed in (0, 1)]
    monkeypatch.setenv("DCTOP_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr("ctop_data.cache.WORTH_KEEPING_S", 0)
    assert [baselines.kept_central(demo, "paper", seed) for seed in (0, 1)] == plans
    monkeypatch.delattr(baselines, "central")
    assert baselines.kept_central(demo, "paper", 1) == plans[1] != plans[0]


def test_a_rise_gets_a_warning_only_if_it_matters(demo):
    def change(filed, agreed):
        share = agreed / filed - 1
        return Change(filed=filed, agreed=agreed, change=share, interval=(share, share))

    centres = {"LARGE": (3000, 3250), "BUSY": (400, 480), "SLIGHT": (400, 420), "IDLE": (4, 8)}
    result = dctop.run(demo, runtime="inline")
    flown = replace(
        result.flown,
        **vars(change(8000, 6000)),
        seated=change(8000, 6000),
        centres={name: change(*own) for name, own in centres.items()},
        spiky=False,
    )
    said = dict(findings(RunSummary(replace(result, flown=flown), demo), Judgement()))
    assert re.findall(r"(\w+) from", said["Caveats"]) == ["LARGE", "BUSY"]


@pytest.mark.parametrize(
    ("hours", "others", "warning"),
    [
        ((20, 22), 1, "No flight that may be moved enters"),
        ((14, 16), 3, "put 2 entries over the rates"),
        ((14, 16), 1, "little other traffic"),
    ],
)
def test_a_scenario_that_misses_its_point_gets_a_warning(here, hours, others, warning):
    rows = (f"B{nth},KDFW,KATL,2026-03-14T14:02Z" for nth in range(others))
    (here / "others.csv").write_text("\n".join(["flight,origin,destination,departure", *rows]))
    (here / "scenario.toml").write_text(
        'options = "options.csv"\nbackground = "others.csv"\n[cost]\nmetric = "encounters"\n'
        '[[program.fcas]]\nname = "A"\nairport = "KATL"\nrate = 4\n'
        "start = 2026-03-14T{}:00:00Z\nend = 2026-03-14T{}:00:00Z\n".format(*hours)
    )
    said = dict(findings_of(dctop.run(here, runtime="inline", fly=False)))["Caveats"]
    assert warning in said and ("entries over" in said) == (others > 1)


def test_a_folder_that_a_built_in_name_hides_gets_a_note(here, caplog):
    (here / "demo").mkdir()
    (here / "demo/scenario.toml").write_text('options = "../options.csv"')
    assert len(dctop.load_scenario("./demo").flights) < 30 and "built-in" not in caplog.text
    assert len(dctop.load_scenario("demo").flights) == 30 and "write ./demo" in caplog.text


@pytest.mark.slow
def test_among_decoys_the_observer_finds_just_what_the_audit_lists(crowded, tmp_path):
    result = dctop.run(crowded, concerns="drawn=9", decoys=3, out=tmp_path, seed=1, **AMEND)
    listed, found = dctop.audit(tmp_path).concerns, 0
    for name, true in drawn_concerns(places_of(crowded), 1).items():
        for own in true.sectors:
            place = crowded.sectors.names[own.sector]
            spans = [(each.start, each.end) for each in listed[name] if each.sector == place]
            middles_s = [sum(pd.Timestamp(end).timestamp() for end in span) / 2 for span in spans]
            found += any(abs(middle_s(own) - each) <= 5400 for each in middles_s)
    said = dict(findings_of(result))[HEARD]
    assert f"guesses at {sum(map(len, listed.values()))} concerns" in said
    assert found and f"time of {found} of the 6" in said


def test_payments_are_given_in_cost_at_each_rounds_own_kappa(small, cli):
    result = dctop.run(small, concerns="drawn=30", kappa=3, fly=False, **AMEND)
    standing = [result.history[result.agreed_round - 1]]
    standing += [now for now in result.amendment_rounds if now.settled]
    assert len({now.kappa for now in standing if any(now.expenditures.values())}) > 1
    for name, paid in result.to_dict()["paid_in_cost"].items():
        assert paid == pytest.approx(sum(r.expenditures[name] / (10 * r.kappa) for r in standing))
        for_amendments = sum(own.paid_in_cost[name] for own in result.amendments)
        assert paid - for_amendments == pytest.approx(
            standing[0].expenditures[name] / (10 * standing[0].kappa)
        )
    payer = max(result.paid_in_cost, key=result.paid_in_cost.get)
    said = dict(findings_of(result))["Payments"]
    assert (
        said.startswith("In units of cost")
        and f"{payer} pays {result.paid_in_cost[payer]:.4g}" in said
    )


@pytest.mark.slow
def test_a_rolls_payments_in_cost_are_those_of_its_revisions(rolled):
    roll = rolled[1]
    rounds = iter(roll.history)
    for now in roll.revisions:
        own = [next(rounds) for _ in range(now.rounds)]
        agreed = min((r for r in own if r.settled), key=lambda r: r.system_cost)
        worth = {name: paid / (10 * agreed.kappa) for name, paid in now.expenditures.items()}
        assert now.paid_in_cost == pytest.approx(worth)
    total = sum(now.paid_in_cost["ZID"] for now in roll.revisions)
    assert roll.paid_in_cost["ZID"] == pytest.approx(total) != 0


@pytest.mark.parametrize("flags", [[], ["--policy=shared"], ["--max-turns=1"]])
def test_every_run_says_which_policy_it_used(small, cli, flags):
    policy = "shared" if "--policy=shared" in flags else "paper"
    said = cli("run", small, "--runtime=inline", "--no-fly", *flags).out
    assert f"under the policy {policy}" in said
