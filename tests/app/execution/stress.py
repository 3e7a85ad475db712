"""A server in processes of its own, and work that is slow by its fixed grid, however the solvers improve."""

import asyncio
from contextlib import asynccontextmanager

import httpx
import pytest

from tests.app.support import PATIENCE_SECONDS, PRICE, changed

_MERTON = {"type": "merton", "sigma": 0.2, "intensity": 1, "jump_mean": -0.1, "jump_std": 0.1}
_OPTION = {"type": "max_drawdown_option", "kind": "call", "strike": 0.1, "maturity": 1}
_OCCUPATION = {
    "type": "occupation_digital",
    "drawdown": 0.3,
    "region": "drawup_above",
    "level": 0.3,
    "time_limit": 0.5,
}


def on_grid(points, index, changes=None):
    """Each `index` gives another request, which shares no work with the rest."""
    model = {**_MERTON, "sigma": 0.2 + index / 1e6}
    return changed({"model": model, "numerics.grid_points": points, **(changes or {})})


def slow(index):
    """Over ten seconds, in short steps."""
    return on_grid(1024, index, {"product": _OPTION})


def slow_in_one_step(index):
    return on_grid(1024, index, {"product": _OCCUPATION})


def slow_risk(index):
    request = on_grid(1024, index, {"horizon": 1})
    del request["product"]
    return request


def quick_batch(size):
    return {"requests": [changed({"model.sigma": 0.3 + index / 1e10}) for index in range(size)]}


def assert_quick_prices(results):
    assert [result.get("price") for result in results] == pytest.approx([PRICE] * len(results), rel=1e-5)


@asynccontextmanager
async def client_of(server):
    async with httpx.AsyncClient(base_url=server.url, timeout=PATIENCE_SECONDS, trust_env=False) as client:
        yield client


async def scrape(client):
    lines = (await client.get("/metrics")).text.splitlines()
    return {line.rsplit(" ", 1)[0]: float(line.split()[-1]) for line in lines if not line.startswith("#")}


async def until_metric(client, name, value):
    async with asyncio.timeout(PATIENCE_SECONDS):
        while (await scrape(client)).get(name) != value:
            await asyncio.sleep(0.02)


def cpu_seconds(processes):
    return sum(sum(process.cpu_times()[:2]) for process in processes)


async def until_at_rest(processes):
    async with asyncio.timeout(PATIENCE_SECONDS):
        while True:
            before = cpu_seconds(processes)
            await asyncio.sleep(1)
            if cpu_seconds(processes) < before + 0.08:
                return
