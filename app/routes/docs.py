"""Swagger UI, from the files that `fastapi_offline` serves."""

from fastapi import APIRouter, Request, Response
from fastapi.openapi.docs import get_swagger_ui_html

router = APIRouter()

FILES = "/static-offline-docs"


@router.get("/docs", include_in_schema=False)
async def docs(request: Request) -> Response:
    # Relative addresses keep the page from being blank under a prefix that the service was not told of.
    root = request.scope.get("root_path") or "."
    return get_swagger_ui_html(
        openapi_url=f"{root}/openapi.json",
        title=f"{request.app.title} - Swagger UI",
        swagger_js_url=f"{root}{FILES}/swagger-ui-bundle.js",
        swagger_css_url=f"{root}{FILES}/swagger-ui.css",
        swagger_favicon_url=f"{root}{FILES}/favicon.png",
        swagger_ui_parameters={"tryItOutEnabled": True, "validatorUrl": None},
    )
