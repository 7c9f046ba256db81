import re
import signal
import socket
import subprocess
import sys

import pytest

QMCX = [sys.executable, "-m", "qmcx"]


def test_a_busy_port_gets_a_remedy(command):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        finished = command("ui", "--port", str(busy.getsockname()[1]))
    assert finished.status == 2
    assert "in use" in finished.err


@pytest.fixture
def served(command):
    """A sweep's records, and the link that `qmcx ui` prints for them."""
    records = command("-m", "generator=pcg64,sobol", "points=1024", "output=json").records
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with subprocess.Popen([*QMCX, "ui", f"--port={port}"], stdout=subprocess.PIPE, text=True) as ui:
        try:
            yield records, ui.stdout.readline().split()[1]
        finally:
            ui.send_signal(signal.SIGINT)
    # Ctrl-C leaves no worker that holds the port.
    assert ui.returncode == 0
    socket.create_server(("127.0.0.1", port)).close()


def test_the_link_opens_on_the_prices_and_two_runs_can_be_compared(browser_page, served):
    page, (records, link) = browser_page, served
    page.set_default_timeout(90_000)
    page.goto(link)
    for record in records:
        page.get_by_role(
            "gridcell", name=re.compile(re.escape(str(record["price"])[:6]))
        ).wait_for()
    headers = {text.strip() for text in page.get_by_role("columnheader").all_inner_texts()}
    assert {"method", "price", "stderr", "error", "seconds"} <= headers

    page.locator(".ag-header-select-all:visible input").first.check()
    page.get_by_role("button", name="Compare").click()
    page.get_by_text("Comparing 2 Runs").first.wait_for()
    page.get_by_role("link", name="stderr").click()
    page.locator(".scatterlayer .trace").nth(1).wait_for(state="attached")
    # Each curve has a point for each power of two from 16 to 1024.
    curves = page.evaluate("document.querySelector('.js-plotly-plot').data.map(line => line.y)")
    assert {(len(curve), curve[-1]) for curve in curves} == {(7, r["stderr"]) for r in records}
