"""Puts the service together."""

from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from functools import cache, partial

from fastapi import FastAPI
from fastapi.middleware.cors import CORSMiddleware
from fastapi_offline import FastAPIOffline

import solvers
from app.dashboard import page
from app.execution.children import Child
from app.http import openapi
from app.http.handlers import add_handlers
from app.http.hosting import UnderUvicorn
from app.http.middleware.head import HeadAsGet
from app.http.middleware.intake import Intake
from app.http.middleware.keys import ApiKeys
from app.http.middleware.observation import Observation
from app.http.middleware.prefix import Prefix
from app.http.middleware.refusals import Refusals
from app.routes import (
    book,
    calibrate,
    compare,
    docs,
    flat,
    health,
    history,
    many,
    openbb,
    price,
    quantity,
    quotes,
    risk,
    solve,
)
from app.service import Service
from app.settings import Settings

ROUTERS = [
    price.router,
    health.router,
    many.router,
    solve.router,
    book.router,
    risk.router,
    quantity.router,
    quotes.router,
    calibrate.router,
    compare.router,
    history.router,
    flat.router,
    openbb.router,
    page.router,
    docs.router,
]

_DESCRIPTION = """
Prices contracts on drawdowns, drawups and occupation times under general Markov models. Each price comes with
an estimate of its error.

Rates and volatilities are annual decimals, compounded continuously. Times are in years. Drawdowns and drawups
are fractions of the price: 25% is 0.25.

To see a price, open `POST /v1/price`, choose an example and press Execute.
"""


def create_app(settings: Settings | None = None, children: Sequence[Child] = ()) -> FastAPI:
    """`children` are its solver processes, if they have been started already."""
    settings = settings or Settings()
    service = Service(settings, children)

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        service.start()
        yield
        await service.close()

    app = FastAPIOffline(
        title="Drawdown Pricer",
        version=solvers.SOLVER_VERSION,
        description=_DESCRIPTION,
        openapi_tags=openapi.SECTIONS,
        lifespan=lifespan,
        docs_url=None,
        redoc_url=None,
        static_url=docs.FILES,
        redirect_slashes=False,
    )
    app.state.service = service
    app.openapi = cache(partial(openapi.complete, app, bool(settings.api_keys)))  # type: ignore[method-assign]
    for router in ROUTERS:
        app.include_router(router)
    add_handlers(app)

    # The last added is outermost: CORS headers reach every error, and no body is read without a key.
    app.add_middleware(HeadAsGet)
    app.add_middleware(Intake)
    app.add_middleware(ApiKeys, keys=settings.api_keys)
    app.add_middleware(Observation, metrics=service.metrics)
    if settings.cors_origins:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=[origin.rstrip("/") for origin in settings.cors_origins],
            allow_methods=["GET", "HEAD", "POST"],
            allow_headers=["*"],
            allow_private_network=True,
            expose_headers=["Retry-After", "X-Request-ID"],
        )
    app.add_middleware(Refusals)
    if settings.root_path:
        app.add_middleware(Prefix, prefix=settings.root_path)
    return app


def __getattr__(name: str) -> UnderUvicorn:
    """`app`, for `uvicorn app.main:app`. It is made on demand, so that an import reads no settings."""
    if name != "app":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    settings = Settings()
    app = globals()["app"] = UnderUvicorn(create_app(settings), settings)
    return app
