from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from app.errors import Problem
from app.routes import service_of

router = APIRouter(tags=["Operations"])


@router.get("/healthz", summary="Check that the service is alive")
async def healthz() -> dict[str, str]:
    """200 while the process lives."""
    return {"status": "ok"}


@router.get("/readyz", summary="Check that it is ready to price")
async def readyz(request: Request) -> dict[str, str]:
    """200 once the solvers are compiled and a price would be fast, and 503 until then."""
    service = service_of(request)
    service.start()  # for a server that runs no lifespan
    if not service.is_ready:
        raise Problem.unavailable("The solvers are not compiled yet.")
    return {"status": "ready"}


@router.get("/metrics", summary="Get metrics for Prometheus", response_class=PlainTextResponse)
async def metrics(request: Request) -> Response:
    """Prometheus metrics."""
    return Response(generate_latest(service_of(request).metrics.registry), media_type=CONTENT_TYPE_LATEST)
