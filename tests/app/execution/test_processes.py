"""A real solver process beside the service, which takes the solves that find the first thread busy."""

import asyncio
import logging
import os
import shutil
import sys

import psutil
import pytest

from app.logs import request_id
from tests.app.execution.jobs import endless, fatal_elsewhere, faulty, whose_request
from tests.app.support import (
    FRESH,
    KOU,
    PRICE,
    REQUEST,
    changed,
    field_errors,
    post,
    scaled,
    service_client,
    until,
)

pytestmark = [pytest.mark.anyio, pytest.mark.skipif(os.name != "posix", reason="uses threads only")]


async def test_life_of_a_solver_process(gate, caplog, tmp_path):
    """One test, since each process takes seconds to start. The gate holds solves in the server only."""
    caplog.set_level(logging.INFO, "app.execution.processes")
    async with service_client(cores=2) as client:
        service = client.service
        alone = await post(client, "/v1/price", changed({"model": KOU, "greeks": True}))
        service.start()
        await until(lambda: service.is_ready)
        held = asyncio.create_task(post(client, "/v1/price", scaled(2)))
        await until(lambda: gate.entered)

        first = await service.workers.run(os.getpid)
        assert first != os.getpid() == await service.run(os.getpid)
        assert (
            await post(client, "/v1/price", changed({"model": KOU, "greeks": True}), headers=FRESH) == alone
        )
        (item,) = (await post(client, "/v1/batch", {"requests": [scaled(4)]}))["results"]
        assert item["price"] == pytest.approx(4 * PRICE, rel=1e-5)

        refused = changed({"greeks": True, "numerics.grid_points": 20})
        assert list(field_errors(await client.post("/v1/price", json=refused))) == ["numerics.grid_points"]
        with pytest.raises(RuntimeError, match="an inner detail"):
            await service.workers.run(faulty)
        request_id.set("trade-42")
        assert await service.workers.run(whose_request) == "trade-42"

        withdrawn = asyncio.create_task(service.workers.run(endless, tmp_path / "started"))
        await until((tmp_path / "started").exists)
        withdrawn.cancel()
        assert await service.workers.run(os.getpid) == first

        assert await service.workers.run(fatal_elsewhere, os.getpid()) == "solved in the server"
        assert (await post(client, "/v1/price", REQUEST))["price"] == pytest.approx(PRICE, rel=1e-5)
        await until(lambda: caplog.text.count("is ready") == 2)
        second = await service.workers.run(os.getpid)
        assert second not in (first, os.getpid())

        gate.open()
        await held
    assert gate.entered == [2]
    assert not psutil.pid_exists(second)


async def test_service_is_ready_without_a_process_that_cannot_start(monkeypatch, caplog):
    monkeypatch.setattr(sys, "executable", shutil.which("false"))
    async with service_client(cores=2) as client:
        client.service.start()
        await until(lambda: client.service.is_ready)
        results = await asyncio.gather(*(post(client, "/v1/price", scaled(n)) for n in (1, 2, 3)))
    assert [result["price"] for result in results] == pytest.approx([PRICE, 2 * PRICE, 3 * PRICE], rel=1e-5)
    assert "failed to start" in caplog.text
