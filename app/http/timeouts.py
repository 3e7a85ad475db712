"""Uvicorn's HTTP, but no client can keep a connection, or the server's stop, waiting without end."""

import asyncio

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol, RequestResponseCycle

from app import limits

_LOOK_SECONDS = 1.0


class TimedProtocol(HttpToolsProtocol):
    """Looks at its connection once a second, which costs a request less than timers of its own would."""

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._answered_at = self._sent_at = self.loop.time()
        self._head_began_at: float | None = None
        self._unsent = 0
        #: The request being answered. Uvicorn's `cycle` is the last one read, which may be in a pipeline.
        self._running: RequestResponseCycle | None = None
        #: Once the server is stopping, how much longer it waits for this client in all.
        self._patience: float | None = None
        self._next_look = self.loop.call_later(_LOOK_SECONDS, self._look)

    def connection_lost(self, exc: Exception | None) -> None:
        self._next_look.cancel()
        if self._running is not None and not self._running.response_complete:
            self._running.disconnected = True
            self._running.message_event.set()
        super().connection_lost(exc)

    def on_message_begin(self) -> None:
        super().on_message_begin()
        self._head_began_at = self.loop.time()

    def on_headers_complete(self) -> None:
        self._head_began_at = None
        super().on_headers_complete()
        if not self.pipeline:
            self._running = self.cycle

    def on_response_complete(self) -> None:
        self._answered_at = self.loop.time()
        if self.pipeline:
            self._running = self.pipeline[-1][0]
        super().on_response_complete()

    def shutdown(self) -> None:
        self._patience = limits.STOPPING_SECONDS
        super().shutdown()

    def on_head_timeout(self) -> None:
        self.transport.close()

    def _look(self) -> None:
        self._next_look = self.loop.call_later(_LOOK_SECONDS, self._look)
        now, unsent = self.loop.time(), self.transport.get_write_buffer_size()
        if unsent == 0 or unsent != self._unsent:
            self._unsent, self._sent_at = unsent, now
        is_serving = self.cycle is not None and not self.cycle.response_complete
        awaits_body = is_serving and self.cycle.more_body and not self.pipeline
        if self._patience is not None and (unsent or awaits_body):
            self._patience -= _LOOK_SECONDS

        is_out_of_patience = self._patience is not None and self._patience <= 0
        if is_out_of_patience or now - self._sent_at > limits.UNREAD_SECONDS:
            self.transport.abort()  # `close` would wait until all is sent
        elif is_serving or self.transport.is_closing():
            return
        elif self._head_began_at is not None:
            if now - max(self._head_began_at, self._answered_at) > limits.HEAD_SECONDS:
                self.on_head_timeout()
        # Uvicorn's own timer starts only after an answer, and any byte stops it for good.
        elif now - self._answered_at > self.timeout_keep_alive:
            self.transport.close()
