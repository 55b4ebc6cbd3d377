"""A run's report as a reader meets it, under each mechanism and for a roll."""

import math
import re
from collections import Counter

import pytest
from axe_playwright_python.sync_playwright import Axe

import dctop
from dctop.reports.words.text import figure, percent
from tests.browser import DESKTOP, PHONE, TOO_WIDE, opened, resize, rows

pytestmark = pytest.mark.slow

RUNS = {
    "bundles": {"policy": "adaptive"},
    "amend": {"concerns": "drawn=3"},
    "declare": {"concerns": "drawn=3", "airlines": "free"},
    "clarke": {"concerns": "drawn=3"},
    "compensate": {"concerns": "drawn=3", "airlines": "priced", "delay_costs": "drawn"},
}
NUMBER = r"\d[\d,]*(?:\.\d+)?(?:e-\d+)?"


@pytest.fixture(scope="module")
def runs(request, carried, tmp_path_factory):
    """A function that gives the folder and the result of a kind of run, and makes each once."""
    made = {}

    def run_of(kind):
        if kind not in RUNS:
            return request.getfixturevalue({"roll": "rolled", "sectors": "crowded_run"}[kind])
        if kind not in made:
            out = tmp_path_factory.mktemp(kind)
            made[kind] = (
                out,
                dctop.run(carried, mechanism=kind, runtime="inline", out=out, **RUNS[kind]),
            )
        return made[kind]

    return run_of


@pytest.fixture(params=[*RUNS, "roll", "sectors"])
def any_run(request, runs):
    return runs(request.param)


def number(text):
    """The number in a cell. What is received counts as negative."""
    found = re.search(rf"-?{NUMBER}", text)
    return float(found[0].replace(",", "")) * (-1 if "receives" in text else 1) if found else 0.0


def about(total, parts):
    """Whether figures add up, to within the rounding of each to four digits or to a whole."""
    rounding = sum(min(0.5, 5e-4 * abs(each)) for each in (total, *parts))
    return abs(total - math.fsum(parts)) <= rounding + 1e-9


def payments_in(text):
    found = re.findall(rf"(the airlines|\w+) (pay|receive)s? ({NUMBER})", text)
    return {name: f"{verb}s {amount}" for name, verb, amount in found}


def test_every_figure_that_appears_twice_is_the_same(browser, any_run):
    folder, result = any_run
    with opened(browser, folder) as page:
        said, flown = page.inner_text(".findings"), rows(page, "As flown")
        measures = {row["Measure"].lower(): row for row in flown}
        *headlines, (a_flight, _) = (
            each.split("\n") for each in page.locator(".headlines p").all_inner_texts()
        )
        assert [value for value, _ in headlines] == [measures[n]["Change"] for _, n in headlines]
        parts = re.findall(
            r"(falls|rises) by ([\d.]+%) (in the negotiating centres|in all centres)", said
        )
        shares = [
            row["Change"] for name, row in measures.items() if re.search(" in (all|the neg)", name)
        ]
        assert [{"falls": "-", "rises": "+"}[verb] + by for verb, by, _ in parts] == [
            s for s in shares if s != "0.0%"
        ]
        assert f"(95% interval {flown[0]['95% interval']})" in said

        baseline = [*flown[0]][1]
        ours, theirs = (measures["airlines' minutes"][plan] for plan in ("Agreed", baseline))
        assert f"lose {ours} minutes" in said and f"lost {theirs}, a change of {a_flight} " in said
        plans = {row["Plan"]: row for row in rows(page, "beside others")}
        assert (
            plans["Agreed"]["Minutes"],
            plans[baseline if baseline in plans else f"{baseline}, revised"]["Minutes"],
        ) == (ours, theirs)
        flights = rows(page, "flights. Choose one")
        assert len(flights) == len(result.bundle)
        in_all = sum(number(row["Agreed minutes"]) for row in flights)
        assert in_all == pytest.approx(number(ours), abs=0.5 + 0.05 * len(flights))
        kinds = Counter(row["What changes"].split()[0] for row in flights)
        told = page.inner_text("#flights > p")
        assert f"changes {len(flights) - kinds['nothing']} of the {len(flights)}" in told
        assert f"{kinds['route']} with another route" in told
        assert f"the {kinds['route']} flights with another route" in page.inner_text("#result")

        by_centre = page.locator(
            "details:has-text('workload, as flown') tbody tr"
        ).all_inner_texts()
        for name, share in re.findall(r"(Z\w\w)([-+\d.]+%)", page.text_content("#map")):
            assert any(name in row and share in row for row in by_centre)
        *costs, whole = rows(page, "made of")
        *centres, system = rows(page, "public cost, as planned")
        for plan in ("Agreed", baseline):
            assert whole[plan] == system[plan] and whole[plan] in page.inner_text(
                "#gains details > p"
            )
            assert all(
                about(number(whole[plan]), [number(row[plan]) for row in own])
                for own in (costs, centres)
            )
        over = measures["entries over the rates"]
        assert f"{over['Agreed']} entries" in page.inner_text("#program > p")
        assert costs[0]["Agreed"] == plans["Agreed"]["Expected workload"]

        paid = payments_in(page.inner_text("dt:text('Payments') + dd"))
        assert {row["Centre"]: row["Payment"] for row in centres if row.get("Payment")} == {
            n: own for n, own in paid.items() if n != "the airlines"
        }
        for party, *phases in (
            [*row.values()] for row in (rows(page, "Payments", "#payments") if paid else ())
        ):
            assert phases[-1] == paid.get(party, "")
            assert len(phases) == 1 or about(number(phases[-1]), [*map(number, phases[:-1])])
        assert about(0, [*map(number, paid.values())])
        assert not re.search(r"[-+]0(\.0)?%", page.inner_text("main"))


