"""Clients that stall, against a real server."""

import asyncio
import json
import socket

import pytest
from starlette.responses import Response

from app import limits
from app.http import timeouts
from app.main import create_app
from app.settings import Settings
from benchmarks.server import HOST, ROOT, running_server
from tests.app.support import PATIENCE_SECONDS, listening

pytestmark = pytest.mark.anyio

PROBE = b"GET /healthz HTTP/1.1\r\n\r\n"
#: More than the buffers of both ends of a connection hold.
LARGE = 32 * limits.MEGABYTE


@pytest.fixture
def brief_limits(monkeypatch):
    monkeypatch.setattr(timeouts, "_LOOK_SECONDS", 0.02)
    monkeypatch.setattr(limits, "HEAD_SECONDS", 0.2)
    monkeypatch.setattr(limits, "UNREAD_SECONDS", 0.5)


async def all_sent_to(reader):
    async with asyncio.timeout(PATIENCE_SECONDS):
        return await reader.read()


@pytest.mark.parametrize("before", [b"", PROBE], ids=["first request", "second request"])
async def test_headers_that_trickle_in_get_a_408(brief_limits, before):
    async with listening(create_app()) as port:
        reader, writer = await asyncio.open_connection(HOST, port)
        writer.write(before + b"GET /healthz HTTP/1.1\r\nCookie: ")
        reading = asyncio.create_task(all_sent_to(reader))
        while not (await asyncio.wait([reading], timeout=0.15))[0]:
            writer.write(b"a")
        writer.close()
    assert json.loads(reading.result().rpartition(b"\r\n\r\n")[2])["status"] == 408


async def test_a_slow_answer_does_not_count_against_its_client(brief_limits):
    async def slow(scope, receive, send):
        await asyncio.sleep(1.2)
        await Response(b"done")(scope, receive, send)

    async with listening(slow) as port:
        reader, writer = await asyncio.open_connection(HOST, port)
        writer.write(b"GET / HTTP/1.1\r\nConnection: close\r\n\r\n")
        assert (await all_sent_to(reader)).endswith(b"done")
        writer.close()


@pytest.mark.parametrize(("stall", "pause", "is_whole"), [(1.5, 0, False), (0, 0.05, True)])
async def test_only_a_client_that_stops_reading_is_dropped(brief_limits, stall, pause, is_whole):
    async with listening(Response(bytes(LARGE))) as port:
        reader, writer = await asyncio.open_connection(HOST, port)
        writer.write(b"GET / HTTP/1.1\r\nConnection: close\r\n\r\n")
        await asyncio.sleep(stall)
        try:
            for _ in range(LARGE // limits.MEGABYTE):
                await reader.readexactly(limits.MEGABYTE)
                await asyncio.sleep(pause)
        except (asyncio.IncompleteReadError, ConnectionResetError):
            assert not is_whole
        else:
            assert is_whole
        writer.close()


def test_no_client_holds_off_sigterm(tmp_path):
    stalls = [
        b"GET /static-offline-docs/swagger-ui-bundle.js HTTP/1.1\r\n\r\n" * 20,
        b"POST /v1/price HTTP/1.1\r\nContent-Length: 100\r\n\r\n{",
        b"GET /healthz HTTP/1.1\r\nCoo",
    ]
    with (tmp_path / "log").open("wb") as log, running_server(log, cores=1) as server:
        clients = [socket.create_connection((HOST, server.port)) for _ in stalls]
        for client, stall in zip(clients, stalls, strict=True):
            client.sendall(stall)
        clients[0].recv(1)
        server.process.terminate()
        # Sooner than either of the limits that hold while the server runs.
        assert server.process.wait(limits.UNREAD_SECONDS - 10) == 0
    for client in clients:
        client.close()
    lines = map(json.loads, (tmp_path / "log").read_text().splitlines())
    assert [line for line in lines if line["level"] == "error"] == []


def test_compose_lets_a_batch_finish():
    text = (ROOT / "docker-compose.yml").read_text()
    grace = float(text.partition("stop_grace_period: ")[2].partition("s")[0])
    assert grace > Settings().batch_deadline_seconds + limits.STOPPING_SECONDS
