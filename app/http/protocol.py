"""Uvicorn's HTTP, but a head has a limit, refusals are problem documents, and upgrades keep their body."""

import sys
from http import HTTPStatus

from httptools import HttpParserUpgrade, HttpRequestParser

from app import limits
from app.documents import encode
from app.errors import MEDIA_TYPE, Problem
from app.http.timeouts import TimedProtocol

_HEAD_LIMIT = f"{limits.HEAD_BYTES // 1024} KB"


class Protocol(TimedProtocol):
    #: What has come of an unfinished head since its first read, which may also have held another request.
    _head_bytes: int | None = None
    #: Where, in the present read, the head of a request that offers an upgrade has ended.
    _offer_end: int | None = None

    def on_message_begin(self) -> None:
        super().on_message_begin()
        self._head_bytes = 0

    def on_headers_complete(self) -> None:
        self._head_bytes = None
        super().on_headers_complete()

    def data_received(self, data: bytes) -> None:
        if self._head_bytes is not None:
            self._head_bytes += len(data)
        super().data_received(data)
        if self._offer_end is not None:
            self._read_without_offer(data[self._offer_end :])
        elif (self._head_bytes or 0) > limits.HEAD_BYTES:
            self._refuse(Problem(431, f"The address and headers are over {_HEAD_LIMIT}. Use a POST's body."))

    def on_head_timeout(self) -> None:
        self._refuse(Problem(408, f"The headers did not arrive within {limits.HEAD_SECONDS:g} s."))

    def send_400_response(self, msg: str) -> None:
        detail = f"This is not valid HTTP. An address takes %20 for a space, and at most {_HEAD_LIMIT}."
        self._refuse(Problem(400, detail))

    def _should_upgrade(self) -> bool:
        """True leaves the request to `handle_websocket_upgrade`, whatever the protocol on offer."""
        return any(name == b"upgrade" for name, _ in self.headers)

    def handle_websocket_upgrade(self) -> None:
        if isinstance(stop := sys.exception(), HttpParserUpgrade):
            self._offer_end = stop.args[0]

    def _read_without_offer(self, rest: bytes) -> None:
        """Java's HttpClient offers HTTP/2 with each request, and the parser then skips the request's body."""
        version = self.parser.get_http_version().encode()
        lines = [b"%b %b HTTP/%b" % (self.parser.get_method(), self.url, version)]
        lines += [b"%b: %b" % (name, value) for name, value in self.headers if name != b"upgrade"]
        self._offer_end, self.parser = None, HttpRequestParser(self)
        self.data_received(b"\r\n".join([*lines, b"", rest]))

    def _refuse(self, problem: Problem) -> None:
        self._head_bytes, body = None, encode(problem.document())
        head = (
            f"HTTP/1.1 {problem.status} {HTTPStatus(problem.status).phrase}\r\n"
            f"content-type: {MEDIA_TYPE}\r\ncontent-length: {len(body)}\r\nconnection: close\r\n\r\n"
        )
        self.transport.write(head.encode() + body)
        self.transport.close()
