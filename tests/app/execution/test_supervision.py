"""A real server, whose solver process is frozen and killed."""

import json
import os
from contextlib import suppress

import psutil
import pytest

from benchmarks.server import running_server
from tests.app.execution.stress import assert_quick_prices, client_of, cpu_seconds, quick_batch, scrape
from tests.app.support import FRESH, post, until

pytestmark = [pytest.mark.anyio, pytest.mark.skipif(os.name != "posix", reason="uses threads only")]


def ready_pids(log):
    lines = map(json.loads, log.read_text().splitlines())
    return [line["pid"] for line in lines if line["message"] == "a solver process is ready"]


def solver_processes(server):
    found = []
    for process in server.processes()[1:]:
        with suppress(psutil.Error):
            found += [process] if "app.execution.solver_process" in process.cmdline() else []
    return found


async def test_solver_process_is_measured_and_is_replaced_however_it_is_lost(tmp_path):
    """One test, since each process takes seconds to start."""
    log = tmp_path / "log"
    with log.open("wb") as stream, running_server(stream, cores=2) as server:
        async with client_of(server) as client:
            (first,) = solver_processes(server)
            spent = cpu_seconds(server.processes())
            metrics = await scrape(client)
            assert spent - 0.02 <= metrics["process_cpu_seconds_total"]
            memory = sum(process.memory_info().rss for process in server.processes())
            assert metrics["process_resident_memory_bytes"] == pytest.approx(memory, rel=0.05)

            first.suspend()
            try:
                results = (await post(client, "/v1/batch", quick_batch(100), headers=FRESH))["results"]
                assert_quick_prices(results)
                await until(lambda: not first.is_running())
            finally:
                with suppress(psutil.Error):
                    first.kill()

            await until(lambda: solver_processes(server))
            (second,) = solver_processes(server)
            second.kill()  # while it loads
            await until(lambda: len(ready_pids(log)) == 2)
            (third,) = solver_processes(server)
            assert ready_pids(log) == [first.pid, third.pid]

            # What the lost ones spent stays in the counter.
            total = (await scrape(client))["process_cpu_seconds_total"]
            assert total >= metrics["process_cpu_seconds_total"] + cpu_seconds([third]) - 0.1
