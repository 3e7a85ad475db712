"""One method a route."""

import datetime
import json
import time
from collections.abc import Mapping, Sequence
from email.utils import mktime_tz, parsedate_tz
from pathlib import Path
from typing import Any, Literal, Self, Unpack

import httpx

from app.client import results
from app.client.errors import ServiceError, Unavailable, Unreachable, error_of
from app.client.requests import (
    ChainOptions,
    Fixings,
    History,
    HistoryOptions,
    Market,
    Model,
    Numerics,
    PriceRequest,
    Product,
    Quote,
    Scenario,
    Trade,
    Underlying,
)

_PROBLEM = "application/problem+json"

#: For a model or product that the service has, and `requests` has no type for yet.
Untyped = Mapping[str, Any]


class Client:
    """A busy service is asked again after its `Retry-After`, up to `retries` times.

    If it asks for more than `longest_wait` seconds, `Unavailable` is raised at once. `timeout` is in seconds,
    and by default outlasts the service's deadline for a batch. `fresh` forces a new solve.
    """

    def __init__(
        self,
        url: str = "http://127.0.0.1:8000",
        api_key: str | None = None,
        *,
        retries: int = 5,
        longest_wait: float = 60.0,
        timeout: float = 630.0,
        fresh: bool = False,
        transport: httpx.BaseTransport | None = None,
    ) -> None:
        headers = ({"X-API-Key": api_key} if api_key else {}) | (
            {"Cache-Control": "no-cache"} if fresh else {}
        )
        limits = httpx.Timeout(timeout, connect=min(timeout, 10.0))
        self._http = httpx.Client(base_url=url, headers=headers, timeout=limits, transport=transport)
        self._retries, self._longest_wait = retries, longest_wait

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def price(
        self,
        market: Market,
        model: Model | Untyped,
        product: Product | Untyped,
        numerics: Numerics | None = None,
        greeks: bool = False,
        history: History | None = None,
    ) -> results.Price:
        answer = self._post(
            "price",
            market=market,
            model=model,
            product=product,
            numerics=numerics,
            greeks=greeks,
            history=history,
        )
        return results.Price.model_validate(answer)

    def batch(self, requests: Sequence[PriceRequest | Untyped]) -> list[results.Price | ServiceError]:
        """The prices in order. A bad item has its error in its place, and is not raised."""
        return [
            error_of(item["error"]) if "error" in item else results.Price.model_validate(item)
            for item in self._post("batch", requests=list(requests))["results"]
        ]

    def grid(
        self, request: PriceRequest | Untyped, axes: Mapping[str, Sequence[Any]]
    ) -> list[dict[str, Any]]:
        """A row for each point of `axes`, such as `{"product.maturity": [0.5, 1]}`, fit for a data frame."""
        listed = [{"field": field, "values": list(values)} for field, values in axes.items()]
        return self._post("grid", request=request, axes=listed)["rows"]

    def book(
        self,
        underlyings: Mapping[str, Underlying | Untyped],
        trades: Sequence[Trade | Untyped] | bytes | str | Path,
        scenarios: Sequence[Scenario] = (),
        greeks: bool = False,
        numerics: Numerics | None = None,
    ) -> results.Book:
        """`trades` may be a CSV file or a workbook, by its path or its bytes. A bad trade is not raised."""
        rest = {"underlyings": underlyings, "scenarios": scenarios, "greeks": greeks, "numerics": numerics}
        if not isinstance(trades, bytes | str | Path):
            return results.Book.model_validate(self._post("book", trades=list(trades), **rest))
        content = trades if isinstance(trades, bytes) else Path(trades).read_bytes()
        form = httpx.Request("POST", "", files={"trades": content, "request": _json(rest)})
        return results.Book.model_validate(self._send("book", form.read(), form.headers["content-type"], {}))

    def solve(
        self,
        request: PriceRequest | Untyped,
        field: str,
        price: float,
        between: Sequence[float | str | datetime.date] | None = None,
    ) -> results.ImpliedValue:
        """The value of `field`, such as "model.sigma", at which the request has this price."""
        answer = self._post("solve", request=request, field=field, price=price, between=between)
        return results.ImpliedValue.model_validate(answer)

    def risk(
        self,
        market: Market,
        model: Model | Untyped,
        horizon: float | str | None = None,
        *,
        confidence: Sequence[float] | None = None,
        drawdowns: Sequence[float] | None = None,
        under_water: Sequence[float | str] | None = None,
        observations_per_year: float | None = None,
        fixings: Fixings | None = None,
        numerics: Numerics | None = None,
    ) -> results.Risk:
        answer = self._post(
            "risk",
            market=market,
            model=model,
            horizon=horizon,
            confidence=confidence,
            drawdowns=drawdowns,
            under_water=under_water,
            observations_per_year=observations_per_year,
            fixings=fixings,
            numerics=numerics,
        )
        return results.Risk.model_validate(answer)

    def quantity(
        self,
        market: Market,
        model: Model | Untyped,
        quantity: Mapping[str, Any],
        numerics: Numerics | None = None,
    ) -> results.Quantity:
        """One of the paper's Laplace-domain quantities. Its inputs may be Python's complex numbers."""
        answer = self._post("quantity", market=market, model=model, quantity=quantity, numerics=numerics)
        value = complex(answer["value"]["re"], answer["value"]["im"])
        return results.Quantity.model_validate(answer | {"value": value})

    def calibrate(
        self,
        market: Market,
        model_type: str,
        quotes: Sequence[Quote],
        objective: Literal["implied_vol", "price"] = "implied_vol",
    ) -> results.Calibration:
        answer = self._post(
            "calibrate", market=market, model_type=model_type, quotes=quotes, objective=objective
        )
        return results.Calibration.model_validate(answer)

    def compare(
        self,
        market: Market,
        quotes: Sequence[Quote],
        product: Product | Untyped,
        objective: Literal["implied_vol", "price"] = "implied_vol",
        model_types: Sequence[str] | None = None,
        numerics: Numerics | None = None,
        history: History | None = None,
    ) -> results.Comparison:
        """Each model's fit and price, best fit first. One that failed comes last, and is not raised."""
        answer = self._post(
            "compare",
            market=market,
            quotes=quotes,
            product=product,
            objective=objective,
            model_types=model_types,
            numerics=numerics,
            history=history,
        )
        return results.Comparison.model_validate(answer)

    def quotes(self, file: bytes | str | Path, **options: Unpack[ChainOptions]) -> results.Chain:
        """The `market` and `quotes` of an option chain, given by its path or its bytes."""
        return results.Chain.model_validate(self._upload("quotes", file, options))

    def history(self, file: bytes | str | Path, **options: Unpack[HistoryOptions]) -> results.History:
        """The drawdowns of a file of prices, returns or profits, given by its path or its bytes."""
        return results.History.model_validate(self._upload("history", file, options))

    def _upload(self, route: str, file: bytes | str | Path, options: Mapping[str, Any]) -> Any:
        content = file if isinstance(file, bytes) else Path(file).read_bytes()
        return self._send(route, content, "application/octet-stream", options)

    def _post(self, route: str, **fields: Any) -> Any:
        return self._send(route, _json(fields), "application/json", {})

    def _send(self, route: str, content: bytes, media_type: str, query: Mapping[str, Any]) -> Any:
        request = self._http.build_request(
            "POST", f"v1/{route}", content=content, params=query, headers={"Content-Type": media_type}
        )
        retries = self._retries
        while not (response := self._exchange(request)).is_success:
            error, wait = _error_in(response), _seconds_to_wait(response)
            if (
                not isinstance(error, Unavailable)
                or wait is None
                or wait > self._longest_wait
                or retries <= 0
            ):
                raise error
            retries -= 1
            time.sleep(wait)
        try:
            return response.json()
        except ValueError:
            detail = f"The answer from {request.url} is not JSON. Is that the service's address?"
            raise ServiceError({"status": response.status_code, "detail": detail}) from None

    def _exchange(self, request: httpx.Request) -> httpx.Response:
        try:
            return self._http.send(request)
        except httpx.TransportError as error:
            raise Unreachable(f"No answer from {request.url}: {error}") from error


def _json(fields: Mapping[str, Any]) -> bytes:
    """NaN is sent as it is, so that the service's error names its field."""
    given = {name: value for name, value in fields.items() if value is not None}
    return json.dumps(given, default=_plain).encode()


def _plain(value: Any) -> Any:
    if isinstance(value, complex):
        return {"re": value.real, "im": value.imag}
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    if hasattr(value, "tolist"):  # NumPy's and pandas's values
        return value.tolist()
    raise TypeError(f"{type(value).__name__} cannot be sent as JSON")


def _error_in(response: httpx.Response) -> ServiceError:
    """A proxy's error is no problem document."""
    is_ours = response.headers.get("content-type") == _PROBLEM
    problem = {"status": response.status_code, "detail": response.reason_phrase}
    return error_of(problem | (response.json() if is_ours else {}), response.headers.get("x-request-id"))


def _seconds_to_wait(response: httpx.Response) -> float | None:
    """`Retry-After` holds seconds or a date."""
    text = response.headers.get("retry-after", "").strip()
    if text.isdecimal():
        return float(text)
    date = parsedate_tz(text)
    return None if date is None else max(0.0, mktime_tz(date) - time.time())
