"""Runs the service in this process."""

import signal
import sys
from typing import Any

import uvicorn
from pydantic import ValidationError

from app.logs import configure_logging
from app.main import create_app
from app.protocol import Protocol
from app.settings import Settings

_EXTRAS = {"redis": "redis", "distributed": "dask"}
#: The app logs requests itself, with their ids and without their queries.
UVICORN_OPTIONS: dict[str, Any] = {
    "http": Protocol,
    "ws": "none",
    "log_config": None,
    "access_log": False,
    "server_header": False,
}


def serve(host: str, port: int) -> int:
    """Serves until SIGTERM or SIGINT, then finishes the requests in flight. Returns the exit status."""
    try:
        settings = Settings()
        configure_logging(settings.log_level)
        app = create_app(settings)
    except ValidationError as failure:
        for error in failure.errors():
            print(f"DRAWDOWN_{str(error['loc'][0]).upper()}: {error['msg']}", file=sys.stderr)
        return 2
    except ModuleNotFoundError as missing:
        if missing.name not in _EXTRAS:
            raise
        print(
            f"These settings need an extra: install drawdown-pricer[{_EXTRAS[missing.name]}]", file=sys.stderr
        )
        return 2
    # Uvicorn raises the signal again once it has drained, which would make a clean stop look like a failure.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    uvicorn.run(app, host=host, port=port, **UVICORN_OPTIONS)
    return 0
