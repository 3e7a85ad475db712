"""One method a route."""

import datetime
import json
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from email.utils import mktime_tz, parsedate_tz
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Protocol, Self, TypeAlias, Unpack

import httpx

from app.client import results
from app.client.errors import InvalidRequest, NoSuchFile, ServiceError, Unavailable, Unreachable, error_of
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
from drawdown_pricer.display.views import Batch, Grid
from drawdown_pricer.inputs import BadInput, File, content, grid_axes, plain, query, trades_file
from drawdown_pricer.progress import showing

if TYPE_CHECKING:
    from pandas import DataFrame, Series

_PROBLEM = "application/problem+json"


class _LibraryObject(Protocol):
    __dataclass_fields__: ClassVar[dict[str, Any]]


#: One of the library's objects, or a dictionary that `requests` has no type for.
Untyped = Mapping[str, Any] | _LibraryObject
Time = float | str | datetime.date
Closes: TypeAlias = "History | Untyped | Series | None"
Quotes: TypeAlias = "Sequence[Quote | Untyped] | DataFrame"


class Client:
    """A busy service is asked again after its `Retry-After`, up to `retries` times.

    If it asks for more than `longest_wait` seconds, `Unavailable` is raised at once. `timeout` is in seconds,
    and by default outlasts the service's deadline for a batch. `fresh` forces a new solve. A long wait shows
    on a terminal or in a notebook, unless `progress` says otherwise.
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
        progress: bool | None = None,
        transport: httpx.BaseTransport | None = None,
    ) -> None:
        headers = ({"X-API-Key": api_key} if api_key else {}) | (
            {"Cache-Control": "no-cache"} if fresh else {}
        )
        limits = httpx.Timeout(timeout, connect=min(timeout, 10.0))
        self._http = httpx.Client(base_url=url, headers=headers, timeout=limits, transport=transport)
        self._retries, self._longest_wait = retries, longest_wait
        self._progress = progress

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def price(
        self,
        market: Market | Untyped,
        model: Model | Untyped,
        product: Product | Untyped,
        numerics: Numerics | Untyped | None = None,
        greeks: bool = False,
        history: Closes = None,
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

    def batch(self, requests: Sequence[PriceRequest | Untyped]) -> Batch:
        """The prices in order. A bad item has its error in its place, and is not raised."""
        return results.batch_of(self._post("batch", requests=requests)["results"])

    def grid(self, request: PriceRequest | Untyped, axes: Mapping[str, Any]) -> Grid:
        """A row for each point of `axes`, such as `{"product.maturity": ["6M", "1Y"]}`."""
        with _refusing():
            return Grid(self._post("grid", request=request, axes=grid_axes(axes))["rows"], list(axes))

    def book(
        self,
        underlyings: Mapping[str, Underlying | Untyped],
        trades: "Sequence[Trade | Untyped] | File",
        scenarios: Sequence[Scenario | Untyped] = (),
        greeks: bool = False,
        numerics: Numerics | Untyped | None = None,
    ) -> results.Book:
        """`trades` may be a DataFrame, a CSV file or a workbook. A bad trade is not raised."""
        rest = {"underlyings": underlyings, "scenarios": scenarios, "greeks": greeks, "numerics": numerics}
        with _refusing():
            file = trades_file(trades)
        if file is None:
            return results.Book.model_validate(self._post("book", trades=trades, **rest))
        form = httpx.Request("POST", "", files={"trades": file, "request": _json(rest)})
        return results.Book.model_validate(self._send("book", form.read(), form.headers["content-type"], {}))

    def solve(
        self,
        market: Market | Untyped,
        model: Model | Untyped,
        product: Product | Untyped,
        field: str,
        price: float,
        between: Sequence[Time] | None = None,
        numerics: Numerics | Untyped | None = None,
        greeks: bool = False,
        history: Closes = None,
    ) -> results.ImpliedValue:
        """The value of `field`, a path such as "model.sigma", at which the contract is worth `price`."""
        request = {"market": market, "model": model, "product": product, "greeks": greeks, "history": history}
        request |= {} if numerics is None else {"numerics": numerics}
        answer = self._post("solve", request=request, field=field, price=price, between=between)
        return results.ImpliedValue.model_validate(answer)

    def risk(
        self,
        market: Market | Untyped,
        model: Model | Untyped,
        horizon: Time | None = None,
        *,
        confidence: Sequence[float] | None = None,
        drawdowns: Sequence[float] | None = None,
        under_water: Sequence[Time] | None = None,
        observations_per_year: float | None = None,
        fixings: Fixings | Untyped | None = None,
        numerics: Numerics | Untyped | None = None,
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
        market: Market | Untyped,
        model: Model | Untyped,
        quantity: Untyped,
        numerics: Numerics | Untyped | None = None,
    ) -> results.Quantity:
        """One of the paper's Laplace-domain quantities. Its inputs may be Python's complex numbers."""
        answer = self._post("quantity", market=market, model=model, quantity=quantity, numerics=numerics)
        value = complex(answer["value"]["re"], answer["value"]["im"])
        return results.Quantity.model_validate(answer | {"value": value})

    def calibrate(
        self,
        market: Market | Untyped,
        model_type: str,
        quotes: Quotes,
        objective: Literal["implied_vol", "price"] = "implied_vol",
    ) -> results.Calibration:
        answer = self._post(
            "calibrate", market=market, model_type=model_type, quotes=quotes, objective=objective
        )
        return results.Calibration.model_validate(answer)

    def compare(
        self,
        market: Market | Untyped,
        quotes: Quotes,
        product: Product | Untyped,
        objective: Literal["implied_vol", "price"] = "implied_vol",
        model_types: Sequence[str] | None = None,
        numerics: Numerics | Untyped | None = None,
        history: Closes = None,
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

    def quotes(self, file: File, **options: Unpack[ChainOptions]) -> results.Chain:
        """The `market` and `quotes` of an option chain, as `calibrate` and `compare` take them."""
        return results.Chain.model_validate(self._upload("quotes", file, options))

    def trades(self, file: File) -> results.Trades:
        """A spreadsheet's trades as `book` would read them, and the names of their underlyings."""
        with _refusing():
            return results.Trades.model_validate(self._upload("trades", trades_file(file) or file, {}))

    def history(self, file: File, **options: Unpack[HistoryOptions]) -> results.History:
        """The drawdowns of prices, returns or profits and, with `fit`, a model of them."""
        return results.History.model_validate(self._upload("history", file, {"series": True, **options}))

    def _upload(self, route: str, file: File, options: Mapping[str, Any]) -> Any:
        with _refusing():
            return self._send(route, content(file), "application/octet-stream", query(options))

    def _post(self, route: str, **fields: Any) -> Any:
        return self._send(route, _json(fields), "application/json", {})

    def _send(self, route: str, body: bytes, media_type: str, options: Mapping[str, Any]) -> Any:
        request = self._http.build_request(
            "POST", f"v1/{route}", content=body, params=options, headers={"Content-Type": media_type}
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
            with showing(request.url.path.rpartition("/")[2], None, self._progress):
                return self._http.send(request)
        except httpx.TransportError as error:
            raise Unreachable(f"No answer from {request.url}: {error}") from error


@contextmanager
def _refusing() -> Iterator[None]:
    """What cannot be sent is refused as the service would refuse it."""
    try:
        yield
    except BadInput as error:
        errors = [{"field": error.field, "message": error.message}]
        problem = {"status": 422, "detail": f"{error.field}: {error.message}", "errors": errors}
        kind = NoSuchFile if isinstance(error.__cause__, FileNotFoundError) else InvalidRequest
        raise kind(problem) from None


def _json(fields: Mapping[str, Any]) -> bytes:
    with _refusing():
        return json.dumps(
            plain({name: value for name, value in fields.items() if value is not None})
        ).encode()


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
