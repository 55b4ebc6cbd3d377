"""The reports, in headless Chromium."""

import json
import pickle
import re
from dataclasses import asdict
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import dctop
from dctop.reports.figures.drawing import styled
from dctop.reports.figures.sweep_charts import _bound
from dctop.reports.words.text import TextTable, figure, records_table
from dctop.runs.own_code import label_of
from tests.browser import OVERLAPS, opened, rows
from tests.helpers import OPTIONS

NASTY = "<script>alert(1)</script>"


def test_stepping_through_a_run(browser, demo_run):
    result = dctop.replay(demo_run)
    with opened(browser, demo_run) as page:
        assert page.inner_text(".lead").startswith(f"Settled in {result.rounds} rounds")
        assert page.inner_text("#summary").endswith("The round stands.")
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
        assert "was better" not in page.inner_text("main")


@pytest.mark.slow
def test_playing_the_clock_and_picking_a_flight(browser, rolled, stormy):
    folder, result = rolled
    scenario = dctop.load_scenario(stormy)

    def at(clock):
        page.fill("#clock", str(np.datetime64(f"2001-06-29T{clock}").astype(int)))
        return page.get_attribute("#aircraft", "d").count("M")

    with opened(browser, folder) as page:
        assert page.locator("#revisions option").count() == len(result.revisions)
        page.click("#play")
        page.wait_for_selector("#aircraft[d^=M]", state="attached")
        page.click("#play")
        assert at("12:30") == 0 and page.locator("#fcas .forecast").count() == 1
        assert "Forecast of LINE" in page.text_content("#fcas")
        assert page.inner_text("#bars") == "" and "first plan" in page.inner_text("#revision")
        options, now_s = scenario.options, np.datetime64("2001-06-29T14:20:00").astype(int)
        chosen = options.flight_start[:-1] + np.array([*result.bundle.values()]) - 1
        left_s = options.departure_s[chosen] + 60 * np.array([*result.delays_min.values()])
        flying_s = scenario.trajectories.span_s[1][scenario.trajectories.course[chosen]]
        assert at("14:20") == ((left_s <= now_s) & (now_s < left_s + flying_s)).sum() > 5
        period = result.program.demand["LINE"][5]
        said = f"{period.planned} planned, {period.filed} filed, room for {period.capacity}"
        assert said in page.inner_text("#bars") and "new forecast" in page.inner_text("#revision")
        assert page.locator("#fcas .forecast").count() == 0
        assert "FCA: a line" in page.inner_text("#result .key")
        page.fill("#search", flight := scenario.flights[7])
        page.click("#assignments td button")
        listed = rows(page, flight, "#picked")
        assert {row["Option"] for row in listed} == {*map(str, options.number[options.flight == 7])}
        assert (listed[1]["Plan"], listed[1]["Option"]) == ("Agreed", str(result.bundle[flight]))
        assert page.get_attribute("#map .options .after", "d")
        drawn = page.get_attribute("#changed-after", "d")
        page.click("#changed")
        assert bool(drawn) != bool(page.get_attribute("#changed-after", "d"))


def test_a_notebook_shows_a_table_and_a_map(rolled):
    result = pickle.loads(pickle.dumps(rolled[1]))
    shown = result._repr_html_()
    assert shown.count("<table") == 2 and f"{result.costs['ZID']:.4g}" in shown
    figure = result.plot()
    labels = [text.get_text() for text in figure.axes[0].texts]
    assert f"ZID\n{result.flown.centres['ZID'].change:+.1%}" in labels
    before, after = (axes.images[0].get_array()[..., 3].sum() for axes in figure.axes[1:])
    assert after < before and figure._repr_png_().startswith(b"\x89PNG")
    assert json.dumps(asdict(result))


