"""`dctop experiment`: its file, its rows, its tables, and what it refuses."""

import json
import shutil
from dataclasses import replace

import pandas as pd
import pytest
from scipy.stats import ttest_rel

import dctop
from dctop.experiments import rivals
from dctop.experiments.design import design_of
from dctop.experiments.measures import MEASURES, OF_AIRLINES, OF_LEARNERS
from dctop.mechanisms.built_in import MECHANISMS
from dctop.studies.lie_search import stored_lies
from tests.helpers import MINE, RESERVES
from tests.outside import ROOT

INLINE = {"runtime": "inline"}
BOTH = {"policy": ["paper", "shared"], "kappa": [0.3, 30], "max_turns": 2000, "seeds": 6}


@pytest.fixture(scope="module")
def crossed(small, tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("dctop.reports.figures.experiment_charts.charts", lambda *_: [])
        out = tmp_path_factory.mktemp("crossed")
        return dctop.experiment({"scenario": small, **BOTH}, out=out, **INLINE)


def test_each_row_is_what_run_gives_with_that_seed(crossed, small):
    rows = crossed.trials
    assert len(rows.drop_duplicates(["seed", "policy", "kappa"])) == len(rows) == 24
    for row in rows[rows.seed == 4].itertuples():
        given = {"policy": row.policy, "kappa": float(row.kappa), "max_turns": 2000}
        result = dctop.run(small, seed=4, fly=False, **given, **INLINE)
        assert (row.system_cost, row.rounds) == (result.system_cost, result.rounds)


def test_differences_are_paired_by_seed(crossed):
    costs = crossed.trials.pivot(index="seed", columns=["policy", "kappa"], values="system_cost")

    def check(row, after, before):
        due = (after - before).mean(), *ttest_rel(after, before).confidence_interval()
        assert due[1] < due[2] and row.pairs == 6
        assert (row.system_cost, row.system_cost_low, row.system_cost_high) == pytest.approx(due)

    (row,) = (
        crossed.tables["differences"].query("setting == 'kappa' and policy == 'paper'").itertuples()
    )
    check(row, costs["paper", "30"], costs["paper", "0.3"])
    (row,) = crossed.tables["effects"].query("setting == 'policy'").itertuples()
    check(row, costs["shared"].mean(axis=1), costs["paper"].mean(axis=1))
    assert crossed.tables["means"].system_cost.tolist() == pytest.approx(costs.mean().tolist())


def test_it_continues_from_any_cut_and_refuses_other_settings(crossed, small, here, no_figures):
    file = shutil.copytree(crossed.folder, here / "out") / "trials.csv"
    whole, design, done = file.read_bytes(), {"scenario": small, **BOTH}, []
    file.write_bytes(whole[: len(whole) * 9 // 10])
    dctop.experiment(design, out="out", watch=lambda now, _: done.append(now), **INLINE)
    assert file.read_bytes() == whole and 20 <= done[0] < 24
    assert len(dctop.experiment(design, out="out", seeds=7, **INLINE).trials) == 28
    assert file.read_bytes().startswith(whole)
    for other, cause in (
        ({"kappa": [0.3, 3]}, "kappa"),
        ({"seeds": [3, 4]}, "seeds"),
        ({"gamma": 0.5}, "gamma"),
        ({"measures": ["rounds"]}, "measures"),
    ):
        with pytest.raises(dctop.InputError, match=f"other settings .*{cause}"):
            dctop.experiment(design | other, out="out", **INLINE)
    with pytest.raises(dctop.InputError, match="holds a study of the kind 'experiment'"):
        dctop.sweep(small, out="out", trials=1, **INLINE)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('\npolcy = "paper"', "row 2: the key 'polcy' is unknown; did you mean policy?"),
        ("\n\nkappa = []", "row 3: kappa is an empty list"),
        ("seeds = []", "row 1: seeds is an empty list"),
        ("measures = []", "measures is an empty list"),
        ("# nothing", "it is empty"),
        ('scenario = ""', "row 1: scenario is empty"),
        ("seed = 3", "write seeds = 10"),
        ("workers = 3", "as --workers"),
        ("kappa = [1, 1.0]", "lists '1' twice"),
        ("\nmax-rounds = [1, -2]", "row 2: max_rounds is -2"),
        ("decoys = true", "decoys is true"),
        ('measures = ["recoverd"]', "did you mean recovered?"),
        ('mechanism = ["nowhere:X"]', "there is no module 'nowhere'"),
        ('strategies = "bluff"', "strategies is no table"),
        ('scenario = "absent.csv"', "absent.csv"),
        ("kappa = [1, 2]\nseeds = 500001", "1,000,002 runs, and the most is 1,000,000"),
        (f"kappa = {[*range(1, 41)]}\nunit = {[*range(1, 41)]}", "1,600 combinations"),
        ("kappa = 1\n[vary.tax]\nlow = { kappa = 2 }", "kappa is set in two places"),
        ("[vary.tax]\nlow = { kappa = [2, 3] }", "row 2: kappa has several values"),
        ("[vary.rounds]\nlow = {}", "cannot be named 'rounds'"),
        ("[vary.tax]", "tax is an empty list"),
        ("kappa = [1, 2", "not valid TOML"),
        ('scenario = "options.csv"\ndecoys = [1, 2]', "decoys hide concerns"),
    ],
)
def test_a_bad_file_is_refused_before_any_work(cli, here, monkeypatch, text, cause):
    monkeypatch.setattr("deploy.tasks.ray_session", lambda *_: pytest.fail("Ray was started"))
    (here / "e.toml").write_text(text)
    answer = cli("experiment", "e.toml")
    assert answer.status == 2 and cause in answer.err and not (here / "runs").exists()


def test_a_cell_that_fails_is_recorded_and_the_rest_go_on(small, here, cli, no_figures, caplog):
    shutil.copytree(small, here / "lab/small")
    (here / "lab/beside.py").write_text(MINE)
    (here / "lab/e.toml").write_text(
        """scenario = "small"
        policy = "adaptive"
        max_rounds = "3"
        seeds = [5, 2]
        decoys = [0, 1]
        [vary.who]
        "=1+1 <b>" = {}
        clumsy = { strategies = { ZID = "beside:Clumsy" } }"""
    )
    answer = cli("experiment", "lab/e.toml", "--runtime=inline")
    assert answer.status == 1 and "2 cells cannot be run" in caplog.text
    rows = pd.read_csv("runs/e/trials.csv")
    assert rows.seed.tolist() == [5] * 4 + [2] * 4 and rows.who[0] == "'=1+1 <b>"
    assert rows.status[0] == "done" and rows.rounds.notna().tolist() == [True, *[False] * 3] * 2
    assert "Clumsy raised an error: ZeroDivisionError" in rows.status[1]
    assert "decoys hide concerns" in rows.status[2] and "ZeroDivisionError" in answer.out
    page = (here / "runs/e/report.html").read_text()
    assert "=1+1 &lt;b&gt;" in page and "<b>" not in page
    assert cli("report", "runs/e").status == 0


def test_reserves_and_files_of_concerns_are_used_and_not_stored(small, here, no_figures):
    flight = dctop.load_scenario(small).flights[0]
    (here / "zau.csv").write_text(f"flight,option,cost\n{flight},1,98.765\n{flight},2,87.654\n")
    given = {"mechanism": "clarke", "concerns": {"ZAU": "zau.csv"}}
    listed = [RESERVES | {"ZAU": reserve} for reserve in (0.0123456, 17.6543)]
    design = {"scenario": small, "reserves": listed, "seeds": 1, "measures": ["true_cost"], **given}
    rows = dctop.experiment(design, out="out", **INLINE).trials
    due = (dctop.run(small, reserves=own, fly=False, **given, **INLINE) for own in listed)
    assert rows.true_cost.tolist() == pytest.approx([sum(r.true_costs.values()) for r in due])
    stored = "".join(file.read_text() for file in (here / "out").rglob("*.*"))
    assert "list 2" in stored and not any(text in stored for text in ("17.6543", "98.765"))
    listed[1]["ZAU"] = 3
    with pytest.raises(dctop.InputError, match=r"other settings \(contents"):
        dctop.experiment(design, out="out", **INLINE)


@pytest.mark.slow
def test_every_measure_agrees_with_compare_and_has_a_figure(busy, here):
    design = {"scenario": busy, "mechanism": ["amend", "declare", "clarke"], "concerns": "drawn"}
    # The airlines' measures and the learners' are held to a run in those two's own tests.
    measures = [name for name in MEASURES if name not in (*OF_AIRLINES, *OF_LEARNERS)]
    design |= {"measures": measures, "seeds": [3], "training": 1, "generations": 0}
    study = dctop.experiment(design | {"max_rounds": 3}, out="out", **INLINE)
    rows = study.trials.set_index("mechanism")
    given = {"mechanism": "clarke", "concerns": "drawn", "seed": 3, **INLINE}
    compared, row = dctop.compare(busy, **given), rows.loc["clarke"]
    result, blind = compared["negotiated"], compared["blind"].true_costs
    assert row.recovered_pct == pytest.approx(100 * result.recovered)
    least = min(gain / blind[name] for name, gain in result.true_gains.items())
    assert row.worst_off_pct == pytest.approx(100 * least)
    assert row.flown_pct == pytest.approx(100 * result.flown.change)
    assert (row.minutes, row.gini) == pytest.approx((result.total_min, result.gini))
    found, pair = stored_lies(here / "out")["3. clarke"], ("ZAU", "ZID")
    lied = dctop.compare(
        busy, strategies=dict.fromkeys(pair, replace(found.pair, allies=pair)), **given
    )
    gains = (lied["negotiated"].true_gains[n] - result.true_gains[n] for n in pair)
    mean_cost = sum(result.true_costs.values()) / 3
    assert row.pair_gain_pct == pytest.approx(100 * sum(gains) / 2 / mean_cost)
    assert rows.loc["declare", ["messages", "round_trips"]].tolist() == [6, 4]
    assert rows.trusted.tolist()[:2] == ["regulator: report", "planner: declaration"]
    assert (rows.worth_found_pct > rows.chance_pct).all()
    gain = dctop.compare(busy, strategies={"ZAU": found.lie}, **given)["negotiated"].true_gains[
        "ZAU"
    ]
    assert row.lie_gain_pct == pytest.approx(100 * (gain - result.true_gains["ZAU"]) / mean_cost)
    assert study.tables["searched"].training_gain[1] > 0  # under declare
    # The planner's long search is done once for the three cells, and counts in each that has it.
    assert rows.cpu_s["clarke"] > rows.cpu_s["declare"] > 0
    assert len([*(here / "out/figures").glob("*.pdf")]) == len(measures)  # with a frontier


@pytest.mark.slow
def test_rivals_has_every_mechanism_and_takes_one_more(here):
    shutil.copy(ROOT / "examples/best_response.py", "theirs.py")
    design = design_of(rivals.rivals(quick=True)).with_mechanisms(["theirs:HALF_HEARTED"])
    assert {*design.axes["mechanism"]} == {*MECHANISMS, "best response 0.5"}
    assert design.varied == ["reserves", "mechanism"] and len(design.seeds) >= 6


def test_a_folder_says_what_wrote_it_and_no_secret(
    small, here, cli, no_figures, monkeypatch, caplog
):
    monkeypatch.setattr("dctop.reports.run_page.write_run_report", lambda *_: None)
    secrets = "--reserves", "ZAU=5.25,", "ZID=12.25,ZTL=8.25", "--strategies=ZAU=understate"
    assert cli("run", small, *secrets, "--runtime=inline", "--no-fly", "--out=run").status == 0
    (call,) = json.loads((here / "run/provenance.json").read_text())["calls"]
    hidden = "--reserves", "(hidden)", "--runtime=inline"
    assert call["command"][:6] == ["dctop", "run", str(small), *hidden]
    assert call["versions"]["dctop"] == dctop.__version__ and "numba" in call["versions"]

    dctop.sweep(small, out="study", trials=1, **INLINE)
    stored = json.loads((file := here / "study/provenance.json").read_text())
    stored["calls"][0]["versions"]["numpy"] = "1.0"
    file.write_text(json.dumps(stored))
    words = "sweep", str(small), "--out=study", "--trials=2", "--runtime=inline"
    assert cli(*words).status == 0 and "last written with numpy 1.0" in caplog.text
    assert [c["command"] for c in json.loads(file.read_text())["calls"]] == [
        None,
        ["dctop", *words],
    ]
