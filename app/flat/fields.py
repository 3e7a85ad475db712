"""A request's JSON schema, seen as the fields that a query can name."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

from pydantic import BaseModel

#: The index that stands for all, in a list whose items have parts of their own.
_FIRST = "0"


@dataclass(frozen=True)
class Field:
    """One place in a request. A level has both a `scalar` and `parts`: `drawdown`, or `drawdown.log`."""

    about: Mapping[str, Any]
    is_optional: bool
    #: The JSON type of the single value that it takes.
    scalar: str | None
    parts: Mapping[str, "Field"]
    #: The forms that its part `type` chooses between.
    variants: Mapping[str, "Field"]
    item: "Field | None"

    @property
    def unit(self) -> str | None:
        return self.about.get("x-unit")

    def leaves(self, path: str = "") -> Iterator[tuple[str, "Field"]]:
        """Each name that takes a value, once for each variant that has it."""
        if self.scalar or (self.item and self.item.scalar):
            yield path, self
        elif self.item:
            yield from self.item.leaves(joined(path, _FIRST))
        for name, part in self.parts.items():
            yield from part.leaves(joined(path, name))
        for variant in self.variants.values():
            yield from variant.leaves(path)


def joined(path: str, name: str) -> str:
    return f"{path}.{name}" if path else name


@cache
def fields_of(schema: type[BaseModel]) -> Field:
    root = schema.model_json_schema(ref_template="{model}")
    return _field(root, root["$defs"])


def _field(node: Mapping[str, Any], definitions: Mapping[str, Any]) -> Field:
    forms = [] if "discriminator" in node else list(_forms(node, definitions))
    by_type = {form["type"]: form for form in forms}
    scalar = next((kind for kind in by_type if kind not in ("object", "array", "null")), None)
    about = {**(forms[0] if forms else {}), **node}
    inherited = {name: about[name] for name in ("x-unit", "description") if name in about}
    variants = [definitions[each["$ref"]] for each in node["oneOf"]] if "discriminator" in node else []
    return Field(
        about=about,
        is_optional="null" in by_type,
        scalar=scalar,
        parts={
            name: _field(part, definitions)
            for name, part in by_type.get("object", {}).get("properties", {}).items()
        },
        variants={each["properties"]["type"]["const"]: _field(each, definitions) for each in variants},
        item=_field(inherited | by_type["array"]["items"], definitions) if "array" in by_type else None,
    )


def _forms(node: Mapping[str, Any], definitions: Mapping[str, Any]) -> Iterator[Mapping[str, Any]]:
    """The alternatives of a union, with references followed."""
    if "$ref" in node:
        yield definitions[node["$ref"]]
    elif "type" in node:
        yield node
    for each in node.get("anyOf") or node.get("oneOf") or ():
        yield from _forms(each, definitions)
