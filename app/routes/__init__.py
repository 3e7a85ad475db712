"""One short file a resource, and here what they share."""

import asyncio
from collections.abc import Callable
from typing import Any

from fastapi import Request, Response
from fastapi.routing import APIRoute

from app.errors import Problem
from app.schemas.requests import SolveRequest
from app.schemas.validation import SchemaT, parse, validate
from app.service import Service

#: A larger body takes long enough to read that it would hold up other requests.
_INLINE_BYTES = 32768


class DirectRoute(APIRoute):
    """For an endpoint from a `Request` to a `Response`, which needs none of FastAPI's work around it."""

    def get_route_handler(self) -> Callable[..., Any]:
        return self.endpoint


def service_of(request: Request) -> Service:
    return request.app.state.service


def wants_fresh(request: Request) -> bool:
    headers = request.scope["headers"]
    return any(b"no-cache" in value.lower() for name, value in headers if name == b"cache-control")


async def read(request: Request, schema: type[SchemaT]) -> SchemaT:
    """The JSON body. FastAPI's own reading is slower, and silently takes the last of two equal keys."""
    body = (await request.receive())["body"]  # `Intake` has read it whole
    if len(body) <= _INLINE_BYTES:
        return validate(schema, parse(body))
    return await asyncio.to_thread(lambda: validate(schema, parse(body)))


def read_query(request: Request, schema: type[SchemaT]) -> SchemaT:
    for name in request.query_params:
        if name in schema.model_fields and len(request.query_params.getlist(name)) > 1:
            raise Problem.invalid(name, "Is given more than once. Keep one.")
    return validate(schema, dict(request.query_params))


def json_response(body: bytes) -> Response:
    return Response(body, media_type="application/json")


async def solved(request: Request, schema: type[SolveRequest]) -> Response:
    answer = await service_of(request).answer(await read(request, schema), wants_fresh(request))
    return json_response(answer.json())
