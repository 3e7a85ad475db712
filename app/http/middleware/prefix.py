"""Serves under the prefix at which a proxy publishes the service, whether or not the proxy removes it."""

from starlette.types import ASGIApp, Receive, Scope, Send

#: Routes begin with these too, so here a path is always taken to have lost its prefix.
_AMBIGUOUS = ("/v1", "/static", "/docs")


class Prefix:
    def __init__(self, app: ASGIApp, prefix: str) -> None:
        self.app, self._prefix = app, prefix

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http" and not scope.get("root_path"):  # uvicorn's --root-path goes first
            path, prefix = scope["path"], self._prefix
            if prefix not in _AMBIGUOUS and f"{path}/".startswith(f"{prefix}/"):
                path = path.removeprefix(prefix) or "/"
            scope["root_path"], scope["path"] = prefix, prefix + path
        await self.app(scope, receive, send)
