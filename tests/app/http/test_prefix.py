"""The service behind a proxy that publishes it under a prefix."""

import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx
import pytest
from pydantic import ValidationError

from app.settings import Settings
from benchmarks.server import HOST, running_server
from tests.app.support import KEY

PREFIX = "/desk/pricer"


@contextmanager
def proxy(upstream, removes_prefix):
    """Its address with the prefix. There is nothing outside it."""

    class Forward(BaseHTTPRequestHandler):
        def forward(self):
            if not self.path.startswith(PREFIX):
                return self.send_error(404)
            path = self.path.removeprefix(PREFIX) if removes_prefix else self.path
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            answer = client.request(self.command, upstream + path, headers=self.headers.items(), content=body)
            with suppress(ConnectionError):  # the page has been closed
                self.send_response_only(answer.status_code)
                for name, value in answer.headers.items():
                    self.send_header(name, value)
                self.end_headers()
                self.wfile.write(answer.content)

        do_GET = do_POST = forward

    with httpx.Client(timeout=120, trust_env=False) as client, ThreadingHTTPServer((HOST, 0), Forward) as web:
        threading.Thread(target=web.serve_forever, args=[0.02], daemon=True).start()
        yield f"http://{HOST}:{web.server_port}{PREFIX}"
        web.shutdown()


@pytest.fixture(scope="module")
def prefixed():
    with running_server(cores=1, api_keys=KEY, root_path=f"{PREFIX}/") as server:
        yield server


@pytest.fixture(scope="module", params=[True, False], ids=["prefix removed", "prefix passed on"])
def address(prefixed, request):
    with proxy(prefixed.url, request.param) as address:
        yield address


@pytest.mark.parametrize("end", ["/", ""])
def test_the_pricing_page_prices(browser, address, end):
    with browser.new_page() as page:
        page.add_init_script(f"sessionStorage.setItem('drawdown-pricer.key', '{KEY}')")
        with page.expect_response(f"{address}/v1/price", timeout=60_000) as answer:
            page.goto(address + end)
        assert answer.value.json()["converged"]


def test_the_docs_call_the_service(browser, address):
    with browser.new_page() as page:
        page.goto(f"{address}/docs")
        page.locator('[data-path="/healthz"]').click()
        with page.expect_response(f"{address}/healthz") as answer:
            page.get_by_role("button", name="Execute").click()
        assert answer.value.json() == {"status": "ok"}


def test_the_docs_show_under_a_prefix_that_was_not_set(browser, server):
    with proxy(server.url, removes_prefix=True) as address, browser.new_page() as page:
        page.goto(f"{address}/docs")
        assert page.locator('[data-path="/healthz"]').inner_text().strip() == "/healthz"


def test_the_dashboards_lead_to_the_service_and_need_its_key(address):
    variables = httpx.get(f"{address}/grafana.json").json()["templating"]["list"]
    assert {each["name"]: each["current"].get("value") for each in variables}["service"] == address

    widget = httpx.get(f"{address}/widgets.json").json()["price_black_scholes"]
    url = httpx.URL(f"{address}/").join(widget["endpoint"])
    query = {each["paramName"]: each["value"] for each in widget["params"]}
    assert httpx.get(url, params=query).status_code == 401
    assert httpx.get(url, params=query, headers={"X-API-Key": KEY}, timeout=120).status_code == 200


@pytest.mark.parametrize(("given", "read"), [("pricer", "/pricer"), ("/a/b.c/", "/a/b.c"), ("/", "")])
def test_the_slashes_of_a_prefix_are_free(given, read):
    assert Settings(root_path=given).root_path == read


@pytest.mark.parametrize("given", ["https://host/pricer", "/a?b", "/a b", "/a/../b", "/'a"])
def test_a_prefix_is_a_plain_path(given):
    with pytest.raises(ValidationError, match="such as /pricer"):
        Settings(root_path=given)
