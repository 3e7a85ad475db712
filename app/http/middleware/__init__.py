"""What every request passes through. These are plain ASGI, which costs a few microseconds a layer."""

from starlette.types import Scope


def header(scope: Scope, name: bytes) -> bytes | None:
    for key, value in scope["headers"]:
        if key == name:
            return value
    return None


def route_path(scope: Scope) -> str:
    """The path as the routes see it, wherever the app is mounted."""
    path, root = scope["path"], scope.get("root_path", "")
    return path[len(root) :] if root and path.startswith(f"{root}/") else path
