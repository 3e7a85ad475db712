"""How uvicorn is set up, whether the command starts it or `uvicorn app.main:app` does."""

import logging
from typing import Any

from starlette.types import ASGIApp, Receive, Scope, Send
from uvicorn.config import LOGGING_CONFIG, Config
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from app.http.protocol import Protocol
from app.logs import configure_logging
from app.settings import Settings

#: The app logs requests itself, with their ids and without their queries.
UVICORN_OPTIONS: dict[str, Any] = {
    "http": Protocol,
    "ws": "none",
    "log_config": None,
    "access_log": False,
    "server_header": False,
}
_UVICORNS_KEEP_ALIVE = 5


class UnderUvicorn:
    """The app, which gives the uvicorn that starts it the options above in place of its defaults.

    Uvicorn reads no options from an app, so its configuration is reached through the lifespan's `receive`.
    FastAPI wraps that, so this cannot be a middleware.
    """

    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app, self._settings = app, settings

    def __getattr__(self, name: str) -> Any:
        return getattr(self._app, name)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            config = getattr(getattr(receive, "__self__", None), "config", None)
            if isinstance(config, Config):
                self._adopt(config)
        await self._app(scope, receive, send)

    def _adopt(self, config: Any) -> None:
        if config.http_protocol_class is HttpToolsProtocol:
            config.http_protocol_class = Protocol
        if config.timeout_keep_alive == _UVICORNS_KEEP_ALIVE:
            config.timeout_keep_alive = self._settings.keep_alive_seconds
        config.encoded_headers = [pair for pair in config.encoded_headers if pair != (b"server", b"uvicorn")]
        if config.log_config == LOGGING_CONFIG:
            configure_logging(self._settings.log_level)
            for name, is_heard in (("uvicorn", True), ("uvicorn.access", False)):
                logger = logging.getLogger(name)
                logger.handlers, logger.propagate = [], is_heard
