"""The docs' commands and the examples, run as written.

A block marked `sh` or `python` is run. One marked `bash` needs a cluster, outside data or minutes,
so its dctop commands are only parsed. A block that is marked with a file's name is saved as that,
and further Python blocks of that name are added to it.
In the README and the tutorial, a `text` block must be printed, however its lines are broken.
"""

import re
import runpy
import shlex
import sys

import pytest
import typer

import dctop
from dctop.cli.app import app
from dctop.reports.words.glossary import terms
from deploy.startup.session import ray_session
from tests.outside import ROOT

pytestmark = pytest.mark.slow

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page):
    """Each block's kind, the name of its file or none, and its text."""
    return re.findall(r"(?ms)^```(\w+) ?(\S*)\n(.*?)^```", page.read_text())


def commands(script):
    found = (shlex.split(line, comments=True) for line in script.replace("\\\n", " ").splitlines())
    return [words[words.index("dctop") + 1 :] for words in found if "dctop" in words]


def parse(words):
    command = typer.main.get_command(app)
    while words[0] in getattr(command, "commands", ()):
        command = command.commands[words.pop(0)]
    if words[0] not in ("--help", "--version"):
        command.make_context("dctop", words)


@pytest.fixture(scope="module", autouse=True)
def one_ray_for_all():
    with ray_session():
        yield


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_works_as_written(page, cli, here):
    assert cli("--version").status == 0  # which loads the commands
    printed, quoted = [], []
    for kind, file, text in blocks(page):
        if file:
            with (here / file).open("a" if kind == "python" else "w") as stream:
                stream.write(text)
            sys.modules.pop(file.removesuffix(".py"), None)  # as a new command would not have it
        if kind == "toml" and f"experiment {file}" not in page.read_text():
            assert dctop.check_scenario(here / file).faults == []
        for words in commands(text) if kind == "sh" else ():
            answer = cli(*words)
            assert answer.status == 0, (words, answer.err)
            printed += answer.out.split()
        for words in commands(text) if kind == "bash" else ():
            parse(words)
        if kind == "python" and not file:
            exec(text, {})
        quoted += [" ".join(text.split())] if kind == "text" else []
    if page.name in ("README.md", "tutorial.md"):
        assert quoted and [text for text in quoted if text not in " ".join(printed)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_links_lead_somewhere(page):
    for link, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / link if link else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", re.sub(r"[^\w\s#-]", "", target.read_text()))
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_the_manual_builds_the_example_mechanism():
    example = (ROOT / "examples/own_mechanism.py").read_text()
    *steps, _ = (text for _, file, text in blocks(ROOT / "docs/own-mechanism.md") if file)
    assert len(example.splitlines()) < 100 and "\n\n".join(steps) in example


def test_the_manual_has_the_reports_glossary():
    entries = (ROOT / "dctop/reports/words/glossary.md").read_text()
    assert (
        entries.count("\n") == len(terms()) and entries in (ROOT / "docs/glossary.md").read_text()
    )


def test_the_version_is_the_same_everywhere():
    for file, mark in (("CITATION.cff", "version: "), ("deploy/rayjob.yaml", "dctop:")):
        assert f"{mark}{dctop.__version__}\n" in (ROOT / file).read_text()
    assert f"| {dctop.__version__} |" in (ROOT / "docs/upgrading.md").read_text()


@pytest.mark.parametrize(
    ("example", "shown"),
    [
        ("negotiate", "filed_option"),
        ("own_metric", "expenditure"),
        ("shared_reservoir", "oversight: 70%"),
        ("own_strategy", "thrifty: after"),
        ("own_policy", "coordination_factor.ZAU"),
        ("own_search", "negotiated: "),
        ("best_response", "best response 0.5: a true cost"),
        ("own_estimator", "worth_found_pct"),
        ("own_mechanism", "wins, at a system cost"),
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
