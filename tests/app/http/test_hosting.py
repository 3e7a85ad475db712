"""What a real server does alike, whether the command or `uvicorn app.main:app` started it."""

import json
import socket
import time

import httpx
import pytest

from app.settings import Settings
from benchmarks.server import HOST, running_server
from tests.app.support import PATIENCE_SECONDS, PRICE, REQUEST, problem

ORIGIN = "https://desk.example"
#: Above uvicorn's own 5.
KEEP_ALIVE = 6
FLAT = (
    "/v1/price?market.spot=100&model.type=black_scholes&model.sigma=0.3"
    "&product.type=drawdown_digital&product.drawdown=0.2&product.maturity=1&format=text"
)


@pytest.fixture(scope="module", params=["app.cli serve", "uvicorn app.main:app"])
def served(request, tmp_path_factory):
    log = tmp_path_factory.mktemp("hosting") / "log"
    settings = {"cores": 1, "api_keys": "s3cret", "cors_origins": ORIGIN, "keep_alive_seconds": KEEP_ALIVE}
    with log.open("wb") as stream, running_server(stream, request.param.split(), **settings) as server:
        yield server, log


@pytest.fixture
def http(served):
    headers = {"X-API-Key": "s3cret"}
    with httpx.Client(base_url=served[0].url, headers=headers, timeout=120, trust_env=False) as client:
        yield client


def test_it_prices_even_after_an_offer_of_http2(http):
    response = http.post("/v1/price", json=REQUEST, headers={"Connection": "Upgrade", "Upgrade": "h2c"})
    assert response.json()["price"] == pytest.approx(PRICE, abs=1e-5)
    assert "server" not in response.headers


def test_it_logs_a_request_once_as_json(served, http):
    http.get("/v1/logged?api_key=s3cret")
    http.get("/healthz")  # by its answer, the first request is logged
    lines = [line for line in served[1].read_text().splitlines() if "/v1/logged" in line]
    assert [json.loads(line)["status"] for line in lines] == [404]
    assert "s3cret" not in served[1].read_text()


def test_an_idle_connection_lasts_as_long_as_the_setting_says(served):
    assert Settings().keep_alive_seconds > 60
    started = time.monotonic()
    used, silent, blank = (socket.create_connection((HOST, served[0].port), PATIENCE_SECONDS) for _ in "123")
    for client in (used, blank):
        client.sendall(b"HEAD /healthz HTTP/1.1\r\n\r\n")
        assert client.recv(4096).startswith(b"HTTP/1.1 200")
    blank.sendall(b"\r\n")
    for client in (used, silent, blank):
        with client:
            assert client.recv(1) == b""
            assert KEEP_ALIVE - 0.1 < time.monotonic() - started < 60


@pytest.mark.parametrize(
    "path", ["/", "/docs", "/openapi.json", "/static/js/main.js", "/grafana.json", "/widgets.json", FLAT]
)
def test_head_is_get_without_the_body(http, path):
    head, get = http.head(path), http.get(path)
    assert head.status_code == get.status_code == 200
    assert int(head.headers["content-length"]) == len(get.content) > 0
    assert head.headers["content-type"] == get.headers["content-type"]


def test_head_needs_a_key_and_a_get(http):
    assert http.head(FLAT, headers={"X-API-Key": "wrong"}).status_code == 401
    assert (http.head("/v1/batch").status_code, http.head("/v1/batch").headers["allow"]) == (405, "POST")
    assert http.put("/").headers["allow"] == "GET, HEAD"
    assert http.head("/apps.json").is_success
    assert 'method="HEAD",route="/apps.json",status="200"' in http.get("/metrics").text


@pytest.mark.parametrize(
    ("origin", "method", "fault"), [("https://other.example", "POST", "origin"), (ORIGIN, "PUT", "method")]
)
def test_a_refused_preflight_is_a_problem_document(http, origin, method, fault):
    response = http.options("/v1/price", headers={"Origin": origin, "Access-Control-Request-Method": method})
    assert problem(response, 400)["detail"].startswith(f"Disallowed CORS {fault}. ")


@pytest.mark.parametrize("path", ["/", "/static/js/main.js", "/static-offline-docs/swagger-ui.css"])
def test_a_bad_range_is_a_problem_document(http, path):
    assert "Range" in problem(http.get(path, headers={"Range": "bytes=nine"}), 400)["detail"]
    beyond = http.get(path, headers={"Range": "bytes=99999999-"})
    problem(beyond, 416)
    assert beyond.headers["content-range"].endswith(f"*/{len(http.get(path).content)}")
    assert http.get(path, headers={"Range": "bytes=0-9"}).content == http.get(path).content[:10]
