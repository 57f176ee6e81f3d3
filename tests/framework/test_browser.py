"""The real MLflow UI and compare.html, in headless Chromium."""

import itertools
import os
import re
import shutil
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

import pytest

import ppgd
from ppgd.evaluation import LEAD
from ppgd.tracking._client import environment
from ppgd.tracking._ui import _answers, _free_port

pytestmark = pytest.mark.slow
SMALL = (
    *("process=thomas", "process.intensity=400", "descriptor.N=32", "samples=3"),
    *("model=ergodic", "budget=20", "snapshots=4", "evaluator=[topology,spectrum,functions]"),
)


@pytest.fixture
def page():
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("needs Chromium")
    playwright.expect.set_options(timeout=45_000)
    with playwright.sync_playwright() as driver:
        quiet = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
        browser = driver.chromium.launch(executable_path=chromium, args=quiet)
        page = browser.new_page(viewport={"width": 1440, "height": 900})
        page.route("**/assistant/**", lambda route: route.abort())  # MLflow's chat panel is not under test.
        page.set_default_timeout(45_000)
        yield page
        browser.close()


@pytest.fixture(params=["file", "server"])
def store(request, project, empty_store, tmp_path, monkeypatch):
    """The default SQLite file, or `mlflow server`, which keeps the artifacts itself."""
    if request.param == "file":
        yield request.param
        return
    shutil.copy(empty_store, tmp_path)
    port = _free_port(0)
    command = f"-m mlflow server --host 127.0.0.1 --port {port} --workers 1 --backend-store-uri sqlite:///mlflow.db".split()
    settings = os.environ | environment() | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    server = subprocess.Popen([sys.executable, *command], cwd=tmp_path, env=settings, start_new_session=True)
    try:
        project.wait_for(lambda: _answers(port))
        monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://127.0.0.1:{port}")
        yield request.param
    finally:
        os.killpg(server.pid, signal.SIGTERM)
        server.wait()


def next_links(process):
    """The three that `ppgd ui` prints, by name. If they do not come, it is ended, and so is the wait."""
    matches = filter(None, (re.match(r"(\w+): +(http://\S+)", line) for line in process.stdout))
    alarm = threading.Timer(120, process.terminate)
    alarm.start()
    links = dict(match.groups() for match in itertools.islice(matches, 3))
    alarm.cancel()
    assert list(links) == ["Runs", "Charts", "Sweeps"]
    return links


def shows_a_picture(page):
    page.wait_for_function(
        "[...document.images].some(image => image.naturalWidth > 400 && image.offsetWidth)"
    )


def test_the_ui_shows_a_sweep_from_its_scores_to_its_summary(project, store, page, tmp_path):
    from playwright.sync_api import Error as PlaywrightError
    from playwright.sync_api import expect

    project.ok("run", "-m", *SMALL, "descriptor.J=2,3", "seed=0,1", "tracking.experiment=wood")
    runs = sorted(project.runs(), key=lambda run: run.name)
    ui = project.start("ui")
    links = next_links(ui)
    link = links["Runs"]
    assert urlsplit(link).hostname == "127.0.0.1"

    page.goto(link)
    for run in runs:
        expect(page.get_by_role("link", name=run.name, exact=True)).to_be_visible()
    expect(page.get_by_role("link", name="summary of")).to_have_count(0)
    with suppress(PlaywrightError):  # Some versions of MLflow open a chat panel on the first visit.
        page.get_by_role("button", name="Close", exact=True).last.click(timeout=5000)
    for column in (LEAD.name, "descriptor.J", "seed"):
        expect(page.get_by_role("columnheader", name=column).first).to_be_in_viewport(ratio=0.95)
    page.screenshot(path=tmp_path / "1-runs.png")

    page.goto(links["Charts"])
    page.get_by_role("heading", name="Image grid").scroll_into_view_if_needed()
    for key in ("spectrum", "mds"):
        pictures = page.get_by_role("row").filter(has_text=key).last.locator("img")
        expect(pictures).to_have_count(len(runs))
        pictures.first.scroll_into_view_if_needed()
        expect(pictures.nth(2)).to_be_in_viewport()
    page.screenshot(path=tmp_path / "2-charts.png")

    page.goto(link)
    page.get_by_role("link", name=runs[0].name, exact=True).click()
    headline = (runs[0].path / "evaluation/verdict.txt").read_text("utf-8").splitlines()[0]
    expect(page.get_by_text(headline).first).to_be_visible()
    page.screenshot(path=tmp_path / "4-run.png")
    page.get_by_role("tab", name="Artifacts").click()
    page.get_by_text("descent.gif", exact=True).first.click()
    animation = page.locator("img[src^='blob:']:visible").first
    first = animation.screenshot()
    project.wait_for(lambda: animation.screenshot() != first)
    page.get_by_text("report.html", exact=True).first.click()
    expect(page.frame_locator("iframe").locator("img").first).to_be_visible()

    page.goto(links["Sweeps"])
    page.get_by_role("link", name="summary of").click()
    expect(page.get_by_text(ppgd.compare("outputs/runs").conclusions[0]).first).to_be_visible()
    page.screenshot(path=tmp_path / "5-summary.png")
    page.get_by_role("tab", name="Artifacts").click()
    expect(page.get_by_text("spectra.png", exact=True).first).to_be_visible()
    page.get_by_text("mds.png", exact=True).first.click()
    shows_a_picture(page)
    page.screenshot(path=tmp_path / "6-mds.png")

    if store == "file":
        Path("outputs/mlflow.db").unlink()
        gone = runs[1].name
        shutil.rmtree(runs[1].path)
        project.ok("sync")
        page.goto(next_links(ui)["Runs"])
        expect(page.get_by_role("link", name=runs[0].name, exact=True)).to_be_visible()
        expect(page.get_by_role("link", name=gone, exact=True)).to_have_count(0)
        expect(page.get_by_role("columnheader", name=LEAD.name).first).to_be_visible()
        ui.send_signal(signal.SIGINT)
    assert project.finish(ui).status == 0


def test_no_table_of_a_comparison_is_cut_off(project, page, tmp_path):
    grid = ("schedule.stages.blur_half.iterations=2,3", "process.cluster_size=10,20", "seed=0,1")
    project.ok("run", "-m", *SMALL[:5], "evaluator=fidelity", "report=false", "tracking=none", *grid)
    project.ok("compare", "outputs/runs")
    page.goto(Path("outputs/compare/compare.html").resolve().as_uri())
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    for width in (1366, 420):
        page.set_viewport_size({"width": width, "height": 800})
        page.screenshot(path=tmp_path / f"{width}.png", full_page=True)
        edges = "[...document.querySelectorAll('table, img')].map(each => each.getBoundingClientRect().right)"
        assert max(page.evaluate(edges)) <= width
