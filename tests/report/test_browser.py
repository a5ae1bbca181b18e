"""The report as Chromium shows it. Screenshots are left beside the pages, in pytest's folder."""

import pytest

from report_cases import LONG_WORD, MARKUP, SECTIONS

PHONE, DESKTOP = 320, 1280
ANSWERS = {
    "spreading": "2.5 m per year",
    "declining": "It does not spread",
    "accelerating": "It keeps speeding up",
}
UNFOLD = "document.querySelectorAll('details').forEach(each => each.open = true)"
# Only a wide table may scroll, inside its own box.
OVERFLOWING = """[...document.querySelectorAll('body, body *')]
    .filter(each => !each.closest('table') && !each.matches('.track, .track *'))
    .filter(each => each.getBoundingClientRect().right > innerWidth + 0.5
        || (each.clientWidth && each.scrollWidth > each.clientWidth + 1
            && !each.matches('.scrolls')))
    .map(each => each.outerHTML.slice(0, 120))"""


def each(browser, selector, value):
    return browser.evaluate(f"[...document.querySelectorAll({selector!r})].map(e => {value})")


@pytest.mark.parametrize("width", [PHONE, DESKTOP])
@pytest.mark.parametrize("name", [*ANSWERS, "markup"])
def test_the_page_is_whole_and_fits_the_screen(browser, page, name, width):
    path = page(name)
    browser.open(path, width)
    browser.screenshot(path.with_name(f"{name}-{width}.png"))
    assert each(browser, "section", "e.id") == SECTIONS
    assert all(each(browser, "section > .lead", "e.offsetHeight > 0 && e.innerText.length > 20"))
    assert all(each(browser, "a", "!!document.querySelector(e.getAttribute('href'))"))
    if name in ANSWERS:
        assert each(browser, ".answer", "e.innerText") == [ANSWERS[name]]
        assert each(browser, ".status", "e.innerText") == [name.capitalize()]
        assert not any(each(browser, "section > * > .scrolls", "e.scrollWidth > e.clientWidth"))

    browser.evaluate(UNFOLD)
    assert browser.evaluate("innerWidth") == width
    assert browser.evaluate("document.documentElement.scrollWidth") <= width
    assert browser.evaluate(OVERFLOWING) == []
    drawn = each(browser, "img", "e.complete && e.naturalWidth > 0 && e.alt.length > 0")
    assert drawn == [True] * {"declining": 0, "accelerating": 2}.get(name, 3)

    asked = [event["request"]["url"] for event in browser.seen("Network.requestWillBeSent")]
    assert [url for url in asked if not url.startswith("data:")] == [path.resolve().as_uri()]
    assert browser.seen("Log.entryAdded") == []


def test_markup_in_names_is_shown_as_text(browser, page):
    browser.open(page("markup"), DESKTOP)
    browser.evaluate(UNFOLD)
    assert each(browser, "h1", "e.textContent") == [f"{MARKUP} {LONG_WORD}"]
    assert browser.evaluate("document.title") == f"{MARKUP} {LONG_WORD}: spread report"
    assert each(browser, "script, b, i, u, s, img:not([alt])", "e.outerHTML") == []
    shown = browser.evaluate("document.body.innerText")
    for name in ("<i>stay</i>", "<h1>wet", "<td>seed", "<u>p</u>", '<a href="elsewhere.html">'):
        assert name in shown


def test_numerical_error_looks_unlike_ecological_uncertainty(browser, page):
    browser.open(page("spreading"), DESKTOP)
    look = "[e.querySelector('.label').textContent, getComputedStyle(e).borderStyle]"
    assert each(browser, ".card", look) == [
        ["Ecological uncertainty", "solid"],
        ["Ecological uncertainty", "solid"],
        ["Numerical error", "dashed"],
    ]


def test_it_prints_on_a_few_pages(browser, page):
    browser.open(page("spreading"), DESKTOP)
    assert 2 <= browser.printed().count(b"/Type /Page\n") <= 7
