"""Open a report in headless Chromium, and hold it to what every page must do."""

import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

PHONE, DESKTOP = 390, 1280
OVERLAPS = """() => [...document.querySelectorAll(".map")].flatMap((map) => {
  const all = [...map.querySelectorAll("text:not([visibility=hidden])")];
  const meet = (a, b) => Math.min(a.right - b.left, b.right - a.left) > 2
    && Math.min(a.bottom - b.top, b.bottom - a.top) > 2;
  const boxes = all.map((each) => each.getBoundingClientRect());
  return all.filter((_, at) => boxes.slice(0, at).some((box) => meet(box, boxes[at])))
    .map((each) => each.textContent);
})"""
TOO_WIDE = """[...document.querySelectorAll(".scroll")]
  .filter((each) => each.scrollWidth > each.clientWidth + 1).map((each) => each.innerText)"""
UNFOLD = 'document.querySelectorAll("details").forEach((each) => { each.open = true; })'


@contextmanager
def chromium():
    programs = map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))
    if not (found := next(filter(None, programs), None)):
        pytest.skip("needs Chromium on the PATH")
    with sync_playwright() as playwright:
        flags = ["--disable-background-networking"]
        yield playwright.chromium.launch(executable_path=found, args=flags)


def resize(page, width):
    page.set_viewport_size({"width": width, "height": 900})
    page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")


@contextmanager
def opened(browser, folder):
    """At a phone's width, with everything unfolded. Nothing may be logged or fetched.

    On a phone and on a desktop, nothing may be cut off and no label may cover another.
    """
    page, faults = browser.new_page(viewport={"width": PHONE, "height": 900}), []
    address = (folder / "report.html").as_uri()
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda happening: faults.append(happening))
    page.on("request", lambda r: r.url.startswith((address, "data:", "about:")) or faults.append(r))
    page.goto(address)
    page.evaluate(UNFOLD)
    yield page
    assert page.evaluate(
        "document.images.length && [...document.images].every(i => i.naturalWidth)"
    )
    for width in (360, PHONE, DESKTOP):
        resize(page, width)
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.evaluate(OVERLAPS) == []
        assert not (cut := page.evaluate(TOO_WIDE)), (width, cut)
    assert faults == []
    page.close()


def rows(page, caption, within="main"):
    """The rows of the table whose caption has this text, as dictionaries, over all of its pages."""
    table = page.locator(f"{within} table", has=page.locator("caption", has_text=caption)).first
    return table.evaluate("""(table) => {
      const next = table.closest(".block")?.querySelector(".pager button + button");
      const place = () => next?.nextSibling.textContent;
      const named = (cell) => [cell.dataset.label, cell.textContent];
      const read = (row) => Object.fromEntries([...row.cells].map(named));
      const [found, first] = [[], place()];
      do {
        found.push(...[...table.tBodies[0].rows].map(read));
        next?.click();
      } while (place() !== first);
      return found;
    }""")
