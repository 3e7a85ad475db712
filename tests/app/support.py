"""Requests, clients and checks that the service's tests share."""

import asyncio
import copy
import csv
import io
import math
from contextlib import asynccontextmanager
from statistics import NormalDist

import httpx
import uvicorn

from app.http.hosting import UVICORN_OPTIONS
from app.main import create_app
from app.settings import Settings

REQUEST = {
    "market": {"spot": 100, "rate": 0.05, "dividend_yield": 0.02},
    "model": {"type": "black_scholes", "sigma": 0.3},
    "product": {"type": "drawdown_insurance", "drawdown": 0.25, "maturity": 1},
}
#: The limit of the paper's Table 4, which `REQUEST` asks for.
PRICE = 0.924753
KOU = {"type": "kou", "sigma": 0.2, "intensity": 3, "p_up": 0.3, "eta_up": 25, "eta_down": 15}
PATIENCE_SECONDS = 180
FRESH = {"Cache-Control": "no-cache"}
KEY = "desk-key"

QUERY = {f"{part}.{name}": str(value) for part, fields in REQUEST.items() for name, value in fields.items()}
SETTING = {name: text for name, text in QUERY.items() if not name.startswith("product.")}


def changed(changes, request=REQUEST):
    """A copy of `request` with a value set at each dotted path."""
    result = copy.deepcopy(request)
    for path, value in changes.items():
        *parents, name = path.split(".")
        node = result
        for parent in parents:
            node = node.setdefault(parent, {})
        node[name] = copy.deepcopy(value)
    return result


def scaled(notional):
    """A request that no cache has seen, whose price is known."""
    return changed({"product.notional": notional})


@asynccontextmanager
async def service_client(**settings):
    """A client of a new service in this process. `client.service` is that service."""
    app = create_app(Settings(**settings))
    async with httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://service") as client:
        client.service = app.state.service
        try:
            yield client
        finally:
            await app.state.service.close()


@asynccontextmanager
async def listening(app):
    """The port on which this process serves `app`, as `drawdown-pricer serve` would."""
    server = uvicorn.Server(uvicorn.Config(app, port=0, lifespan="off", **UVICORN_OPTIONS))
    serving = asyncio.create_task(server.serve())
    await until(lambda: server.started)
    try:
        yield server.servers[0].sockets[0].getsockname()[1]
    finally:
        server.should_exit = True
        await serving


async def post(client, path, body, **options):
    response = await client.post(path, json=body, **options)
    assert response.status_code == 200, response.text
    return response.json()


def problem(response, status):
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    document = response.json()
    assert document["status"] == status and document["title"] and document["detail"]
    return document


def field_errors(response):
    return {error["field"]: error["message"] for error in problem(response, 422)["errors"]}


def metric(client, name, **labels):
    return client.service.metrics.registry.get_sample_value(name, labels) or 0


async def until(condition):
    """Waits for as long as a busy machine may need. The limit only keeps a failing test from hanging."""
    async with asyncio.timeout(PATIENCE_SECONDS):
        while not condition():
            await asyncio.sleep(0.01)


def answer_of(response):
    assert response.status_code == 200, response.text
    return response.json()


def csv_rows(text):
    return list(csv.DictReader(io.StringIO(text, newline="")))


def black_scholes_call(strike, sigma, maturity):
    """The price and delta in `REQUEST`'s market."""
    spread, normal = sigma * math.sqrt(maturity), NormalDist().cdf
    d1 = (math.log(100 / strike) + 0.03 * maturity) / spread + spread / 2
    delta = math.exp(-0.02 * maturity) * normal(d1)
    return 100 * delta - strike * math.exp(-0.05 * maturity) * normal(d1 - spread), delta
