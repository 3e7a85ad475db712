"""Serves the pricing page and the Grafana dashboard. Both use only the public API."""

import html
from pathlib import Path

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import FileResponse, HTMLResponse, JSONResponse

from app.dashboard.grafana import dashboard

router = APIRouter(tags=["Dashboards"])

_FOLDER = Path(__file__).parent
_STATIC = _FOLDER / "static"
#: Spelled out, since the system's table may call a script plain text, which a browser will not run.
_MEDIA_TYPES = {
    ".css": "text/css",
    ".html": "text/html",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
    "": "text/plain",
}
_FILES = {
    path.relative_to(_STATIC).as_posix(): path
    for path in _STATIC.rglob("*")
    if path.is_file() and path.suffix in _MEDIA_TYPES
}
_HEADERS = {
    # A browser that kept some modules through an upgrade would mix two versions.
    "Cache-Control": "no-cache",
    "Content-Security-Policy": "default-src 'self'; base-uri 'self'; form-action 'none'; object-src 'none'",
    "Referrer-Policy": "no-referrer",
}


@router.get("/", include_in_schema=False)
async def page(request: Request) -> Response:
    if not (root := request.scope.get("root_path")):
        return await static_file("index.html")
    # Its addresses are relative, and it may have been opened without the prefix's last slash.
    text = _FILES["index.html"].read_text(encoding="utf-8")
    based = text.replace("<head>", f'<head><base href="{html.escape(root)}/" />', 1)
    return HTMLResponse(based, headers=_HEADERS)


@router.get("/static/{name:path}", include_in_schema=False)
async def static_file(name: str) -> Response:
    if name not in _FILES:
        raise HTTPException(404)
    return FileResponse(_FILES[name], headers=_HEADERS, media_type=_MEDIA_TYPES[_FILES[name].suffix])


@router.get("/grafana.json", summary="Get the dashboard for Grafana")
async def grafana(request: Request) -> Response:
    """A dashboard to import into Grafana. It needs the Infinity data source."""
    return JSONResponse(dashboard(str(request.base_url).rstrip("/")))
