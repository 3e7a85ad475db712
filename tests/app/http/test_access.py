"""Keys, CORS, request ids and metrics."""

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families
from pydantic import ValidationError

import solvers
from app.main import create_app
from app.settings import Settings
from tests.app.support import REQUEST, metric, post, problem, service_client

pytestmark = pytest.mark.anyio

ORIGIN = "https://desk.example"


@pytest.mark.parametrize(
    ("options", "status"),
    [
        ({}, 401),
        ({"headers": {"X-API-Key": ""}}, 401),
        ({"headers": {"X-API-Key": "firs"}}, 401),
        ({"headers": {"X-API-Key": b"\xff\xfe"}}, 401),
        ({"params": {"api_key": "wrong"}}, 401),
        ({"headers": {"X-API-Key": "first"}}, 200),
        ({"headers": {"x-api-key": "b+c/="}}, 200),
        ({"params": {"api_key": "b+c/="}}, 200),
    ],
)
async def test_keys(monkeypatch, options, status):
    monkeypatch.setenv("DRAWDOWN_API_KEYS", "first, b+c/=,")
    async with service_client() as client:
        response = await client.post("/v1/price", json=REQUEST, **options)
    assert response.status_code == status
    if status == 401:
        problem(response, 401)
        assert "www-authenticate" in response.headers


async def test_keys_leave_probes_and_docs_open():
    async with service_client(api_keys=("k",)) as client:
        for path in ("/healthz", "/metrics", "/docs"):
            assert (await client.get(path)).status_code == 200
        document = (await client.get("/openapi.json")).json()
    assert {"ApiKey": []} in document["paths"]["/v1/price"]["post"]["security"]
    assert document["components"]["securitySchemes"]["ApiKey"]["name"] == "X-API-Key"


async def test_keys_hold_under_a_root_path():
    transport = httpx.ASGITransport(create_app(Settings(api_keys=("k",))), root_path="/pricer")
    async with httpx.AsyncClient(transport=transport, base_url="http://service") as client:
        problem(await client.post("/pricer/v1/price", json=REQUEST), 401)


def test_blank_list_of_keys_does_not_open_the_service(monkeypatch):
    monkeypatch.setenv("DRAWDOWN_API_KEYS", " , ")
    with pytest.raises(ValidationError):
        Settings()


async def test_cors_needs_no_key_to_ask_and_reaches_every_error(monkeypatch):
    monkeypatch.setattr(solvers, "price", lambda *arguments: 1 / 0)
    asking = {"Access-Control-Request-Method": "POST", "Access-Control-Request-Headers": "x-api-key"}
    async with service_client(api_keys=("k",), cors_origins=(f"{ORIGIN}/",)) as client:
        responses = [
            await client.options("/v1/price", headers={"Origin": ORIGIN, **asking}),
            await client.post("/v1/price", json=REQUEST, headers={"Origin": ORIGIN}),
            await client.post("/v1/price", json=REQUEST, headers={"Origin": ORIGIN, "X-API-Key": "k"}),
        ]
        stranger = await client.get("/healthz", headers={"Origin": "https://other.example"})
    assert [response.status_code for response in responses] == [200, 401, 500]
    assert {response.headers["access-control-allow-origin"] for response in responses} == {ORIGIN}
    assert "access-control-allow-origin" not in stranger.headers


async def test_no_cors_by_default(client):
    assert (
        "access-control-allow-origin"
        not in (await client.get("/healthz", headers={"Origin": ORIGIN})).headers
    )


@pytest.mark.parametrize(("given", "is_kept"), [("trade-42", True), ("<b> x", False), ("x" * 65, False)])
async def test_request_id_is_kept_only_if_plain(client, given, is_kept):
    response = await client.get("/healthz", headers={"X-Request-ID": given})
    assert (response.headers["x-request-id"] == given) is is_kept


async def test_metrics_count_with_bounded_labels(client):
    for index in range(3):
        await post(client, "/v1/price", REQUEST)
        await client.request(f"ODD{index}", f"/odd/{index}")
    assert metric(client, "drawdown_requests_total", route="/v1/price", method="POST", status="200") == 3
    assert metric(client, "drawdown_results_total", source="solver") == 1
    assert metric(client, "drawdown_results_total", source="memory") == 2
    text = (await client.get("/metrics")).text
    assert "drawdown_request_seconds" in {family.name for family in text_string_to_metric_families(text)}
    assert "odd" not in text.lower()
