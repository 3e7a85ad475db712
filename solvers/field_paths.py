"""Reads and replaces the fields of frozen inputs by their paths, such as `regimes.0.sigma`."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass, replace
from functools import cache
from typing import Any, get_args, get_type_hints


def leaves(node: Any, path: str) -> Iterator[tuple[str, Any]]:
    """Each single value in `node`, with its path. `path` is the node's own."""
    if parts := _parts(node):
        for name, part in parts.items():
            yield from leaves(part, f"{path}.{name}")
    else:
        yield path, node


def with_values(node: Any, path: str, values: Mapping[str, Any]) -> Any:
    """`node` with those of `values` that lie in it. They change together, so only the outcome is checked."""
    if path in values:
        return values[path]
    within: dict[str, dict[str, Any]] = defaultdict(dict)
    for full, value in values.items():
        if full.startswith(f"{path}."):
            within[full[len(path) + 1 :].partition(".")[0]][full] = value
    if not within:
        return node
    parts = _parts(node)
    changed = {name: with_values(parts[name], f"{path}.{name}", each) for name, each in within.items()}
    return tuple((parts | changed).values()) if isinstance(node, tuple | list) else replace(node, **changed)


def types_at(root: Any, path: str) -> set[Any]:
    """The types that the annotation of the field at `path` names. For an item of a list, it is the list's."""
    node, annotation = root, None
    for name in path.split("."):
        if is_dataclass(node):
            annotation = _annotations(node.__class__)[name]
        node = _parts(node)[name]
    return _types_in(annotation)


def _types_in(annotation: Any) -> set[Any]:
    return {annotation}.union(*map(_types_in, get_args(annotation)))


@cache
def _annotations(cls: type) -> dict[str, Any]:
    return get_type_hints(cls)


def _parts(node: Any) -> dict[str, Any]:
    if isinstance(node, tuple | list):
        return {str(index): item for index, item in enumerate(node)}
    if is_dataclass(node):
        return {field.name: getattr(node, field.name) for field in fields(node) if field.init}
    return {}
