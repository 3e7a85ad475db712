"""A price request, and axes along which its fields vary."""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import Annotated, Any

from pydantic import AfterValidator

import solvers
from app import limits
from app.documents import encode
from app.errors import Problem
from app.schemas.base import Schema, described
from app.schemas.requests import PriceRequest
from app.schemas.validation import validate

_SECTIONS = ("market", "model", "product", "numerics")


def _repeatable(value: Any) -> Any:
    """A row repeats its axes' values, so even a wrong one must be fit to write as JSON."""
    try:
        encode(value)
    except (ValueError, TypeError):
        raise ValueError("Must hold only finite numbers, and each field only once.") from None
    return value


class Axis(Schema):
    """A field of the request, and the values that it takes."""

    field: str = described("The field's path in the request.", example="product.maturity", max_length=100)
    values: list[Annotated[Any, AfterValidator(_repeatable)]] = described(
        "The values, in the field's own unit.", example=[0.25, 0.5, 1], min_length=1, max_length=limits.ITEMS
    )


class GridRequest(Schema):
    """One contract, priced at every combination of the values of one or two of its fields."""

    request: PriceRequest = described("The request that the axes vary. Its defaults are settled first.")
    axes: list[Axis] = described("One or two axes. The first varies slowest.", min_length=1, max_length=2)

    @property
    def fields(self) -> list[str]:
        return [axis.field for axis in self.axes]

    def coordinates(self) -> Iterator[tuple[Any, ...]]:
        return product(*(axis.values for axis in self.axes))

    def points(self) -> list["Point"]:
        """The request at each of `coordinates`. A fault that all of them would share is raised here."""
        size = math.prod(len(axis.values) for axis in self.axes)
        if size > limits.ITEMS:
            raise Problem.invalid(
                "axes", f"The grid has {size:,} points, and the limit is {limits.ITEMS:,}. Split it."
            )
        self._check_repeats(size)
        market = self.request.market
        settled: dict[str, Schema] = {"model": self.request.model.settled(market.spot)}
        if not self.request.product.has_fixings:
            settled |= {"market": market.settled(), "product": self.request.product.settled(market)}
        base = self.request.model_copy(update=settled)
        self._check_axes(base)
        try:
            base.call()
        except solvers.Unpriceable as error:
            if not any(_overlap(error.field, field) for field in self.fields):
                raise Problem.invalid(f"request.{error.field}", error.message) from None
        fields = self.fields
        return [Point(base, fields, values) for values in self.coordinates()]

    def _check_repeats(self, rows: int) -> None:
        repeated = [len(encode(axis.values)) * rows // len(axis.values) for axis in self.axes]
        if sum(repeated) > limits.REPEATED_BYTES:
            raise Problem.invalid(
                f"axes.{repeated.index(max(repeated))}.values",
                f"Each row repeats its axes' values, which would take {sum(repeated):,} bytes, and the "
                f"limit is {limits.REPEATED_BYTES // limits.MEGABYTE} MB. Shorten them, or split the grid.",
            )

    def _check_axes(self, base: PriceRequest) -> None:
        known = [path for section in _SECTIONS for path in _paths(getattr(base, section), section)]
        for index, field in enumerate(self.fields):
            if field not in known:
                near = [path for path in known if path.count(".") == 1 and not path.endswith(".type")]
                message = f"The request has no such field. Use one of: {', '.join(near)}."
                raise Problem.invalid(f"axes.{index}.field", message)
        if len(self.axes) == 2 and _overlap(*self.fields):
            raise Problem.invalid("axes.1.field", "The first axis already sets this field. Choose another.")


class Point:
    """One point of a grid. Calling it gives its request, or raises the `Problem` with it."""

    def __init__(self, base: PriceRequest, fields: Sequence[str], values: Sequence[Any]) -> None:
        self.base, self.fields, self.values = base, fields, values

    def __call__(self) -> PriceRequest:
        document: Any = self.base
        for field, value in zip(self.fields, self.values, strict=True):
            document = _replaced(document, field.split("."), value)
        request = validate(PriceRequest, document)
        if request.product.has_fixings:
            return request.shifted_from(self.base.market.spot) if "market.spot" in self.fields else request
        moves_price = "market.spot" in self.fields or "market.peak" in self.fields
        return self._carried(request) if moves_price else request

    def _carried(self, request: PriceRequest) -> PriceRequest:
        """Takes the records of the past along with a price that passes them, unless an axis sets them."""
        market = request.market
        peak, trough = market.extremes()
        moved = {"peak": max(peak, market.spot), "trough": min(trough, market.spot)}
        market = market.model_copy(
            update={name: moved[name] for name in moved if f"market.{name}" not in self.fields}
        )
        is_given = "product" in self.fields or "product.realized" in self.fields
        contract = request.product if is_given else request.product.carried(market)
        return request.model_copy(update={"market": market, "product": contract})


def _paths(node: Any, path: str) -> Iterator[str]:
    yield path
    items = enumerate(node) if isinstance(node, list) else ()
    for name, child in node.__dict__.items() if isinstance(node, Schema) else items:
        yield from _paths(child, f"{path}.{name}")


def _replaced(node: Any, path: Sequence[str], value: Any) -> Any:
    """`node` with `value` at `path`. Parts off the path stay as validated, so they are not checked again."""
    if not path:
        return value
    if isinstance(node, list):
        index = int(path[0])
        return [*node[:index], _replaced(node[index], path[1:], value), *node[index + 1 :]]
    fields = node if isinstance(node, dict) else node.__dict__
    return {**fields, path[0]: _replaced(fields[path[0]], path[1:], value)}


def _overlap(first: str, second: str) -> bool:
    return f"{first}.".startswith(f"{second}.") or f"{second}.".startswith(f"{first}.")
