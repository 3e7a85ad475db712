"""JSON in: from bytes to a schema, or to a problem that names each field as the user typed it."""

import json
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any, TypeVar, get_args

import numpy as np
from pydantic import BaseModel, ValidationError

from app import limits
from app.errors import Problem
from app.schemas.base import OBJECT_TAG, SCALAR_TAG, TEXT_TAG
from app.schemas.unions import tags, variants

SchemaT = TypeVar("SchemaT", bound=BaseModel)


_MESSAGES = {
    "missing": "This field is required. Add it.",
    "float_type": "Must be a number such as 0.25, with no quotes or % sign.",
    "finite_number": "Must be a finite number, not NaN or infinity.",
    "int_type": "Must be a whole number such as 2, with no quotes.",
    "bool_type": "Must be true or false, with no quotes.",
    "string_unicode": "Holds text that is not valid Unicode.",
    "string_type": 'Must be text in quotes, such as the date "2026-01-30".',
    "list_type": "Must be a list, in square brackets.",
    "dict_type": "Must be a JSON object, in curly brackets.",
    "model_type": "Must be a JSON object, in curly brackets.",
    "model_attributes_type": "Must be a JSON object, in curly brackets.",
    "literal_error": "Must be {expected}.",
    "too_long": "Has too many items: the limit is {max_length:,}.",
    "too_short": "Has too few items: give at least {min_length}.",
    "value_error": "{error}",
}


@dataclass(frozen=True)
class _Refused:
    """Stands for a value that the parser refuses. No schema takes it, so it is reported at its own path."""

    message: str
    #: An object's fields, if its only fault is their number.
    pairs: Sequence[tuple[str, Any]] = ()


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any] | _Refused:
    if len(pairs) > limits.OBJECT_FIELDS:
        return _Refused(f"Has {len(pairs):,} fields, and the limit is {limits.OBJECT_FIELDS}.", pairs)
    return _fields(pairs)


def named_items(value: Any) -> Any:
    """For an object whose keys are the user's own names, of which there may be many."""
    return _fields(value.pairs) if isinstance(value, _Refused) and value.pairs else value


def _fields(pairs: Sequence[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        repeated = (name for name, count in Counter(name for name, _ in pairs).items() if count > 1)
        fields |= dict.fromkeys(repeated, _Refused("Is given more than once. Keep one."))
    return fields


def _integer(digits: str) -> int | float:
    return int(digits) if len(digits) < 19 else float(digits)


_DECODER = json.JSONDecoder(object_pairs_hook=_object, parse_int=_integer)
_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
_DEPTH_STEPS = bytes.maketrans(b"[{]}", b"\x01\x01\xff\xff")


def parse(body: bytes) -> Any:
    """The JSON in `body`, for `validate`, which reports NaN and repeated fields where they stand."""
    _check_size(body)
    try:
        return _DECODER.decode(body.decode(json.detect_encoding(body)))
    except UnicodeDecodeError:
        raise Problem.invalid("body", "Is not UTF-8 text. Send JSON in UTF-8.") from None
    except RecursionError:  # the check of depth can be misled by UTF-16
        raise _too_deep() from None
    except json.JSONDecodeError as error:
        message = f"Is not JSON. {error.msg}: line {error.lineno}, column {error.colno}."
        raise Problem.invalid(
            "body", message if body.strip() else "Is empty. Send the request as JSON."
        ) from None


def _check_size(body: bytes) -> None:
    """Refuses, before any of it is built, a document that would be too deep or too large in memory."""
    containers = body.count(b"[") + body.count(b"{")
    if max(containers + body.count(b","), body.count(b'"') // 4) > limits.JSON_VALUES:
        raise Problem(413, f"The body holds more than {limits.JSON_VALUES:,} JSON values. Split the request.")
    if containers > limits.NESTING:
        steps = np.frombuffer(_STRING.sub(b"", body).translate(_DEPTH_STEPS, _NOT_BRACKETS), np.int8)
        if steps[: 2 * containers].cumsum().max(initial=0) > limits.NESTING:
            raise _too_deep()


def _too_deep() -> Problem:
    return Problem.invalid("body", f"Is nested more than {limits.NESTING} deep, which no request needs.")


def validate(schema: type[SchemaT], document: Any) -> SchemaT:
    try:
        return schema.model_validate(document)
    except ValidationError as failure:
        errors = failure.errors(include_url=False)[: limits.ERRORS_LISTED]
        raise Problem.of_fields([_field_error(schema, error) for error in errors]) from None


def _field_error(schema: type[BaseModel], error: Mapping[str, Any]) -> tuple[str, str]:
    path, parent, candidates = _follow(schema, error["loc"])
    kind, given = error["type"], error["input"]
    if kind in ("union_tag_invalid", "union_tag_not_found") and isinstance(given, dict):
        path, given = [*path, "type"], given.get("type")
        message = f"Must be one of: {', '.join(tag for each in candidates for tag in tags(each))}."
    elif kind == "union_tag_not_found":
        message = _MESSAGES["model_type"]
    elif kind == "extra_forbidden":
        message = _unknown_field(path[-1], list(parent.model_fields))
    else:
        message = _MESSAGES[kind].format(**error.get("ctx", {})) if kind in _MESSAGES else f"{error['msg']}."
    return ".".join(path) or "body", given.message if isinstance(given, _Refused) else message


def _follow(
    schema: type[BaseModel], location: Sequence[str | int]
) -> tuple[list[str], type[BaseModel], list[type[BaseModel]]]:
    """A location without its union tags, the schema that has its last field, and that field's schemas."""
    path: list[str] = []
    parent, candidates = schema, [schema]
    for part in location:
        if isinstance(part, int):
            path.append(str(part))
        elif len(candidates) > 1:
            candidates = [each for each in candidates if part in tags(each)]
        elif candidates and part not in (SCALAR_TAG, OBJECT_TAG, TEXT_TAG):
            path.append(part[: limits.NAME_LENGTH])
            parent = candidates[0]
            field = parent.model_fields.get(part)
            candidates = [] if field is None else _schemas_in(field.annotation)
    return path, parent, candidates


def _schemas_in(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type(BaseModel)):
        return list(variants(annotation)) or [annotation]
    return list(dict.fromkeys(each for argument in get_args(annotation) for each in _schemas_in(argument)))


def _unknown_field(name: str, known: list[str]) -> str:
    guess = "".join(f" Did you mean {match}?" for match in get_close_matches(name, known, n=1))
    return f"Unknown field.{guess} The fields here are: {', '.join(known)}."
