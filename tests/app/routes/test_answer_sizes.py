"""No small request gets a huge answer from a real server."""

import pytest

from app.limits import ITEMS, MEGABYTE
from benchmarks.server import running_server
from tests.app.execution.stress import client_of
from tests.app.support import REQUEST, field_errors, post

pytestmark = pytest.mark.anyio

UNKNOWN_FIELDS = {f"a{index}": 0 for index in range(20)}


@pytest.fixture(scope="module")
def server():
    with running_server(cores=1) as server:
        yield server


@pytest.fixture
async def client(server):
    async with client_of(server) as client:
        yield client


def by_rate(field, value, rows):
    rates = {"field": "market.rate", "values": [index / 1e5 for index in range(rows)]}
    return {"request": REQUEST, "axes": [rates, {"field": field, "values": [value]}]}


@pytest.mark.parametrize(
    "value",
    ["x" * 20_000, "é" * 4_000, [0] * 10_000, {"x" * 20_000: 0}],
    ids=["text", "escaped text", "list", "name"],
)
async def test_grid_does_not_repeat_a_long_value(client, value):
    errors = field_errors(await client.post("/v1/grid", json=by_rate("product.payment", value, 1000)))
    assert "16 MB" in errors["axes.1.values"]
    (row,) = (await post(client, "/v1/grid", by_rate("product.payment", value, 1)))["rows"]
    assert row["product.payment"] == value and len(str(row["error"])) < 500


async def test_flat_grid_does_not_either(client):
    query = {f"{part}.{name}": value for part, fields in REQUEST.items() for name, value in fields.items()}
    query |= {"product.payment": "at_event," + "x" * 20_000, "market.rate": ",".join(["1"] * 1000)}
    assert "16 MB" in field_errors(await client.get("/v1/grid", params=query))["product.payment"]


@pytest.mark.parametrize(
    ("path", "body"),
    [
        ("/v1/batch", {"requests": [{**REQUEST, **UNKNOWN_FIELDS}] * (ITEMS // 5)}),
        ("/v1/grid", by_rate("product", {**REQUEST["product"], **UNKNOWN_FIELDS}, ITEMS // 5)),
    ],
    ids=["batch", "grid"],
)
async def test_many_bad_items_each_keep_an_error_but_not_all_twenty(client, path, body):
    response = await client.post(path, json=body)
    (items,) = response.json().values()
    counts = [len(item["error"]["errors"]) for item in items]
    assert (len(counts), counts[0], counts[-1]) == (ITEMS // 5, 20, 1)
    assert len(response.content) < 5 * MEGABYTE
