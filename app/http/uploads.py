"""Takes a file from a request's body: the body itself, or the part `file` of a form."""

from collections.abc import Callable
from typing import Any

from pydantic import BaseModel
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import MultipartParser, parse_options_header

from app.errors import Problem

_ONE_PART = "A form takes one part, named file. Options go in the query, as in ?fit=kou."
_BINARY = {"type": "string", "format": "binary"}

#: The `requestBody` of a route that takes its body with `uploaded_file`.
UPLOAD_BODY = {
    "required": True,
    "content": {
        "multipart/form-data": {
            "schema": {"type": "object", "properties": {"file": _BINARY}, "required": ["file"]}
        },
        "application/octet-stream": {"schema": _BINARY},
    },
}


def upload_operation(query: type[BaseModel]) -> dict[str, Any]:
    """For OpenAPI. An option that may be null is one that may be left out: a query has no null."""
    parameters = [
        {
            "name": name,
            "in": "query",
            "description": field.pop("description"),
            "schema": field.get("anyOf", [field])[0],
        }
        for name, field in query.model_json_schema()["properties"].items()
    ]
    return {"parameters": parameters, "requestBody": UPLOAD_BODY}


def uploaded_file(body: bytes, content_type: str) -> bytes:
    """Starlette's own form reader would run on the event loop, and spill a large file to disk."""
    if not content_type.lower().startswith("multipart/form-data"):
        return body
    headers, endings = bytearray(), []
    chunks: list[bytes] = []

    def begin_part() -> None:
        if headers:
            raise Problem.invalid("file", _ONE_PART)

    def into(keep: Callable[[bytes], object]) -> Callable[[bytes, int, int], object]:
        return lambda data, start, end: keep(data[start:end])

    callbacks: Any = {
        "on_part_begin": begin_part,
        "on_header_value": into(headers.extend),
        "on_header_end": lambda: headers.extend(b"\n"),
        "on_part_data": into(chunks.append),
        "on_end": lambda: endings.append(True),
    }
    try:
        MultipartParser(_parameters(content_type).get(b"boundary", b""), callbacks).write(body)
    except FormParserError:
        endings.clear()
    if not endings:
        raise Problem.invalid(
            "file", "The form is damaged or cut short. Send it again, or send the file as the body."
        )
    if not any(_parameters(bytes(line)).get(b"name") == b"file" for line in headers.splitlines()):
        raise Problem.invalid("file", _ONE_PART)
    return b"".join(chunks)


def _parameters(header: str | bytes) -> dict[bytes, bytes]:
    return parse_options_header(header)[1]
