"""The query parameters of a flat route, for the OpenAPI document."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel

from app.flat.fields import Field, fields_of
from app.flat.values import spellings

FORMATS = ("json", "csv", "text")

_OPTIONS = {
    "format": {
        "description": "`json` is an array of flat rows, and `csv` the same rows. `text` is one column with "
        "no heading, or a 422 if it has not converged.",
        "schema": {"type": "string", "enum": list(FORMATS), "default": "json"},
    },
    "columns": {
        "description": "A comma list of the columns to give. With `format=text`, the one to give.",
        "schema": {"type": "string"},
    },
    "theme": {"description": "Sent by OpenBB. Only its charts heed it.", "schema": {"type": "string"}},
}
_CELL = {"type": ["number", "string", "boolean", "null"]}
_TABLE = {
    "application/json": {
        "schema": {"type": "array", "items": {"type": "object", "additionalProperties": _CELL}}
    },
    "text/csv": {"schema": {"type": "string"}},
    "text/plain": {"schema": {"type": "string"}},
}


def flat_operation(schema: type[BaseModel], example: Mapping[str, str]) -> dict[str, Any]:
    """The `openapi_extra` of a flat route. Only `example` is filled in, so the form runs as it stands."""
    meanings: dict[str, list[Field]] = defaultdict(list)
    for name, field in fields_of(schema).leaves():
        meanings[name].append(field)
    parameters = {name: _parameter(fields) for name, fields in meanings.items()}
    filled = {name: parameters.pop(name) | {"example": text} for name, text in example.items()}
    return {
        "parameters": [
            {"name": name, "in": "query", **about} for name, about in (filled | _OPTIONS | parameters).items()
        ],
        "responses": {"200": {"description": "The rows, in the `format` asked for.", "content": _TABLE}},
    }


def _parameter(fields: list[Field]) -> dict[str, Any]:
    """A name may mean different things under different types, as `product.strike` does."""
    choices = list(dict.fromkeys(choice for field in fields for choice in _choices(field)))
    sentences = dict.fromkeys(map(_description, fields))
    if choices:
        sentences[f"One of: {', '.join(f'`{choice}`' for choice in choices)}."] = None
    return {"description": " ".join(filter(None, sentences)), "schema": {"type": "string"}}


def _choices(field: Field) -> list[str]:
    if field.scalar == "boolean":
        return ["true", "false"]
    return [field.about["const"]] if "const" in field.about else field.about.get("enum", [])


def _description(field: Field) -> str:
    description = field.about.get("description", "").replace(' Or {"log": x}.', "")
    if field.item:
        return f"{description} A comma list."
    return (
        f"{description} Write {spellings(field)}." if field.scalar in ("number", "integer") else description
    )
