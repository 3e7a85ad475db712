import os
import shutil

import httpx
import pytest

from benchmarks.server import running_server
from tests.screen.page import PricingPage
from tests.screen.support import KEY

#: Read now, since other folders' tests clear the environment while they run.
IS_BROWSER_REQUIRED = os.environ.get("DRAWDOWN_REQUIRE_BROWSER") == "1"
BROWSERS = ("chromium", "chromium-browser", "google-chrome")


@pytest.fixture(scope="session")
def server():
    """One real server for all these tests. It wants a key, as a deployed one would."""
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
