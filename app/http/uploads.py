"""Takes files from a request's body: the body itself, or the parts of a form."""

from collections.abc import Callable, Sequence
from typing import Any

from pydantic import BaseModel
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import MultipartParser, parse_options_header

from app.errors import Problem

_ONE_PART = "A form takes one part, named file. Options go in the query, as in ?fit=kou."
BINARY = {"type": "string", "format": "binary"}

#: The `requestBody` of a route that takes its body with `uploaded_file`.
UPLOAD_BODY = {
    "required": True,
    "content": {
        "multipart/form-data": {
            "schema": {"type": "object", "properties": {"file": BINARY}, "required": ["file"]}
        },
        "application/octet-stream": {"schema": BINARY},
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


def is_form(content_type: str) -> bool:
    return content_type.lower().startswith("multipart/form-data")


def uploaded_file(body: bytes, content_type: str) -> bytes:
    return form_parts(body, content_type, ["file"], _ONE_PART)["file"] if is_form(content_type) else body


def form_parts(body: bytes, content_type: str, names: Sequence[str], usage: str) -> dict[str, bytes]:
    """The parts with these names. A form with others, or with fewer, is refused with `usage`.

    Starlette's own form reader would run on the event loop, and spill a large file to disk.
    """
    headers: list[list[bytes]] = []
    contents: list[list[bytes]] = []
    endings = []

    def begin_part() -> None:
        if len(headers) == len(names):
            raise Problem.invalid(names[0], usage)
        headers.append([])
        contents.append([])

    def into(parts: list[list[bytes]]) -> Callable[[bytes, int, int], object]:
        return lambda data, start, end: parts[-1].append(data[start:end])

    callbacks: Any = {
        "on_part_begin": begin_part,
        "on_header_value": into(headers),
        "on_header_end": lambda: headers[-1].append(b"\n"),
        "on_part_data": into(contents),
        "on_end": lambda: endings.append(True),
    }
    try:
        MultipartParser(_parameters(content_type).get(b"boundary", b""), callbacks).write(body)
    except FormParserError:
        endings.clear()
    if not endings:
        other_way = ", or send the file as the body" if len(names) == 1 else ""
        raise Problem.invalid(names[0], f"The form is damaged or cut short. Send it again{other_way}.")
    found = {
        _parameters(line).get(b"name"): chunks
        for header, chunks in zip(headers, contents, strict=True)
        for line in b"".join(header).splitlines()
    }
    for name in names:
        if name.encode() not in found:
            raise Problem.invalid(name, usage)
    return {name: b"".join(found[name.encode()]) for name in names}


def _parameters(header: str | bytes) -> dict[bytes, bytes]:
    return parse_options_header(header)[1]