@pytest.mark.slow
def test_one_line_says_why_a_run_ends_worse_than_an_earlier_round(cli, demo):
    worse = []
    for seed in (7, 8):
        result = dctop.run(demo, runtime="inline", fly=False, seed=seed)
        best = min(result.history, key=lambda now: now.system_cost)
        worse.append(best.system_cost < 0.999 * result.system_cost)
        said = cli("run", "--runtime=inline", "--no-fly", f"--seed={seed}").out
        named = re.findall(r"Round (\d+) was better.*--policy adaptive avoids", said)
        assert named == [str(best.round)] * worse[-1]
    assert {*worse} == {True, False}


def test_tables_have_no_empty_column_and_no_rounding_dust():
    table = TextTable(["A", "B", "C"], [["x", "", figure(2e-14)], ["y", "–", figure(2e-4)]], 2)
    assert table.trimmed() == (["A", "C"], [["x", "0"], ["y", "0.0002"]], 1)


@pytest.mark.parametrize("top", [20, 3e4, 1e9])
def test_the_ticks_of_a_bound_do_not_overlap(top):
    with styled():
        bound = pd.Series(np.geomspace(top / 20 if top < 1e9 else 3, top, 9))
        (axes,) = _bound(bound, pd.Series(range(1, 10)), "", "").axes
        axes.figure.draw_without_rendering()
    boxes = [label.get_window_extent() for label in axes.get_xticklabels()]
    assert len(boxes) > 2 and all(one.x1 + 2 < other.x0 for one, other in pairwise(boxes))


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
        assert NASTY in page.inner_text("#ledger") and NASTY in page.inner_text("#blocks")


@pytest.mark.slow
@pytest.mark.parametrize(("study", "figures"), [(dctop.sweep, 9), (dctop.privacy_study, 7)])
def test_a_studys_report(browser, small, tmp_path, study, figures):
    result = study(small, out=tmp_path, trials=20, runtime="inline")
    for kind, magic in (("png", b"\x89PNG"), ("pdf", b"%PDF")):
        assert [f.read_bytes()[:4] for f in tmp_path.glob(f"figures/*.{kind}")] == [magic] * figures
    with opened(browser, tmp_path) as page:
        assert page.locator("table").count() == len(result.tables)


@pytest.mark.slow
def test_the_sectors_follow_the_clock(browser, crowded_run):
    with opened(browser, crowded_run[0]) as page:
        all_day = page.locator("#sectors0 path").count()
        assert page.inner_text("#over0") == f"{all_day} overloaded"
        first = page.get_attribute("#counts .is", "d")
        page.locator("#sector-table td button").nth(1).click()
        assert page.get_attribute("#counts .is", "d") != first
        page.fill("#sector-clock", str(int(page.get_attribute("#clock", "min")) + 60))
        assert page.inner_text("#time").startswith(page.inner_text("#sector-time"))
        assert 0 < page.locator("#sectors0 path").count() < all_day


@pytest.mark.slow
def test_the_amendments_are_told_from_public_facts(browser, rationed, tmp_path):
    result = dctop.run(rationed, policy="amend", concerns="drawn", runtime="inline", out=tmp_path)
    winners = {own.proposer for own in result.amendments if own.adopted}
    with opened(browser, tmp_path) as page:
        assert "and amended in" in page.inner_text(".lead")
        assert page.locator(".won").count() == len(winners) > 1


def test_a_name_that_would_cover_another_is_moved(browser, demo_run):
    with opened(browser, demo_run) as page:
        page.evaluate("""() => {
          const { x, y, height } = document.querySelector("#map text.participant").getBBox();
          byId("fcas").append(shape("text", { x, y: y + height / 2 }, "FCA"));
        }""")
        assert page.evaluate(OVERLAPS)
        page.evaluate("placeAllLabels()")
        assert page.get_attribute("#fcas text", "visibility") == "visible"


def test_a_table_drops_a_lies_honest_traits_and_negligible_digits():
    gains = [(label_of(dctop.Lie(invention=2)), 1.23456), ("bluff", 3.9e-6)]
    records = [{"strategy": s, "gain": g, "gain_low": -g, "gain_high": 2 * g} for s, g in gains]
    assert records_table(records).rows == [
        ["Lie(invention=2)", "1.235 [-1.235, 2.469]"],
        ["bluff", "0 [0, 0]"],
    ]
