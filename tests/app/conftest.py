import os
import shutil
import threading

import httpx
import pytest

import solvers
from app.execution.scheduling import Scheduler
from app.execution.spending import Stopwatch
from benchmarks.server import running_server
from solvers import many
from solvers.cancellation import checkpoint
from tests.app.dashboard.page import PricingPage
from tests.app.support import KEY, service_client

#: Read now, since `default_settings` clears the environment while a test runs.
IS_BROWSER_REQUIRED = os.environ.get("DRAWDOWN_REQUIRE_BROWSER") == "1"
BROWSERS = ("chromium", "chromium-browser", "google-chrome")


@pytest.fixture(scope="session", autouse=True)
def compiled_solvers():
    """So that no test's deadline runs while a kernel compiles."""
    solvers.warm_up()


@pytest.fixture(autouse=True)
def default_settings(monkeypatch):
    for name in list(os.environ):
        if name.startswith("DRAWDOWN_"):
            monkeypatch.delenv(name)


@pytest.fixture
def anyio_backend():
    return "asyncio"


@pytest.fixture
async def client():
    async with service_client() as client:
        yield client


class Gate:
    """Holds the solves of contracts with a notional above 1, as if they were slow, until it is opened.

    They spend no CPU time, so the scheduler takes them for quick ones that are short of a core.
    """

    def __init__(self):
        self.entered, self.cancelled = [], []
        self._is_open = threading.Event()

    def open(self):
        self._is_open.set()

    def hold(self, product):
        if product.notional <= 1:
            return
        self.entered.append(product.notional)
        try:
            while not self._is_open.wait(0.002):
                checkpoint()
        except solvers.Cancelled:
            self.cancelled.append(product.notional)
            raise


@pytest.fixture
def gate(monkeypatch):
    monkeypatch.setattr(Stopwatch, "seconds", lambda self: 0.0)
    monkeypatch.setattr(Scheduler, "sink_overdue", lambda self: None)
    gate, price, price_together = Gate(), solvers.price, many.price_together

    def held_price(market, model, product, *rest):
        gate.hold(product)
        return price(market, model, product, *rest)

    def held_price_together(tasks):
        for task in tasks:
            gate.hold(task.product)
        return price_together(tasks)

    monkeypatch.setattr(solvers, "price", held_price)
    monkeypatch.setattr(many, "price_together", held_price_together)
    yield gate
    gate.open()


@pytest.fixture(scope="session")
def server():
    """One real server for the tests that share it. It wants a key, as a deployed one would."""
    with running_server(cores=1, api_keys=KEY, cors_origins="https://pro.openbb.co") as server:
        yield server


@pytest.fixture(scope="session")
def http(server):
    with httpx.Client(base_url=server.url, headers={"X-API-Key": KEY}, timeout=120) as client:
        yield client


@pytest.fixture(scope="module")
def browser():
    """Not kept beyond a module: while Playwright runs, no other test can start an event loop."""
    path = next(filter(None, map(shutil.which, BROWSERS)), None)
    if path is None:
        reason = "No chromium on PATH, so the pricing page was not tested in a browser."
        (pytest.fail if IS_BROWSER_REQUIRED else pytest.skip)(reason)
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-gpu"])


@pytest.fixture
def page(browser, server):
    """Fails its test if the page logged an error, or asked another host for anything."""
    options = {
        "viewport": {"width": 1400, "height": 900},
        "permissions": ["clipboard-read", "clipboard-write"],
    }
    with browser.new_context(**options) as context:
        page = PricingPage(context.new_page(), server.url)
        yield page
    assert page.faults == []
