"""Runs the service in this process."""

import gc
import signal
import sys
from typing import Any

import uvicorn
from pydantic import ValidationError
from starlette.types import ASGIApp

from app.execution.children import children_for
from app.http.hosting import UVICORN_OPTIONS
from app.logs import configure_logging
from app.settings import Settings

_EXTRAS = {"redis": "redis", "distributed": "dask"}


def serve(host: str, port: int) -> int:
    """Serves until SIGTERM or SIGINT, then finishes the requests in flight. Returns the exit status."""
    try:
        settings = Settings()
        configure_logging(settings.log_level)
        app = _load_app(settings)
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
    options: dict[str, Any] = UVICORN_OPTIONS | {"timeout_keep_alive": settings.keep_alive_seconds}
    uvicorn.run(app, host=host, port=port, **options)
    return 0


def _load_app(settings: Settings) -> ASGIApp:
    children = children_for(settings)  # first, so that they import the solvers while this process does
    gc.disable()  # imports leave little garbage, and the search for it would take a sixth of their time
    from app.main import create_app

    gc.freeze()
    gc.enable()
    return create_app(settings, children)
