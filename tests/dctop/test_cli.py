import re
import subprocess
import sys

import pytest
import typer

from dctop.cli.app import app
from tests.helpers import DCTOP, OPTIONS

INLINE = "--runtime=inline"
OUTCOME = {"costs", "system_cost", "gini", "rtc_min"}
RESULT = OUTCOME | {"settled", "rounds", "bundle", "expenditures", "history", "timings"}


@pytest.mark.slow
def test_the_json_keys(cli, here, demo_run):
    assert cli("run", INLINE, "--json").json.keys() >= RESULT
    assert cli("replay", demo_run, "--json").json.keys() >= RESULT
    compared = cli("compare", INLINE, "--json").json
    assert list(compared) == ["negotiated", "c-ctop", "f-ctop", "voting", "ccs", "filed"]
    assert all(outcome.keys() >= OUTCOME for outcome in compared.values())
    route = cli("route", "KABE LRP EMI KCLT", "--json").json
    assert [point["name"] for point in route["points"]] == ["KABE", "LRP", "EMI", "KCLT"]
    assert (round(route["length_nm"], -1), route["artccs"]) == (420, ["ZNY", "ZDC", "ZTL"])
    audit = cli("privacy", "audit", demo_run, "--json").json
    assert audit["observer"]["ZID"]["reserve_low"] < 12.05
    (here / "bundles.csv").write_text("AAL1,DAL2,UAL3\n1,1,1\n2,2,1\n")
    assert len(cli("evaluate", "options.csv", "bundles.csv", "--json").json["costs"]) == 2


def test_an_auction_from_a_table(cli, here):
    (here / "costs.csv").write_text("agent,north,south\nA,10,4\nB,7,9\n")
    ended = cli("auction", "costs.csv", "--valuations=0.8,1.2", "--json").json
    assert ended == {
        "outcome": "south",
        "turns": 4,
        "ending": "unanimous",
        "expenditures": {"A": 1, "B": -1},
    }
    assert cli("auction", "costs.csv", "--valuations=0.8,1.2", "--max-turns=2").status == 3


def test_an_unsettled_run_exits_with_3(cli):
    answer = cli("run", INLINE, "--max-rounds=1")
    assert answer.status == 3 and "Unsettled after 1 round" in answer.out


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "cause"),
    [
        *((f"run --kappa={bad}", "kappa is") for bad in ("0", "-1", "nan", "inf")),
        *(
            (f"run --reserves=ZAU={bad},ZID=1,ZTL=1", "reserve of ZAU")
            for bad in ("0", "-1", "nan", "inf", "x", "")
        ),
        ("run --kappa=ten", "--kappa"),
        ("run --reserves=ZAU=1,ZID=1,ZXX=1", "'ZXX' is unknown"),
        ("run --reserves=ZAU=1,ZAU=2", "ZAU is given twice"),
        ("run --reserves=ZAU=1,zau=2", "ZAU is given twice"),
        ("run --reserves=ZAU=1,ZID=1", "ZTL has none"),
        ("run --reserves=ZAU=file:absent,ZID=1,ZTL=1", "absent: ZAU cannot read"),
        ("run --policy=adaptiv", "did you mean adaptive"),
        ("run --seed=-1", "seed is -1"),
        ("run --max-rounds=0", "max_rounds is 0"),
        ("run --address=nowhere", "HOST:PORT"),
        ("run --placement=ZAU=a", "only on a cluster"),
        ("run --out=options.csv", "cannot be made a folder"),
        ("run --metric=overload", "needs a capacity"),
        ("run dmeo", "did you mean demo"),
        ("run options.csv --artccs=ZAU,ZAU", "twice"),
        ("run --kapa=3", "--kappa"),
        ("evaluate options.csv absent.csv", "absent.csv: there is no such file"),
        ("evaluate options.csv lacks.csv", "row 2, column UAL3: 'UAL3' has no option 3"),
        ("evaluate demo lacks.csv", "there is no column"),
        ("auction lacks.csv --valuations=1,2", "not the agents' names"),
        ("auction costs.csv --valuations=1,2", "2 valuations for 1 agents"),
        ("sweep --trials=0", "trials is 0"),
        ("sweep --kappa-range=5,1", "the lower first"),
        ("privacy study --defences=magic", "no defence 'magic'"),
        ("scenario build --out=x --start=2030-01-01", "the schedule runs from 2001"),
        ("advise --gap=0", "gap is 0"),
        ("replay .", "no run.json"),
        ("report .", "no run and no study"),
        ("route KORD NOWHERE KATL", "'NOWHERE'"),
    ],
)
def test_bad_input_is_one_line_and_exit_2_before_ray_starts(cli, here, monkeypatch, words, cause):
    for module in ("deploy.on_ray", "deploy.tasks"):
        monkeypatch.setattr(f"{module}.ray_session", lambda *_: pytest.fail("Ray was started"))
    (here / "lacks.csv").write_text("AAL1,DAL2,UAL3\n1,1,3\n")
    (here / "costs.csv").write_text("agent,north,south\nA,1,3\n")
    answer = cli(*words.split(), "--json")
    assert (answer.status, answer.out, answer.err.count("\n")) == (2, "", 1)
    assert cause in answer.err
    assert sorted(file.name for file in here.iterdir()) == ["costs.csv", "lacks.csv", "options.csv"]


def test_check_exits_with_2_and_lists_the_faults(cli, here):
    assert cli("scenario", "check", "options.csv").status == 0
    (here / "options.csv").write_text(OPTIONS.replace("450", "fast"))
    answer = cli("scenario", "check", "options.csv")
    assert answer.status == 2 and answer.err.endswith("3 faults found.\n")


def test_every_help_has_an_example(cli):
    def paths(command, path=()):
        yield path
        for name, below in getattr(command, "commands", {}).items():
            yield from paths(below, (*path, name))

    cli("--version")
    found = list(paths(typer.main.get_command(app)))
    assert len(found) == 25
    for path in found:
        assert re.search(rf"Example:\s+dctop {' '.join(path)}", cli(*path, "--help").out)


def test_the_help_imports_nothing_heavy():
    program = "import sys, dctop.cli as c; c.execute(['-h']); print(*sys.modules, file=sys.stderr)"
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stderr
    assert "typer" in loaded.split()
    assert not {"numpy", "ray", "numba", "rich"} & set(loaded.split())


@pytest.mark.slow
def test_piped_output_is_plain_and_names_stay_text(here, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    manifest = 'name = "[red]\\u001b[2Jx"\noptions = "options.csv"'
    (here / "scenario.toml").write_text(manifest)
    ended = subprocess.run([DCTOP, "run", ".", INLINE], capture_output=True, check=True)
    assert ended.stdout.startswith(rb"[red]\x1b[2Jx")
    assert not re.search(rb"[\x1b\r]", ended.stdout + ended.stderr)


def test_reserves_may_have_spaces_between_them(cli):
    spaced, plain = (
        cli("run", INLINE, "--json", "--search=paper", "--reserves", *words).json["history"]
        for words in (["ZAU=5,", "ZID=12", "ZTL=8"], ["ZAU=5,ZID=12,ZTL=8"])
    )
    assert spaced == plain