def test_every_round_can_be_followed_to_its_payments(browser, any_run):
    folder, result = any_run
    with opened(browser, folder) as page:
        assert page.locator("#round option").count() == len(result.summary)
        for at, now in enumerate(result.summary):
            page.select_option("#round", index=at)
            assert figure(now.system_cost) in page.inner_text("#summary")
            if now.revision and now.stands:
                changed = len(result.revisions[now.revision - 1].changes)
                assert f"changes {changed} flight" in page.inner_text("#summary")
            units = {name: own for name, own in now.expenditures.items() if abs(own) > 1e-9}
            is_taxed = now.phase == "taxes"
            listed = rows(page, "Taxes" if is_taxed else "Payments", "#blocks") if units else []
            shown = {next(iter(row.values())): number([*row.values()][-1]) for row in listed}
            for name, own in units.items():
                assert shown[name] == pytest.approx(own / (10 * now.kappa), rel=1e-3)
            for row in listed if is_taxed else ():
                assert about(shown[row["Centre"]], [*map(number, [*row.values()][2:4])])
            if now.phase == "bundles" and now.stands:
                last, summary = rows(page, "The auction")[-1], result.history[at]
                assert int(last["Turn"]) == summary.turns
                if summary.ending == "unanimous":
                    assert last["Selects"].removesuffix("'s plan") in summary.chosen_from
                    closing = payments_in(last["If that plan won now"])
                    assert {name: number(own) for name, own in closing.items()} == shown


def test_every_amendment_is_listed_with_its_flights_bids_and_payees(browser, runs):
    folder, result = runs("amend")
    paid = next(each for each in result.amendments if each.paid_in_cost[each.proposer] > 0)
    with opened(browser, folder) as page:
        listed = []
        for now in (now for now in result.amendment_rounds if now.settled and now.auctioned):
            page.select_option("#round", index=now.round - 1)
            listed += rows(page, "Amendments", "#blocks")
        assert [(row["Offered by"], row["Outcome"] == "adopted") for row in listed] == [
            (each.proposer, each.adopted) for each in result.amendments
        ]
        row = listed[result.amendments.index(paid)]
        shown = {name: number(own) for name, own in payments_in(row["Payments"]).items()}
        assert shown == pytest.approx({n: p for n, p in paid.paid_in_cost.items() if p}, rel=1e-3)
        page.select_option("#round", index=paid.round - 1)
        while not (button := page.locator("#blocks td button", has_text=row["Flights"])).count():
            page.click("#blocks .pager button + button")
        button.first.click()
        changes = rows(page, "What it changes")
        assert [each["Flight"] for each in changes] == [*paid.flights]
        assert all("→" in "".join(each.values()) for each in changes)
        bids = rows(page, "Its bids")
        assert {"for", "against"} <= {bid["Says"] for bid in bids}
        assert bids[-1]["If it were adopted now"] == row["Payments"]


def test_each_airlines_swaps_add_up_to_its_row(browser, runs):
    folder, result = runs("compensate")
    with opened(browser, folder) as page:
        paid = Counter()
        for at in (at for at, now in enumerate(result.summary) if now.phase == "swaps"):
            page.select_option("#round", index=at)
            for row in rows(page, "Turns") if page.locator("#blocks table").count() else ():
                paid[row["Airline"]] += number(row.get("Payment", ""))
        airlines = {row["Airline"]: number(row["Payment"]) for row in rows(page, "The airlines")}
        assert any(paid.values()) and page.locator("th:text-is('Airline')").count() <= 2
        assert {name: paid[name] for name in airlines} == pytest.approx(
            airlines, rel=0.01, abs=0.01
        )


def test_the_sectors_of_every_centre_are_shown_and_the_bad_news_is_told(browser, runs):
    folder, result = runs("sectors")
    sectors = result.flown.fair.overload_by_sector
    was, now = (
        {n for n, own in sectors.items() if getattr(own, plan) >= 1} for plan in ("filed", "agreed")
    )
    worst = max(sectors, key=lambda name: sectors[name].agreed)
    risen = max(sectors, key=lambda name: sectors[name].agreed - sectors[name].filed)
    with opened(browser, folder) as page:
        listed = {row["Sector"]: row for row in rows(page, "Overload as flown")}
        assert {*listed} == was | now and next(iter(listed)) == risen
        assert listed[worst]["Negotiates"] == "no"
        assert listed[risen]["Change"] == percent(sectors[risen].change)
        said, own = page.inner_text("#gains ul"), listed[risen]
        assert f"most overloaded sector is {worst}" in said
        assert f"{risen} from {[*own.values()][2]} to {own['Agreed']}" in said
        counts = [*map(int, re.findall(r"\d+", page.inner_text("#sector-count")))]
        assert counts == [*map(len, (was, now, was - now, now - was))]
        assert [page.locator(f"#sectors{n} path").count() for n in "01"] == counts[:2]


