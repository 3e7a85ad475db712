"""A price request with one field to solve for, and its answer."""

from functools import partial
from typing import Any

from pydantic import BaseModel

import solvers
from app.answers import Answer
from app.documents import encode
from app.errors import Problem
from app.execution.solving import Call, key_of, price_document, valuation_document
from app.schemas.base import Number, Schema, Time, described
from app.schemas.requests import PriceRequest
from app.schemas.results import Notice, PriceResult


class ImpliedRequest(Schema):
    """The value of one field at which a contract has a given price."""

    request: PriceRequest = described("The contract. The search starts from the field's value here.")
    field: str = described("A number's path in the request.", example="product.drawdown", max_length=100)
    price: Number = described("The target, in the notional's currency.", "amount", 0.02)
    between: list[Time] | None = described(
        "The lowest and the highest value to try. Left out, it is all that the field can take.",
        example=[0.1, 0.6],
        default=None,
        min_length=2,
        max_length=2,
    )

    def call(self) -> Call:
        try:
            (task,) = self.request.call().args
        except solvers.Unpriceable as error:
            raise Problem.of_fields(_in_request(error).errors) from None
        return partial(implied_document, task, self.field, self.price, self.between and tuple(self.between))


def implied_document(task: solvers.PricingTask, field: str, price: float, between: Any) -> dict[str, Any]:
    try:
        found = solvers.solve(
            task.market,
            task.model,
            task.product,
            field,
            price,
            between,
            task.numerics,
            task.greeks,
            task.history,
        )
    except solvers.Unpriceable as error:
        raise (
            error if error.field.split(".")[0] in ImpliedRequest.model_fields else _in_request(error)
        ) from None
    key = key_of(partial(price_document, found.task))
    return {
        "value": found.value if isinstance(found.value, int | float) else found.value.isoformat(),
        "value_error": found.value_error,
        "converged": bool(found.converged),
        "warnings": [vars(notice) for notice in found.warnings],
        "result": Answer(encode(valuation_document(found.result)), key, False).document(),
    }


def _in_request(error: solvers.Unpriceable) -> solvers.Unpriceable:
    return solvers.Unpriceable.of_fields((f"request.{field}", message) for field, message in error.errors)


class ImpliedResult(BaseModel):
    value: float | str = described("In the field's unit. A maturity on a calendar is a date.")
    value_error: float = described(
        "The price meets the target, or steps over it, within this distance of `value`. For a date, in years."
    )
    converged: bool = described("Whether `result` has converged, and is within the tolerance of the target.")
    warnings: list[Notice] = described("Of other solutions, steps and flat stretches.")
    result: PriceResult = described("The answer of `/v1/price` at `value`.")
    cached: bool = described("Whether another request's solve gave it.")
    request_hash: str = described("The same for all requests that mean the same.")
