"""The real MLflow UI, as `ppgd ui` starts it, in headless Chromium."""

import re
import shutil
import signal
from contextlib import suppress
from urllib.parse import urlsplit

import pytest

pytestmark = pytest.mark.slow


@pytest.fixture
def page():
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs Chromium")
    playwright.expect.set_options(timeout=45_000)
    with playwright.sync_playwright() as driver:
        quiet = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
        browser = driver.chromium.launch(executable_path=chromium, args=quiet)
        page = browser.new_page(viewport={"width": 1500, "height": 1000})
        page.route("**/assistant/**", lambda route: route.abort())  # MLflow's chat panel is not under test.
        page.set_default_timeout(45_000)
        yield page
        browser.close()


def test_the_ui_compares_two_runs_and_shows_a_figure(project, page, tmp_path):
    from playwright.sync_api import Error as PlaywrightError
    from playwright.sync_api import expect

    small = ("process=thomas", "descriptor.N=32", "samples=1", "evaluator=spectrum")
    project.ok("run", "-m", *small, "descriptor.J=2,3")
    names = sorted(run.name for run in project.runs())
    ui = project.start("ui")
    link = next(match[0] for line in ui.stdout if (match := re.search(r"http://\S+", line)))
    assert urlsplit(link).hostname == "127.0.0.1"

    page.goto(link)
    for name in names:
        expect(page.get_by_role("link", name=name)).to_be_visible()
    expect(page.get_by_role("columnheader", name="descriptor.J").first).to_be_visible()
    with suppress(PlaywrightError):  # Some versions of MLflow open a chat panel on the first visit.
        page.get_by_role("button", name="Close", exact=True).last.click(timeout=5000)
    page.screenshot(path=tmp_path / "1-runs.png")

    page.locator(".ag-header-select-all:visible input").first.check()
    page.get_by_role("button", name="Compare", exact=True).click()
    expect(page.get_by_text("Comparing 2 Runs")).to_be_visible()
    expect(page.get_by_role("row").filter(has_text="descriptor.J").first).to_have_text(re.compile("23|32"))
    expect(page.get_by_role("link", name="spectrum/log_error")).to_be_attached()
    page.screenshot(path=tmp_path / "2-compare.png")

    page.goto(link)
    page.get_by_role("link", name=names[0]).click()
    expect(page.get_by_text("spectrum/log_error").first).to_be_visible()
    page.screenshot(path=tmp_path / "3-run.png")
    page.get_by_role("tab", name="Artifacts").click()
    page.get_by_text("figures", exact=True).first.click()
    page.get_by_text("patterns.png", exact=True).first.click()
    page.wait_for_function(
        "[...document.images].some(image => image.naturalWidth > 400 && image.offsetWidth)"
    )
    page.screenshot(path=tmp_path / "4-figure.png")

    page.get_by_text("report.html", exact=True).first.click()
    expect(page.frame_locator("iframe").locator("img").first).to_be_visible()
    page.frame_locator("iframe").locator("img").first.hover()  # It is painted by then.
    page.screenshot(path=tmp_path / "5-report.png")

    ui.send_signal(signal.SIGINT)
    assert project.finish(ui).status == 0
