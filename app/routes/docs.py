"""Swagger UI, from the files that `fastapi_offline` serves."""

import html

from fastapi import APIRouter, Request, Response
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.responses import HTMLResponse

router = APIRouter()

FILES = "/static-offline-docs"
#: Swagger UI has dark styles, but its plain layout never turns them on.
_THEME = """<script>
const dark = matchMedia("(prefers-color-scheme: dark)");
dark.onchange = () => document.documentElement.classList.toggle("dark-mode", dark.matches);
dark.onchange();
</script>"""
_LINK_BACK = (
    '<nav class="swagger-ui"><p class="wrapper" style="margin: 20px auto -20px">'
    '<a href="{root}/" style="color: #4990e2">← The pricing page</a></p></nav>'
)


@router.get("/docs", include_in_schema=False)
async def docs(request: Request) -> Response:
    # Relative addresses keep the page from being blank under a prefix that the service was not told of.
    root = request.scope.get("root_path") or "."
    swagger = get_swagger_ui_html(
        openapi_url=f"{root}/openapi.json",
        title=f"{request.app.title} API",
        swagger_js_url=f"{root}{FILES}/swagger-ui-bundle.js",
        swagger_css_url=f"{root}{FILES}/swagger-ui.css",
        swagger_favicon_url=f"{root}{FILES}/favicon.png",
        swagger_ui_parameters={"tryItOutEnabled": True, "validatorUrl": None, "defaultModelsExpandDepth": 0},
    )
    back = _LINK_BACK.format(root=html.escape(root))
    return HTMLResponse(bytes(swagger.body).decode().replace("<body>", f"<body>{_THEME}{back}", 1))
