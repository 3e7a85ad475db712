"""Completes the OpenAPI document with what the routes read by themselves, and what the middleware adds."""

import copy
from collections.abc import Mapping
from typing import Any

from fastapi import FastAPI
from fastapi.encoders import jsonable_encoder
from pydantic import BaseModel

from app.errors import MEDIA_TYPE
from app.http.middleware import keys
from app.schemas.results import ProblemDocument

#: The sections of /docs, in the order in which a new user needs them.
SECTIONS = [
    {"name": name, "description": description}
    for name, description in {
        "Prices": "One contract, many, or the terms that give a price.",
        "Market data": "From an option chain or a file of prices to a model.",
        "Books": "Positions, their totals and their stresses.",
        "Risk": "How deep and how long a drawdown may be.",
        "Flat GET": "The same answers from one address, for spreadsheets.",
        "The paper's quantities": "The transforms from which the prices are made.",
        "Dashboards": "Files for OpenBB and Grafana to load.",
        "Operations": "For load balancers and monitoring.",
    }.items()
]

_REFERENCE = "#/components/schemas/{model}"
_PROBLEMS = {
    "422": "The request cannot be answered as it stands. `errors` names each field and its remedy.",
    "503": "Busy, not ready, or out of time. Try again after `Retry-After` seconds.",
    "default": "Any other error, such as 401 without a key, or 413 for a body over the limit.",
}
_CACHE_CONTROL = {
    "name": "Cache-Control",
    "in": "header",
    "description": "`no-cache` forces a fresh solve.",
    "schema": {"type": "string"},
}
_KEY_SCHEMES = {
    "ApiKey": {"type": "apiKey", "in": "header", "name": keys.HEADER},
    "ApiKeyInQuery": {
        "type": "apiKey",
        "in": "query",
        "name": keys.PARAMETER,
        "description": "For spreadsheets, which send no headers.",
    },
}
#: Their definitions are slow to make, so they wait until the document is asked for.
_referred_to: dict[str, type[BaseModel]] = {}


def json_body(schema: type[BaseModel], examples: Mapping[str, Any]) -> dict[str, Any]:
    """The `openapi_extra` of a route that takes its body with `app.routes.read`. Examples go by caption."""
    content = {
        "schema": _reference_to(schema),
        "examples": {caption: {"summary": caption, "value": value} for caption, value in examples.items()},
    }
    return {
        "parameters": [_CACHE_CONTROL],
        "requestBody": {"required": True, "content": {"application/json": content}},
    }


def _reference_to(schema: type[BaseModel]) -> dict[str, Any]:
    reference = _REFERENCE.format(model=schema.__name__)
    _referred_to[reference] = schema
    return {"$ref": reference}


def _definitions(schema: type[BaseModel]) -> dict[str, Any]:
    definition = schema.model_json_schema(ref_template=_REFERENCE)
    definitions = {**definition.pop("$defs", {}), schema.__name__: definition}
    return jsonable_encoder(definitions, exclude_none=True)  # as FastAPI writes the rest


def complete(app: FastAPI, needs_key: bool) -> dict[str, Any]:
    document = copy.deepcopy(FastAPI.openapi(app))
    components = document["components"]["schemas"]
    problem = {MEDIA_TYPE: {"schema": _reference_to(ProblemDocument)}}
    components.update(_definitions(ProblemDocument))
    for path, operations in document["paths"].items():
        for operation in operations.values():
            for content in operation.get("requestBody", {}).get("content", {}).values():
                if schema := _referred_to.get(content.get("schema", {}).get("$ref")):
                    components.update(_definitions(schema))
            is_api = path.startswith(keys.PROTECTED_PREFIX)
            for status, description in _PROBLEMS.items():
                if is_api or status == "default" or status in operation["responses"]:
                    operation["responses"][status] = {"description": description, "content": problem}
            if is_api and needs_key:
                operation["security"] = [{name: []} for name in _KEY_SCHEMES]
    # FastAPI's own form of a 422, which is never sent.
    for name in ("HTTPValidationError", "ValidationError"):
        components.pop(name, None)
    document["components"]["securitySchemes"] = _KEY_SCHEMES
    return document
