"""From query parameters to the request that POST takes."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from pydantic import BaseModel

from app import limits
from app.errors import Problem
from app.flat.fields import Field, fields_of, joined
from app.flat.values import Unreadable, read_value
from app.schemas.grid import GridRequest
from app.schemas.requests import PriceRequest
from app.schemas.validation import SchemaT, validate

#: Names split at their dots, with the text at the end of each.
Tree = dict[str, "Tree | str"]

#: As in 0,05 or 1,000,000: the commas are not those of a list.
_LEADING_ZERO = re.compile(r"0\d")


def parameters_of(pairs: Iterable[tuple[str, str]]) -> dict[str, str]:
    parameters: dict[str, str] = {}
    for name, text in pairs:
        if len(name) > limits.NAME_LENGTH:
            raise Problem.invalid(name[: limits.NAME_LENGTH], "Unknown field. /docs lists the fields.")
        if name in parameters:
            raise Problem.invalid(name, "Is given more than once. Keep one, with commas for a list.")
        if len(parameters) == limits.QUERY_PARAMETERS:
            raise Problem.invalid("query", f"Has more than {limits.QUERY_PARAMETERS:,} parameters. Use POST.")
        parameters[name] = text.strip()
    return parameters


def read_request(parameters: Mapping[str, str], schema: type[SchemaT]) -> SchemaT:
    return validate(schema, read_document(parameters, schema))


def read_document(parameters: Mapping[str, str], schema: type[BaseModel]) -> Any:
    """The JSON that the parameters stand for, still to be validated."""
    return _Reader(takes_axes=False).document(parameters, schema)


def read_grid(parameters: Mapping[str, str]) -> GridRequest:
    """Each comma list for a single value is an axis. Its first value settles the request's defaults."""
    reader = _Reader(takes_axes=True)
    document = reader.document(parameters, PriceRequest)
    names = [name for name in parameters if name in reader.axes]
    request = validate(PriceRequest, document)
    if not names:
        message = "Has no axis. Give one or two fields a comma list, as in product.maturity=3M,6M,1Y."
        raise Problem.invalid("query", message)
    if len(names) > 2:
        raise Problem.invalid(
            names[2], f"Would be a third axis, after {names[0]} and {names[1]}. Give one value."
        )
    if "market.spot" in names and not request.product.has_fixings:
        request = _with_spot_inside_extremes(request)
    with errors_as_typed(names):
        axes = [{"field": name, "values": reader.axes[name]} for name in names]
        return validate(GridRequest, {"request": request, "axes": axes})


def _with_spot_inside_extremes(request: PriceRequest) -> PriceRequest:
    """A spot axis may start beyond the given peak or trough, where no contract can start."""
    peak, trough = request.market.peak, request.market.trough
    spot = request.market.spot if peak is None else min(request.market.spot, peak)
    spot = spot if trough is None else max(spot, trough)
    return request.model_copy(update={"market": request.market.model_copy(update={"spot": spot})})


@contextmanager
def errors_as_typed(axes: list[str]) -> Iterator[None]:
    """Renames the fields in a grid's errors, from their paths in POST's body to their names in the query."""

    def renamed(path: str) -> str:
        head, *rest = path.split(".")
        return axes[int(rest[0]) if rest else -1] if head == "axes" else path.removeprefix("request.")

    try:
        yield
    except Problem as problem:
        if not problem.errors:
            raise
        raise Problem.of_fields([(renamed(path), message) for path, message in problem.errors]) from None


class _Reader:
    """Gives each text the type of its field. What it does not know, it leaves for the schema to refuse."""

    def __init__(self, takes_axes: bool) -> None:
        self.axes: dict[str, list[Any]] = {}
        self._takes_axes = takes_axes
        self._errors: list[tuple[str, str]] = []

    def document(self, parameters: Mapping[str, str], schema: type[BaseModel]) -> Any:
        root, tree = fields_of(schema), _tree(parameters)
        for name in root.about["required"]:
            if not root.parts[name].scalar:  # so that the error names market.spot, and not market
                tree.setdefault(name, {})
        document = self._read(tree, root, "")
        if self._errors:
            raise Problem.of_fields(self._errors[: limits.ERRORS_LISTED])
        return document

    def _read(self, node: Tree | str, field: Field, path: str) -> Any:
        try:
            return self._text(node, field, path) if isinstance(node, str) else self._parts(node, field, path)
        except Unreadable as error:
            self._errors.append((path, str(error)))
            return None

    def _parts(self, tree: Tree, field: Field, path: str) -> Any:
        if field.item:
            indices = [str(index) for index in range(len(tree))]
            if set(indices) != set(tree):
                raise Unreadable(f"Is a list. Number its items {path}.0, {path}.1 and so on, with no gaps.")
            return [self._read(tree[index], field.item, joined(path, index)) for index in indices]
        if field.variants:
            variant = field.variants.get(str(tree.get("type")).split(",")[0].strip())
            return self._parts(tree, variant, path) if variant else tree
        if not field.parts:
            raise Unreadable(f"Has no parts. Write {path}=value.")
        return {
            name: self._read(node, field.parts[name], joined(path, name)) if name in field.parts else node
            for name, node in tree.items()
        }

    def _text(self, text: str, field: Field, path: str) -> Any:
        if field.item and field.item.scalar:
            return _read_list(text, field.item) if text else read_value(text, field)
        if not field.scalar:
            example, _ = next(field.leaves(path))
            raise Unreadable(f"Has parts, each with a name of its own, such as {example}.")
        if "," not in text:
            return read_value(text, field)
        if not self._takes_axes:
            raise Unreadable("Takes one value, with a point for decimals. A comma list is for /v1/grid.")
        self.axes[path] = _read_list(text, field)
        return self.axes[path][0]


def _read_list(text: str, item: Field) -> list[Any]:
    texts = [each.strip() for each in text.split(",")]
    if not all(texts):
        raise Unreadable("Has an empty item. Remove the spare comma.")
    if any(map(_LEADING_ZERO.match, texts[1:])):
        raise Unreadable(
            "Commas part the items of a list. Write decimals with a point, and no thousands mark."
        )
    return [read_value(each, item) for each in texts]


def _tree(parameters: Mapping[str, str]) -> Tree:
    root: Tree = {}
    for name, text in parameters.items():
        *parents, last = name.split(".")
        node: Tree | str = root
        for parent in parents:
            node = node if isinstance(node, str) else node.setdefault(parent, {})
        if isinstance(node, str) or last in node:
            raise Problem.invalid(name, "This field is given both whole and in parts. Keep one form.")
        node[last] = text
    return root
