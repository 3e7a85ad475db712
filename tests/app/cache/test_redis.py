"""Two replicas and a real redis-server, which is killed, frozen and corrupted."""

import asyncio
import shutil
import signal
import subprocess
import time
from contextlib import suppress

import pytest

from benchmarks.server import free_port
from tests.app.support import PRICE, REQUEST, metric, post, scaled, service_client, until

redis = pytest.importorskip("redis", reason="needs the redis extra")
pytestmark = [
    pytest.mark.anyio,
    pytest.mark.skipif(shutil.which("redis-server") is None, reason="needs redis-server"),
]


class RedisServer:
    def __init__(self, folder):
        self.folder, self.port = folder, free_port()
        self.url = f"redis://127.0.0.1:{self.port}"
        self.client = redis.Redis.from_url(self.url)

    def start(self):
        command = ["redis-server", "--bind", "127.0.0.1", "--port", str(self.port), "--save", ""]
        self.process = subprocess.Popen(command, cwd=self.folder, stdout=subprocess.DEVNULL)
        for _ in range(1000):
            with suppress(redis.ConnectionError):
                return self.client.ping()
            time.sleep(0.01)
        pytest.fail("redis-server did not start")

    def kill(self):
        self.process.kill()
        self.process.wait()

    def freeze(self):
        self.process.send_signal(signal.SIGSTOP)

    def thaw(self):
        self.process.send_signal(signal.SIGCONT)


@pytest.fixture
def server(tmp_path):
    server = RedisServer(tmp_path)
    server.start()
    yield server
    server.client.close()
    server.kill()


@pytest.fixture
async def replicas(server, monkeypatch):
    monkeypatch.setattr("app.cache.shared._TIMEOUT_SECONDS", 2.0)  # a busy machine is not an outage
    async with service_client(redis_url=server.url) as first, service_client(redis_url=server.url) as second:
        yield first, second


async def test_replicas_share_prices_and_batches(server, replicas):
    first, second = replicas
    solved = await post(first, "/v1/price", REQUEST)
    assert await post(second, "/v1/price", REQUEST) == {**solved, "cached": True}
    batch = {"requests": [scaled(n) for n in range(2, 30)]}
    results = (await post(second, "/v1/batch", batch))["results"]
    assert (await post(first, "/v1/batch", batch))["results"] == [
        {**result, "cached": True} for result in results
    ]
    assert min(map(server.client.ttl, server.client.scan_iter())) > 0


@pytest.mark.parametrize(("fail", "mend"), [("kill", "start"), ("freeze", "thaw")])
async def test_outage_costs_no_price_and_redis_is_used_again(server, replicas, fail, mend):
    first, second = replicas
    await post(first, "/v1/price", REQUEST)
    getattr(server, fail)()
    results = await asyncio.gather(*(post(first, "/v1/price", scaled(n)) for n in range(2, 22)))
    results += (await post(first, "/v1/batch", {"requests": [scaled(22)]}))["results"]
    assert [result["price"] for result in results] == pytest.approx(
        [n * PRICE for n in range(2, 23)], rel=1e-5
    )
    assert metric(first, "drawdown_redis_up") == 0
    getattr(server, mend)()
    await until(lambda: metric(first, "drawdown_redis_up"))
    await post(first, "/v1/price", scaled(50))
    assert (await post(second, "/v1/price", scaled(50)))["cached"]


@pytest.mark.parametrize(
    "corrupt",
    [
        lambda client, key, other: client.set(key, b"\xff\x00 rubbish"),
        lambda client, key, other: client.set(key, client.get(key).replace(b'"price":0.9', b'"price":0.8')),
        lambda client, key, other: client.set(key, client.get(key)[:-5]),
        lambda client, key, other: client.set(key, client.get(other)),
        lambda client, key, other: client.delete(key) and client.lpush(key, "a list"),
    ],
    ids=["rubbish", "changed digit", "cut short", "another price", "another type"],
)
async def test_corrupt_entry_is_solved_again_and_mended(server, replicas, corrupt):
    first, second = replicas
    solved, other = await post(first, "/v1/price", REQUEST), await post(first, "/v1/price", scaled(2))
    key, other_key = (f"drawdown:{result['request_hash']}" for result in (solved, other))
    intact = server.client.get(key)
    corrupt(server.client, key, other_key)
    assert await post(second, "/v1/price", REQUEST) == solved
    assert server.client.get(key) == intact


async def test_full_redis_is_still_read_and_is_logged_once(server, replicas, caplog):
    first, second = replicas
    await post(first, "/v1/price", REQUEST)
    server.client.config_set("maxmemory", 1)
    for notional in range(2, 6):
        assert (await post(second, "/v1/price", scaled(notional)))["price"] == pytest.approx(
            notional * PRICE, rel=1e-5
        )
        await until(lambda: metric(second, "drawdown_redis_up"))
    assert (await post(second, "/v1/price", REQUEST))["cached"]
    assert caplog.messages == ["Redis refuses writes; new results are not shared"]

    server.client.config_set("maxmemory", 0)
    await post(second, "/v1/price", scaled(9))
    assert (await post(first, "/v1/price", scaled(9)))["cached"]


async def test_redis_that_answers_only_pings_is_logged_once(server, replicas, caplog):
    first, _ = replicas
    server.client.execute_command("ACL", "SETUSER", "default", "-mget")
    for notional in range(2, 5):
        await post(first, "/v1/price", scaled(notional))
        await until(lambda: metric(first, "drawdown_redis_up"))
    assert caplog.text.count("Redis failed") == 1
