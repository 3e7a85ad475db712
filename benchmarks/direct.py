"""Prices from the solvers in this process, with no service in between."""

from typing import Any

from app.schemas.requests import PriceRequest


def answer(request: dict[str, Any]) -> dict[str, Any]:
    """The body that POST /v1/price gives."""
    return PriceRequest.model_validate(request).call()()
