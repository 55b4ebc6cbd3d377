"""The verdict that ends a run, in the terminal and on the report's first screen."""

import re
from dataclasses import replace

import pytest

import dctop
from dctop.reports.display import findings_of
from dctop.reports.findings import findings
from dctop.reports.judgement import Judgement
from dctop.runs import baselines
from dctop.runs.flown import Change
from tests.helpers import RESERVES, RESERVES_FLAG

AMEND = {"policy": "amend", "runtime": "inline", "reserves": RESERVES}
BLIND = "Against a blind central planner"


def test_with_a_report_the_terminal_gets_one_screen(cli, tmp_path, no_figures):
    flags = "run", "demo", "--kappa=30", "--runtime=inline", RESERVES_FLAG
    short, long = cli(*flags, "--out", tmp_path).out, cli(*flags).out
    assert "Round 1:" in long and "Round 1:" not in short and short.count("\n") <= 24
    assert short.endswith(f"The report is {tmp_path / 'report.html'}\n")
    pinned = sum(own.pinned for own in dctop.audit(tmp_path).observer.values())
    assert pinned and f"It can pin {pinned} of 3 reserves" in short


@pytest.mark.slow
def test_the_blind_planner_and_the_eavesdropper_are_those_of_compare_and_audit(busy, tmp_path):
    outcomes = dctop.compare(busy, concerns="drawn=3", out=tmp_path, **AMEND)
    said = dict(findings_of(outcomes["negotiated"]))
    ours, blind = (sum(outcomes[name].true_costs.values()) for name in ("negotiated", "blind"))
    assert ours < blind and f"true cost changes by {ours / blind - 1:+.1%}" in said[BLIND]
    found = int(re.match(r"It finds (\d) of 6 concerns", said["An eavesdropper"])[1])
    assert "made-up" in said[BLIND]
    assert 3 <= found <= sum(map(len, dctop.audit(tmp_path).concerns.values()))
    page = (tmp_path / "report.html").read_text()
    assert said["An eavesdropper"] in page and f"{ours / blind - 1:+.1%}" in page
    assert dctop.report(tmp_path).read_text() == page


@pytest.mark.slow
def test_the_report_has_no_figure_that_takes_a_users_concerns(busy, tmp_path):
    rows = (f"{name},1,50" for name in busy.flights[:60])
    (file := tmp_path / "zid.csv").write_text("\n".join(["flight,option,cost", *rows]))
    result = dctop.run(busy, concerns={"ZID": file}, out=tmp_path / "run", **AMEND)
    page = (tmp_path / "run/report.html").read_text()
    assert "true cost" in dict(findings_of(result))[BLIND]
    assert BLIND in page and "true cost" not in page
    assert dctop.report(tmp_path / "run").read_text() == page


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
    said = dict(findings(replace(result, flown=flown), Judgement(), demo))
    assert re.findall(r"(\w+) from", said["Beware"]) == ["LARGE", "BUSY"]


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
    said = dict(findings_of(dctop.run(here, runtime="inline", fly=False)))["Beware"]
    assert warning in said and ("entries over" in said) == (others > 1)


def test_a_folder_that_a_built_in_name_hides_gets_a_note(here, caplog):
    (here / "demo").mkdir()
    (here / "demo/scenario.toml").write_text('options = "../options.csv"')
    assert len(dctop.load_scenario("./demo").flights) < 30 and "built-in" not in caplog.text
    assert len(dctop.load_scenario("demo").flights) == 30 and "write ./demo" in caplog.text
