"""The reports, in headless Chromium."""

import json
import re
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

import dctop
from tests.helpers import OPTIONS

NASTY = "<script>alert(1)</script>"


@pytest.fixture(scope="module")
def browser():
    found = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if not found:
        pytest.skip("needs Chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=found, args=["--disable-background-networking"]
        )


@contextmanager
def opened(browser, folder):
    """At a phone's width. Nothing may be logged, fetched, or wider than the screen."""
    page, trouble, address = (
        browser.new_page(viewport={"width": 360, "height": 700}),
        [],
        (folder / "report.html").as_uri(),
    )
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda happening: trouble.append(happening))
    page.on("request", lambda r: r.url == address or r.url.startswith("data:") or trouble.append(r))
    page.goto(address)
    yield page
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.evaluate(
        "document.images.length > 3 && [...document.images].every(i => i.naturalWidth)"
    )
    assert trouble == []


def test_stepping_through_a_run(browser, demo_run):
    result = dctop.replay(demo_run)
    with opened(browser, demo_run) as page:
        assert page.inner_text(".lead").startswith(f"Settled in {result.rounds} rounds")
        assert page.inner_text("#summary").endswith("This is the agreement.")
        maps = [page.get_attribute("#shown", "d")]
        while page.is_enabled("#previous"):
            page.click("#previous")
            maps.append(page.get_attribute("#shown", "d"))
        assert len(maps) == result.rounds and len(set(maps)) > 2
        assert f"{result.history[0].system_cost:.4g}" in page.inner_text(
            "#ledger tbody tr:last-child"
        )
        proposals = set()
        for centre in "012":
            page.select_option("#proposer", centre)
            proposals.add(page.get_attribute("#shown", "d"))
        assert len(proposals) == result.history[0].pool
        page.fill("#search", next(iter(result.bundle)).lower())
        assert page.locator("#assignments tbody tr:visible").count() == 1


def test_a_report_leaves_out_the_seed(demo_run):
    page = re.sub(r"base64,[^\"]*", "", (demo_run / "report.html").read_text())
    data = json.loads(re.search(r'id="data">(.*?)</script>', page)[1])
    assert "seed" not in page.replace(json.dumps(data, separators=(",", ":")), "")


def test_names_stay_text(browser, here):
    (here / "options.csv").write_text(OPTIONS.replace("AAL1", NASTY))
    west, east = ([[x, 30], [x + 8, 30], [x + 8, 45], [x, 45], [x, 30]] for x in (-94, -86))
    areas = [
        {"id": name, "geometry": {"type": "Polygon", "coordinates": [ring]}}
        for name, ring in ((NASTY, west), ("$\\oops{$", east))
    ]
    (here / "areas.json").write_text(json.dumps({"features": areas}))
    manifest = f'name = "</title>{NASTY}"\noptions = "options.csv"\nboundaries = "areas.json"'
    (here / "scenario.toml").write_text(manifest)
    dctop.run(here, runtime="inline", out="run")
    with opened(browser, here / "run") as page:
        assert page.inner_text("#assignments td") == NASTY
        assert page.inner_text("h1") == f"</title>{NASTY}"
        assert NASTY in page.inner_text("#ledger")


@pytest.mark.parametrize(("study", "figures"), [(dctop.sweep, 9), (dctop.privacy_study, 7)])
def test_a_studys_report(browser, small, tmp_path, study, figures):
    result = study(small, out=tmp_path, trials=20, runtime="inline")
    for kind, magic in (("png", b"\x89PNG"), ("pdf", b"%PDF")):
        assert [f.read_bytes()[:4] for f in tmp_path.glob(f"figures/*.{kind}")] == [magic] * figures
    with opened(browser, tmp_path) as page:
        assert page.locator("table").count() == len(result.tables)
