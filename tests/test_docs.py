"""The docs' commands and the examples, run as written.

A block marked `sh` or `python` is run. One marked `bash` needs a cluster, outside data or minutes,
so its dctop commands are only parsed. In the tutorial, each line of a `text` block must be printed.
"""

import re
import runpy
import shlex
import sys

import pytest
import typer

import dctop
from dctop.cli.app import app
from deploy.session import ray_session
from tests.outside import ROOT

pytestmark = pytest.mark.slow

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, kind):
    return re.findall(rf"(?ms)^```{kind}\n(.*?)^```", page.read_text())


def commands(page, kind):
    lines = "".join(blocks(page, kind)).replace("\\\n", " ").splitlines()
    found = (shlex.split(line, comments=True) for line in lines)
    return [words[words.index("dctop") + 1 :] for words in found if "dctop" in words]


@pytest.fixture(scope="module", autouse=True)
def one_ray_for_all():
    with ray_session():
        yield


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_works_as_written(page, cli, here):
    for table in blocks(page, "csv"):
        (here / "options.csv").write_text(table)
    for manifest in blocks(page, "toml"):
        (here / "scenario.toml").write_text(manifest)
        assert dctop.check_scenario(here).faults == []
    for weather in blocks(page, "json"):
        (here / "storm.geojson").write_text(weather)
    printed = ""
    for words in commands(page, "sh"):
        answer = cli(*words)
        assert answer.status == 0, (words, answer.err)
        printed += answer.out
    if page.name == "tutorial.md":
        quoted = "".join(blocks(page, "text")).splitlines()
        assert len(quoted) > 15 and [line for line in quoted if line not in printed] == []
    for program in blocks(page, "python"):
        exec(program, {})
    assert cli("--version").status == 0
    for words in commands(page, "bash"):
        command = typer.main.get_command(app)
        while words[0] in getattr(command, "commands", ()):
            command = command.commands[words.pop(0)]
        if words != ["--help"]:
            command.make_context("dctop", words)
    for link, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / link if link else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", re.sub(r"[^\w\s#-]", "", target.read_text()))
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize(
    ("example", "shown"),
    [
        ("negotiate", "filed_option"),
        ("own_metric", "expenditure"),
        ("shared_reservoir", "oversight: 70%"),
        ("own_strategy", "thrifty: after"),
        ("own_policy", "coordination_factor.ZAU"),
        ("own_search", "negotiated: "),
    ],
)
def test_an_example_runs(example, shown, capsys):
    runpy.run_path(ROOT / "examples" / f"{example}.py", run_name="__main__")
    assert shown in capsys.readouterr().out


def test_the_authors_files_convert_to_their_scenario(outside, paper, tmp_path, monkeypatch):
    originals = [str(outside / "paper/original" / name) for name in ("TOS.mat", "Wpt_pos.mat")]
    monkeypatch.setattr(sys, "argv", ["convert", *originals, str(tmp_path)])
    runpy.run_path(ROOT / "examples" / "convert_case_study.py", run_name="__main__")
    bundles = outside / "paper" / "bundles.csv"
    ours, theirs = dctop.evaluate(tmp_path, bundles), dctop.evaluate(paper, bundles)
    assert ours == [pytest.approx(costs, rel=1e-7, abs=1e-9) for costs in theirs]
