"""The page in headless Chromium."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
from networks import wide_case

import tnep

CHROMIUM = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
HOSTILE = '</title></svg><img src=x onerror="document.title=1">'
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="there is no Chromium")


@pytest.fixture(scope="module")
def browser():
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """A crowded network, in which each pair of buses shares a station."""
    case = wide_case(0, 300, {"operation.security": "n-1"})
    result = tnep.check(case, {case.corridor_names[5]: 1, case.corridor_names[200]: 2})
    places = np.c_[np.arange(150) // 12, abs(np.arange(150) % 24 - 11.5)].repeat(2, axis=0)
    buses = [
        replace(bus, x=x, y=y, load_mw=12.5, name=HOSTILE if bus.bus == "7" else f"Town {bus.bus}")
        for bus, (x, y) in zip(result.buses, places, strict=True)
    ]
    result = replace(result, buses=tuple(buses))
    return result, tnep.save(result, tmp_path_factory.mktemp("page")) / "report.html"


@pytest.fixture
def page(browser, saved):
    page, complaints, asked = browser.new_page(viewport={"width": 1200, "height": 1000}), [], []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", complaints.append)
    page.on("request", lambda request: asked.append(request.url))
    page.goto(saved[1].as_uri())
    page.locator(".map").scroll_into_view_if_needed()
    yield page
    assert not complaints and all(url.startswith(("data:", saved[1].as_uri())) for url in asked)
    page.close()


def view(page):
    return [float(n) for n in page.locator(".map svg").get_attribute("viewBox").split()]


def label_boxes(page):
    return page.evaluate(
        """() => [...document.querySelectorAll(".beside")].map(text => text.getBoundingClientRect())
        .filter(box => box.width).map(box => [box.left, box.top, box.right, box.bottom])"""
    )


def test_the_map_zooms_and_pans_and_its_labels_never_pile_up(page):
    whole, counts = view(page), []
    for _ in range(3):
        boxes = np.array(label_boxes(page))
        common = np.minimum(boxes[:, None, 2:], boxes[:, 2:]) - np.maximum(
            boxes[:, None, :2], boxes[:, :2]
        )
        assert (common.min(axis=2) > 3).sum() == len(boxes)
        counts.append(len(boxes))
        page.click("button[title='Zoom in']")
    assert counts[0] < counts[1] < counts[2] and view(page)[2] == pytest.approx(whole[2] / 8)
    before, box = view(page), page.locator(".map").bounding_box()
    page.mouse.move(box["x"] + 300, box["y"] + 300)
    page.mouse.down()
    page.mouse.move(box["x"] + 200, box["y"] + 300)
    page.mouse.up()
    assert view(page)[0] - before[0] == pytest.approx(100 * before[2] / box["width"], rel=1e-3)
    page.click("button[title='Show all']")
    assert view(page) == pytest.approx(whole)


def test_pointing_at_a_bus_shows_its_name_as_text(page):
    x, y = page.evaluate(
        """() => { const box = document.querySelectorAll(".bus")[7].getBoundingClientRect();
        return [box.x + box.width / 2, box.y + box.height / 2] }"""
    )
    page.mouse.move(x, y)
    shown = page.locator(".tip").inner_text().splitlines()
    assert shown == [f"Bus 7 ({HOSTILE})", "Load 12.5 MW"]
    assert page.title().startswith("Check of") and not page.locator("img[src=x]").count()


def test_a_row_lights_its_corridor_and_a_click_goes_there(page, saved):
    row, whole = page.locator("#plan tbody tr").nth(1), view(page)
    row.hover()
    lit = page.locator(".lit")
    assert lit.count() == 1 and list(saved[0].plan)[1] in lit.get_attribute("data-keys")
    row.click()
    page.mouse.move(0, 0)
    box = lit.bounding_box()
    assert view(page)[2] < whole[2] / 2 and 0 < box["y"] + box["height"] / 2 < 1000


def test_without_scripts_and_in_print_the_map_and_its_names_are_there(browser, page, saved):
    page.emulate_media(media="print")
    assert page.locator(".map svg").is_visible() and not page.locator(".tools").is_visible()
    plain = browser.new_page(java_script_enabled=False)
    plain.goto(saved[1].as_uri())
    assert plain.locator(".map svg").bounding_box()["height"] > 500
    assert plain.locator(".subjects title").count() == len(saved[0].buses) + len(saved[0].corridors)
    assert not plain.locator("button").count()
