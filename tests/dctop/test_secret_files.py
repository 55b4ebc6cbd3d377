"""Where files of reserves and concerns are looked for, and that each is read only once."""

import os
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest

import dctop
from ctop_data.cache import cache_folder
from tests.helpers import PROGRAM, RESERVES

GIVEN = {"policy": "amend", "max_rounds": 2, "runtime": "inline", "fly": False}


@pytest.fixture(autouse=True)
def no_page(monkeypatch):
    monkeypatch.setattr("dctop.reports.run_page.write_run_report", lambda *_: None)


@pytest.fixture
def table(small):
    flights = dctop.load_scenario(small).flights[:3]
    return "flight,option,cost\n" + "".join(f"{f},{n},{n}\n" for f in flights for n in (1, 2, 3))


@pytest.fixture
def expected(small, table, here):
    Path("plain.csv").write_text(table)
    return dctop.run(small, concerns={"ZID": "plain.csv"}, reserves=RESERVES, **GIVEN)


@contextmanager
def piped(text):
    """A path like that of the shell's <(…)."""
    read, write = os.pipe()
    os.write(write, text.encode())
    os.close(write)
    yield f"/dev/fd/{read}"
    os.close(read)


@pytest.mark.parametrize("written", ['{ZID = "zid.csv"}', '"ZID=zid.csv"'])
def test_a_scenario_files_concerns_are_beside_it(small, table, expected, written, caplog):
    folder = shutil.copytree(small, Path("mine"))
    with (folder / "scenario.toml").open("a") as file:
        file.write(f"\n[negotiation]\nconcerns = {written}\n")
    (folder / "zid.csv").write_text(table)
    Path("zid.csv").write_text("this is another file of that name")
    assert dctop.run(folder, reserves=RESERVES, **GIVEN).true_costs == expected.true_costs
    assert "not beside it" not in caplog.text
    (folder / "zid.csv").replace("zid.csv")
    assert dctop.run(folder, reserves=RESERVES, **GIVEN).true_costs == expected.true_costs
    assert "zid.csv is not beside it" in caplog.text


def test_a_built_scenario_finds_the_concerns_that_its_programs_file_named(here):
    Path("plans").mkdir()
    own = '[negotiation]\nconcerns = {ZID = "zid.csv"}\n'
    Path("plans/p.toml").write_text(PROGRAM.replace("[negotiation]\n", own))
    choice = {"artccs": ["ZID"], "start": "13:00", "flights": 3, "background": False}
    built = dctop.build_scenario("out", program="plans/p.toml", **choice)
    assert "../plans/zid.csv" in Path("out/scenario.toml").read_text()
    for scenario in (built, dctop.load_scenario("out")):
        assert Path(scenario.negotiation["concerns"]["ZID"]).resolve() == here / "plans/zid.csv"


@pytest.mark.parametrize("job", [dctop.run, lambda *a, **k: dctop.compare(*a, **k)["negotiated"]])
def test_concerns_and_reserves_may_come_through_pipes(small, table, expected, job):
    with piped(table) as concerns, piped(str(RESERVES["ZAU"])) as reserve:
        reserves = RESERVES | {"ZAU": f"file:{reserve}"}
        result = job(small, concerns={"ZID": concerns}, reserves=reserves, **GIVEN)
    assert result.true_costs == expected.true_costs != expected.costs
    assert result.expenditures == expected.expenditures


def test_a_run_with_piped_concerns_resumes_when_they_are_given_again(small, table, expected):
    def interrupt(progress):
        if progress.stage == "offers":
            raise KeyboardInterrupt

    with piped(table) as concerns, pytest.raises(KeyboardInterrupt):
        given = {"concerns": {"ZID": concerns}, "reserves": RESERVES, "watch": interrupt}
        dctop.run(small, out="run", **given, **GIVEN)
    again = {"reserves": RESERVES, "runtime": "inline"}
    with pytest.raises(dctop.InputError, match="ZAU had no concerns"):
        dctop.resume("run", concerns="ZAU=plain.csv", **again)
    assert dctop.resume("run", concerns="ZID=plain.csv", **again) == expected


def test_resuming_a_finished_run_gives_its_true_costs(small, table, expected, cli, caplog):
    given = GIVEN | {"fly": True, "reserves": RESERVES}
    dctop.run(small, concerns={"ZID": "plain.csv"}, out="run", **given)
    assert dctop.resume("run").true_costs == expected.true_costs
    assert "true cost, which counts" in cli("resume", "run").out
    Path("plain.csv").rename("moved.csv")
    assert dctop.resume("run").true_costs is None and "plain.csv is not there" in caplog.text
    moved = cli("resume", "run", "--concerns=ZID=moved.csv", "--json").json
    assert moved["true_costs"] == expected.true_costs
    drawn = dctop.run(small, concerns="drawn", out="drawn", **GIVEN)
    assert dctop.resume("drawn").true_costs == drawn.true_costs != drawn.costs


@pytest.mark.slow
def test_a_local_ray_finds_files_in_the_users_home(small, table, expected, here, monkeypatch):
    monkeypatch.setenv("DCTOP_CACHE_DIR", str(cache_folder()))
    monkeypatch.setenv("HOME", str(here))
    Path("reserve").write_text(str(RESERVES["ZAU"]))
    given = {"reserves": RESERVES | {"ZAU": "file:~/reserve"}, "concerns": "ZID=~/plain.csv"}
    assert dctop.run(small, **given, **GIVEN | {"runtime": "ray"}) == expected
