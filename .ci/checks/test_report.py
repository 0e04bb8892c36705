"""The report works in Chromium, with no other file and no network."""

import shutil
from collections.abc import Iterator
from pathlib import Path

import pytest
from playwright.sync_api import Page, expect, sync_playwright

from conftest import AWKWARD_TITLE

SHOWN = "#frames > div:visible"


@pytest.fixture
def page() -> Iterator[Page]:
    """A page that must raise no error and ask for nothing but the report."""
    trouble: list[object] = []
    requests: list[str] = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(offline=True, viewport={"width": 1400, "height": 900})
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("console", lambda message: trouble.append(message.text))
        page.on("request", lambda request: requests.append(request.url))
        yield page
        browser.close()
    assert not trouble
    assert len(requests) == 1


def test_the_slider_moves_the_frame_and_the_marker(page: Page, fracture: Path) -> None:
    page.goto((fracture / "report.html").as_uri())
    frames = page.locator("#frames > div").count()
    assert frames == len(list(fracture.glob("*.vtu")))
    places, pictures = [], []
    for frame in [0, frames - 1]:
        page.locator("#slider").fill(str(frame))
        expect(page.locator(SHOWN)).to_have_count(1)
        places.append(page.locator("#marker").get_attribute("cx"))
        pictures.append(page.locator(SHOWN).screenshot())
    assert places[0] != places[1]
    assert pictures[0] != pictures[1]
    expect(page.locator("#caption")).to_contain_text("t = 1")


def test_a_click_on_the_curve_picks_its_frame_and_play_goes_on(page: Page, fracture: Path) -> None:
    page.goto((fracture / "report.html").as_uri())
    last = page.locator("#slider").input_value()
    page.locator("#curve .stop").nth(2).click()
    expect(page.locator("#slider")).to_have_value("2")
    page.locator("#play").click()
    expect(page.locator("#slider")).to_have_value(last)
    expect(page.locator("#play")).to_have_text("Play")


def test_the_page_holds_the_work_and_the_users_text(page: Page, fracture: Path) -> None:
    page.goto((fracture / "report.html").as_uri())
    expect(page.locator("h1")).to_have_text(AWKWARD_TITLE)
    expect(page.locator("img")).to_have_count(0)
    expect(page.locator("#energies")).to_contain_text("dissipated energy")
    expect(page.locator("#stages")).to_contain_text("implicit")
    expect(page.locator("#deck")).to_contain_text("youngs_modulus")


@pytest.mark.parametrize(("run", "panels"), [("solid_3d", 4), ("equation", 1)])
def test_a_single_step_shows_its_field(
    page: Page, run: str, panels: int, request: pytest.FixtureRequest
) -> None:
    page.goto((request.getfixturevalue(run) / "report.html").as_uri())
    expect(page.locator("#status")).to_have_text("Completed")
    # The colour bar is an image too.
    expect(page.locator(f"{SHOWN} image")).to_have_count(panels + 1)
