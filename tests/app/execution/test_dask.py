"""Batches on a real Dask scheduler and workers, which are killed and frozen under them."""

import asyncio
import signal
import subprocess
import sys

import psutil
import pytest

from benchmarks.server import ROOT, free_port
from tests.app.execution.stress import assert_quick_prices, quick_batch, slow, until_at_rest
from tests.app.support import FRESH, PATIENCE_SECONDS, PRICE, metric, post, scaled, service_client, until

pytest.importorskip("distributed", reason="needs the dask extra")
pytestmark = pytest.mark.anyio

BATCH = {"requests": [scaled(n) for n in range(1, 201)]}

ANOTHER_VERSION = "import solvers; solvers.SOLVER_VERSION = 'another'"
WITHOUT_THE_PACKAGE = "import sys; sys.modules.update(app=None, solvers=None)"
#: Leaves a file as it takes a chunk, and then does not finish it.
STALLING = """
import pathlib, time, solvers.many
solvers.many.price_together = lambda *_: (pathlib.Path({!r}).touch(), time.sleep(600))
"""


class Cluster:
    def __init__(self, folder):
        self.folder, self.port, self.processes = folder, free_port(), []
        self.address = f"tcp://127.0.0.1:{self.port}"

    def add_scheduler(self):
        return self._run("scheduler", "--port", str(self.port), "--preload", WITHOUT_THE_PACKAGE)

    def add_worker(self, preload=None):
        options = ["--nthreads", "1", "--no-nanny", "--local-directory", str(self.folder)]
        return self._run("worker", self.address, *options, *(["--preload", preload] if preload else []))

    def _run(self, *arguments):
        loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", f"distributed.cli.dask_{arguments[0]}", *arguments[1:], *loopback]
        self.processes.append(subprocess.Popen(command, cwd=ROOT, stderr=subprocess.DEVNULL))
        return self.processes[-1]


@pytest.fixture
def cluster(tmp_path):
    cluster = Cluster(tmp_path)
    yield cluster
    for process in cluster.processes:
        process.kill()
        process.wait()


@pytest.fixture
async def client(cluster):
    async with service_client(dask_scheduler=cluster.address) as client:
        client.service.bulk.cluster.start()
        yield client


async def price_batch(client):
    """Checks that the batch comes back whole, and returns how many chunks the cluster solved."""
    before = metric(client, "drawdown_dask_chunks_total", outcome="solved")
    results = (await post(client, "/v1/batch", BATCH, headers=FRESH))["results"]
    assert [result["price"] for result in results] == pytest.approx(
        [n * PRICE for n in range(1, 201)], rel=1e-5
    )
    return metric(client, "drawdown_dask_chunks_total", outcome="solved") - before


async def until_workers(client, count):
    await until(lambda: metric(client, "drawdown_dask_workers") == count)


async def test_cluster_is_used_only_while_it_has_workers_of_this_version(
    cluster, client, caplog, monkeypatch, gate
):
    gate.open()
    # A busy worker is not a frozen one.
    monkeypatch.setattr("app.execution.cluster._REPLY_SECONDS", PATIENCE_SECONDS)
    assert await price_batch(client) == 0  # no scheduler
    scheduler = cluster.add_scheduler()
    cluster.add_worker(ANOTHER_VERSION)
    await until(lambda: "another version" in caplog.text)
    assert await price_batch(client) == 0

    worker = cluster.add_worker()
    await until_workers(client, 1)
    gate.entered.clear()
    assert 1 <= await price_batch(client) <= 7
    assert not gate.entered  # nothing was solved here
    assert metric(client, "drawdown_dask_chunks_total", outcome="returned") == 0

    worker.kill()
    await until_workers(client, 0)
    assert await price_batch(client) == 0
    scheduler.kill()
    assert await price_batch(client) == 0


@pytest.mark.parametrize(
    ("victim", "blow"), [("worker", "SIGKILL"), ("worker", "SIGSTOP"), ("scheduler", "SIGKILL")]
)
async def test_batch_survives_a_loss_in_its_middle(cluster, client, tmp_path, victim, blow):
    taken = tmp_path / "taken"
    processes = {
        "scheduler": cluster.add_scheduler(),
        "worker": cluster.add_worker(STALLING.format(str(taken))),
    }
    await until_workers(client, 1)
    batch = asyncio.create_task(price_batch(client))
    await until(taken.exists)
    processes[victim].send_signal(getattr(signal, blow))
    assert await asyncio.wait_for(batch, PATIENCE_SECONDS) == 0
    assert metric(client, "drawdown_dask_chunks_total", outcome="returned") == 1


async def test_slow_batch_holds_up_no_other_on_a_worker_and_stops_when_abandoned(
    cluster, client, monkeypatch
):
    monkeypatch.setattr("app.execution.cluster._REPLY_SECONDS", PATIENCE_SECONDS)
    cluster.add_scheduler()
    worker = psutil.Process(cluster.add_worker().pid)
    await until_workers(client, 1)
    await price_batch(client)  # loads the kernels
    before = worker.cpu_times().user
    endless = asyncio.create_task(post(client, "/v1/batch", {"requests": [slow(0)]}))
    await until(lambda: worker.cpu_times().user > before + 0.5)
    assert_quick_prices((await post(client, "/v1/batch", quick_batch(50), headers=FRESH))["results"])
    assert not endless.done()

    endless.cancel()
    abandoned_at = worker.cpu_times().user
    await until_at_rest([worker])
    assert worker.cpu_times().user < abandoned_at + 2  # of the solve's ten seconds and more
    assert metric(client, "drawdown_dask_chunks_total", outcome="returned") == 0
