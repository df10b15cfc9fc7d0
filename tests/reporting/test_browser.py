"""The report and MLflow's UI, in a real browser that can reach nothing but our own server."""

import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

from harness.cli.main import main
from harness.reporting.outputs import write_outputs
from harness.tracking.connection import Store
from tests.reporting.made_up import HOSTILE, hostile_sweep

playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect

FAKE = ["--config-dir", str(Path(__file__).parents[1] / "fake")]
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
PATIENCE = 120  # seconds, for a busy machine
DRAWN = "image => image.decode().then(() => image.naturalWidth)"


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not path:
        pytest.skip("needs chromium on PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture
def page(browser):
    # The page's own security policy is off, so that it cannot hide a fault in the escaping.
    with browser.new_context(bypass_csp=True, service_workers="block") as context:
        context.set_default_timeout(PATIENCE * 1000)
        yield context.new_page()


@pytest.fixture
def ui(tmp_path, monkeypatch):
    """`wlbench ui` on a store with two sweeps: its origin, and the address that it prints."""
    monkeypatch.setenv("WLBENCH_HOME", str(tmp_path / "mon dépôt"))
    for weightings in ("effective_number", "none,power"):
        assert main(["run", "-m", *FAKE, "backend=fake", f"weighting={weightings}"]) == 0
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "wlbench", "ui", "--port", str(port)]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, start_new_session=True
    ) as server:
        try:
            address = next(line.split()[1] for line in server.stdout if line.startswith("Open "))
            wait_for(server, port)
            yield f"http://127.0.0.1:{port}/", address
        finally:
            os.killpg(server.pid, signal.SIGKILL)


def wait_for(server, port):
    deadline = time.monotonic() + PATIENCE
    while server.poll() is None and time.monotonic() < deadline:
        with socket.socket() as probe:
            if probe.connect_ex(("127.0.0.1", port)) == 0:
                return
        time.sleep(0.2)
    pytest.fail("the UI did not start")


def test_the_report_needs_no_network_and_runs_no_ones_script(page, tmp_path):
    files = write_outputs(hostile_sweep(), tmp_path)
    figures = [path for path in files if path.suffix == ".svg"]
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.route(lambda url: not url.startswith("file:"), lambda route: route.abort())
    report = (tmp_path / "report.html").as_uri()
    page.goto(report)

    expect(page.locator("h1")).to_have_text(HOSTILE[0])
    expect(page.locator(".headline").first).to_have_text("No: some posteriors differ.")
    widths = [image.evaluate(DRAWN) for image in page.locator("img").all()]
    assert len(widths) == len(figures) == 6 and all(widths)
    assert [url for url in requests if not url.startswith("data:")] == [report]
    assert page.evaluate("window.hacked") is None
    for width in (1280, 400):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width

    # Opened on its own, an SVG file may run scripts.
    page.goto((tmp_path / "figures" / "posteriors-1.svg").as_uri())
    expect(page.get_by_text(f"beta[{HOSTILE[0]}]")).to_be_visible()
    assert page.evaluate("window.hacked") is None


@pytest.mark.slow
def test_mlflows_ui_shows_the_sweep_its_report_and_its_figures(page, ui):
    origin, address = ui
    # MLflow's assistant is no part of wlbench, and its first requests can crash in the server.
    page.route(
        lambda url: not url.startswith((origin, f"blob:{origin}")) or "/assistant/" in url,
        lambda route: route.abort(),
    )
    page.set_viewport_size({"width": 2200, "height": 1000})
    page.goto(address)
    cell = page.get_by_role("link", name="fake · power · simulated")
    cell.wait_for()
    for column in ("backend", "weighting", "status", "ess_per_second", "auc", "Duration"):
        expect(page.get_by_role("columnheader", name=column).first).to_be_visible()
    expect(page.get_by_role("link", name=re.compile("^fake · "))).to_have_count(2)  # of this sweep
    store = Store()
    (run,) = store.client.search_runs([store.experiment_id], "tags.weighting = 'power'")
    expect(
        page.get_by_role("gridcell", name=str(run.data.metrics["auc"])[:5]).first
    ).to_be_visible()

    page.get_by_role("link", name="none, power").click()
    page.get_by_text("What did weighting gain and cost?").wait_for()
    page.get_by_role("link", name="fake · power · simulated").wait_for()

    page.get_by_role("tab", name="Artifacts").click()
    page.get_by_text("report.html", exact=True).click()
    report = page.frame_locator("iframe")
    assert "fake" in report.locator(".headline").first.inner_text()
    assert report.locator("img").first.evaluate(DRAWN)

    page.get_by_text("figures", exact=True).click()
    page.get_by_text("curves-1.svg", exact=True).click()
    assert page.get_by_alt_text("figures/curves-1.svg").evaluate(DRAWN)
