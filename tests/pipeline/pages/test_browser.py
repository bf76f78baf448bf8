"""The page's layout in a real browser: on a desktop, on a phone and on paper."""

import shutil

import pytest

DESKTOP = {"width": 1280, "height": 800}
PHONE = {"width": 360, "height": 740}
A4_TEXT = {"width": 688, "height": 1000}  # within the page's margins
OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]

# The texts in the visible tables within an element that run past their cell, or past `edge`.
STICKING_OUT = """([selector, edge]) => {
    const found = [];
    for (const cell of document.querySelectorAll(`${selector} :is(td, th)`)) {
        const range = document.createRange();
        range.selectNodeContents(cell);
        const limit = Math.min(cell.getBoundingClientRect().right, edge);
        const isOut = [...range.getClientRects()].some(box => box.right > limit + 1);
        if (cell.checkVisibility() && isOut) found.push(cell.innerText);
    }
    return found;
}"""


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not installed")
    playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium, args=OFFLINE)


@pytest.fixture
def tab(browser):
    with browser.new_context(offline=True) as context:
        yield context.new_page()


@pytest.fixture
def pages(whole_page, standin):
    return [whole_page, standin[0] / "results/standin/index.html"]


def show(tab, path, size):
    tab.set_viewport_size(size)
    tab.goto(path.as_uri())


def page_width(tab):
    return tab.evaluate("document.documentElement.scrollWidth")


def test_a_desktops_first_screen_has_the_eight_rows_and_each_leads_to_its_exhibit(tab, pages):
    for path in pages:
        show(tab, path, DESKTOP)
        box = tab.locator("#overview").bounding_box()
        assert box["y"] + box["height"] < DESKTOP["height"]
        assert tab.evaluate(STICKING_OUT, [".numbered", DESKTOP["width"]]) == []
    for link in tab.locator("#overview th a").all():
        link.click()
        heading = tab.locator(":target h3")
        banner = tab.locator(".banner").bounding_box()
        assert heading.inner_text().startswith(link.inner_text())
        assert banner["y"] + banner["height"] <= heading.bounding_box()["y"] < 200


def test_a_phone_shows_all_of_table_6_and_never_moves_the_whole_page_sideways(tab, pages, standin):
    for path in pages:
        show(tab, path, PHONE)
        edge = tab.locator("#table-6").evaluate("element => element.getBoundingClientRect().right")
        assert "***" in tab.locator("#table-6 .numbered").inner_text()
        assert tab.evaluate(STICKING_OUT, ["#table-6", edge]) == []
        assert tab.evaluate(STICKING_OUT, ["#overview", edge]) == []
    for path in [*pages, standin[0] / "results/verification.html"]:
        show(tab, path, PHONE)
        tab.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
        assert page_width(tab) == PHONE["width"]
        # A wide table moves within its own frame, and there no star may be cut off.
        assert tab.evaluate(STICKING_OUT, ["figure", 10_000]) == []


def test_paper_has_room_for_every_column_and_keeps_the_warning_of_synthetic_data(tab, pages):
    tab.emulate_media(media="print")
    for path in pages:
        show(tab, path, A4_TEXT)
        assert tab.evaluate(STICKING_OUT, ["main", A4_TEXT["width"]]) == []
        heights = tab.locator(".numbered").evaluate_all("all => all.map(e => e.offsetHeight)")
        assert len(heights) == 8
        assert max(heights) < A4_TEXT["height"]
    assert "SYNTHETIC" in tab.locator(".banner").inner_text()
    assert tab.locator(".banner").evaluate("e => getComputedStyle(e).position") == "static"
