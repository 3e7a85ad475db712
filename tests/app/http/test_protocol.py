"""What happens below the app, over a real socket."""

import asyncio
import json

import httpx
import pytest

from app import limits
from app.main import create_app
from tests.app.support import PRICE, REQUEST, listening, problem

pytestmark = pytest.mark.anyio


@pytest.fixture
async def port():
    async with listening(create_app()) as port:
        yield port


async def reply_to(port, *parts):
    """Sends the parts one at a time, until the server answers."""
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    reading = asyncio.create_task(reader.read())
    for part in parts:
        writer.write(part)
        if (await asyncio.wait([reading], timeout=0.01))[0]:
            break
    head, _, body = (await reading).partition(b"\r\n\r\n")
    writer.close()
    status, *headers = head.decode().split("\r\n")
    return httpx.Response(
        int(status.split()[1]), headers=[line.split(": ", 1) for line in headers], content=body
    )


async def test_invalid_http_gets_a_problem_document(port):
    response = await reply_to(port, b"GET /v1/price?model.type=black scholes HTTP/1.1\r\n\r\n")
    assert "%20" in problem(response, 400)["detail"]


async def test_endless_header_is_refused(port):
    problem(
        await reply_to(port, b"GET /healthz HTTP/1.1\r\nCookie: ", *[b"a" * (limits.HEAD_BYTES + 1)] * 9), 431
    )


async def test_body_does_not_count_towards_the_head(port):
    body = json.dumps(REQUEST).encode() + b" " * 3 * limits.HEAD_BYTES
    head = b"Connection: close\r\nContent-Length: %d\r\n\r\n" % len(body)
    response = await reply_to(port, b"POST /v1/price HTTP/1.1\r\n", head + body)
    assert response.json()["price"] == pytest.approx(PRICE, abs=1e-5)


@pytest.mark.parametrize("is_sent_with_head", [True, False])
async def test_offer_of_http2_is_declined_and_keeps_the_body(port, is_sent_with_head):
    """Java's HttpClient and `curl --http2` make this offer."""
    body = json.dumps(REQUEST).encode()
    head = (
        b"POST /v1/price HTTP/1.1\r\nConnection: Upgrade, HTTP2-Settings, close\r\nUpgrade: h2c\r\n"
        b"HTTP2-Settings: AAMAAABk\r\nContent-Length: %d\r\n\r\n" % len(body)
    )
    response = await reply_to(port, *([head + body] if is_sent_with_head else [head, body]))
    assert response.json()["price"] == pytest.approx(PRICE, abs=1e-5)