def test_the_leaks_are_counted_and_no_guess_is_shown(browser, busy, tmp_path):
    dctop.run(busy, policy="amend", concerns="drawn=3", runtime="inline", out=(folder := tmp_path))
    audit = dctop.audit(folder)
    with opened(browser, folder) as page:
        listed = rows(page, "observer has learnt")
        assert {row["Centre"]: int(row["Concerns guessed"]) for row in listed} == {
            name: len(own) for name, own in audit.concerns.items()
        }
        assert [row["Reserve known to 10%"] == "yes" for row in listed] == [
            own.pinned for own in audit.observer.values()
        ]
        found = sum(int(row["Concerns found"]) for row in listed)
        assert found and f"time of {found} of the" in page.inner_text(".findings")
        assert all(
            each.hours not in page.content() for own in audit.concerns.values() for each in own
        )


def test_a_reader_with_a_keyboard_finds_a_changed_flight(browser, any_run):
    folder, result = any_run
    before = result.baseline
    with opened(browser, folder) as page:
        page.focus("nav a:text('Which flights')")
        keys = page.keyboard
        for key in ("Enter", "Tab"):
            keys.press(key)
        while page.evaluate("document.activeElement.id") != "only-changed":
            keys.press("Tab")
        keys.press("Space")
        assert {row["Flight"] for row in rows(page, "flights. Choose one")} == {
            name
            for name, option in result.bundle.items()
            if (option, result.delays_min[name]) != (before.bundle[name], before.delays_min[name])
        }
        for _ in range(7):  # to the table, and on to the last of its headings
            keys.press("Tab")
        keys.press("Enter")
        minutes = [number(row["Agreed minutes"]) for row in rows(page, "flights. Choose one")]
        assert minutes == sorted(minutes, reverse=True) and minutes[0] > minutes[-1]
        keys.press("Tab")
        flight = page.evaluate("document.activeElement.textContent")
        keys.press("Enter")
        assert [
            (row["Option"], row["Delay (min)"]) for row in rows(page, flight, "#picked")[:2]
        ] == [(str(plan.bundle[flight]), str(plan.delays_min[flight])) for plan in (before, result)]
        page.fill("#search", flight.swapcase())
        assert flight in page.inner_text("#assignments")


def test_after_back_the_controls_agree_with_the_picture(browser, runs):
    with opened(browser, runs("sectors")[0]) as page:
        page.fill("#clock", str(int(page.get_attribute("#clock", "min")) + 60))
        page.select_option("#round", index=0)
        page.click("#changed")
        page.check("#only-changed")
        page.goto("about:blank")
        page.go_back()
        is_timed = page.input_value("#clock") != page.get_attribute("#clock", "min")
        assert is_timed == bool(page.inner_text("#time"))
        assert page.is_checked("#changed") == bool(page.get_attribute("#changed-after", "d"))
        assert page.is_checked("#only-changed") == (
            "nothing" not in page.inner_text("#assignments")
        )
        assert page.evaluate(
            "byId('summary').textContent === data.rounds[rounds.selectedIndex].said"
        )


def test_the_page_is_accessible_and_prints_whole(browser, any_run):
    with opened(browser, any_run[0]) as page:
        page.click("#assignments td button")
        for width in (PHONE, DESKTOP):
            resize(page, width)
            faults = Axe().run(page, options={"resultTypes": ["violations"]}).response["violations"]
            assert [f["id"] for f in faults if f["impact"] in ("serious", "critical")] == []
        for link in page.locator("nav a").all():
            assert page.inner_text(f"{link.get_attribute('href')} h2") == link.inner_text()
        page.reload()
        assert page.evaluate("document.documentElement.scrollHeight") < 9000
        resize(page, 720)  # a sheet of A4, less its margins
        page.emulate_media(media="print")
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        assert page.locator("details:not([open])").count() == 0 and page.evaluate(TOO_WIDE) == []
        assert page.evaluate("""[...document.querySelectorAll("figure, .scroll")].every((each) =>
          each.matches("figure")
            ? getComputedStyle(each).breakInside === "avoid" && each.offsetHeight < 1000
            : each.scrollHeight <= each.clientHeight + 1)""")
        page.emulate_media(media="screen")


def test_terms_lead_to_their_meaning_and_centres_have_names(browser, runs):
    with opened(browser, runs("compensate")[0]) as page:
        assert "Atlanta (ZTL)" in page.inner_text("#result > p")
        links = page.locator("#result a.term").all()
        assert len(links) > 10
        for link in links:
            names = page.inner_text(f"{link.get_attribute('href')} dt").lower().split(", ")
            assert link.inner_text().lower().startswith(tuple(names))
