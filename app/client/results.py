"""The answers. A field that is not named here is kept as well, as an attribute."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from pydantic import BaseModel, ConfigDict

from app.client.errors import error_of
from drawdown_pricer.display import views
from drawdown_pricer.display.rows import AsRow

if TYPE_CHECKING:
    from app.client.requests import History as Closes
    from app.client.requests import Market, Model, Quote
else:  # passed on unchecked, so that a newer service's models get through
    Closes = Market = Model = Quote = dict[str, Any]


class _Answer(BaseModel):
    model_config = ConfigDict(frozen=True, extra="allow")


class Notice(_Answer):
    code: str
    message: str


class _Solved(_Answer):
    error_estimate: float
    converged: bool
    warnings: list[Notice]
    method: dict[str, Any]
    cached: bool
    request_hash: str


class Greeks(_Answer):
    delta: float | None
    gamma: float | None
    theta: float | None
    rho: float | None
    vega: float | None
    parameters: dict[str, float | None]


class TradeState(_Answer):
    peak: float | None
    trough: float | None = None
    claims: list[str]
    awaiting_recovery: bool
    realized: float
    is_live: bool


class Probabilities(_Answer):
    stop: float
    target: float
    neither: float


class Price(views.PriceView, AsRow, _Solved):
    price: float
    fair_premium: float | None = None
    fair_premium_error: float | None = None
    probabilities: Probabilities | None = None
    probability_error: float | None = None
    greeks: Greeks | None = None
    greek_errors: Greeks | None = None
    state: TradeState | None = None


def batch_of(items: Iterable[dict[str, Any]]) -> views.Batch:
    return views.Batch(
        error_of(item["error"]) if "error" in item else Price.model_validate(item) for item in items
    )


class ImpliedValue(views.SolutionView, _Answer):
    value: int | float | str
    value_error: float
    converged: bool
    warnings: list[Notice]
    result: Price


class TradeValue(_Answer):
    id: str | int
    underlying: str
    price: float
    value: float
    error_estimate: float
    converged: bool
    greeks: Greeks | None
    greek_errors: Greeks | None
    state: TradeState | None
    warnings: list[Notice]


class FailedTrade(_Answer):
    id: str | int | None
    error: dict[str, Any]


class Total(_Answer):
    value: float
    error_estimate: float
    complete: bool
    converged: bool
    warnings: list[Notice]


class UnderlyingTotal(Total):
    greeks: Greeks | None
    greek_errors: Greeks | None


class TradePnl(_Answer):
    id: str | int | None
    pnl: float | None
    converged: bool = True
    error: dict[str, Any] | None = None


class ScenarioValue(Total):
    name: str
    pnl: float
    trades: list[TradePnl]


class Book(views.BookView, _Answer):
    trades: list[TradeValue | FailedTrade]
    total: Total
    underlyings: dict[str, UnderlyingTotal]
    scenarios: list[ScenarioValue]


class Trades(views.TradesView, _Answer):
    trades: list[dict[str, Any]]
    underlyings: list[str]
    warnings: list[Notice]


class Quantity(views.QuantityView, _Solved):
    value: complex


class Quantile(_Answer):
    confidence: float
    max_drawdown: float
    tail_mean: float


class Exceedance(_Answer):
    drawdown: float
    probability: float


class UnderWater(_Answer):
    duration: float
    probability: float
    error_estimate: float


class Risk(views.RiskView, _Solved):
    expected_max_drawdown: float
    expected_max_log_drawdown: float | None
    quantiles: list[Quantile]
    exceedance: list[Exceedance]
    under_water: list[UnderWater] | None = None
    recovery_probability: float | None = None


class Calibration(views.FitView, _Answer):
    model: Model
    market: Market
    rmse: float
    converged: bool
    residuals: list[float]
    smile: list[dict[str, float | None]] = []
    warnings: list[Notice]


class ComparedModel(_Answer):
    model_type: str
    model: Model
    rmse: float
    price: float
    error_estimate: float
    converged: bool
    fit_converged: bool
    smile_vega: float | None
    smile_vega_error: float | None
    warnings: list[Notice]


class FailedModel(_Answer):
    model_type: str
    error: dict[str, Any]


class Comparison(views.ComparisonView, _Answer):
    results: list[ComparedModel | FailedModel]
    cached: bool
    request_hash: str


class Forward(_Answer):
    maturity: str | float
    forward: float


class Chain(views.ChainView, _Answer):
    market: Market
    quotes: list[Quote]
    forwards: list[Forward]
    skipped: dict[str, int]
    warnings: list[Notice]


class Episode(_Answer):
    depth: float
    peak_date: str
    trough_date: str
    recovery_date: str | None


class Spell(Episode):
    duration: float


class Fit(_Answer):
    model: Model
    log_likelihood: float
    aic: float
    max_drawdown_percentile: float | None = None
    under_water_percentile: float | None = None


class History(views.HistoryView, _Answer):
    column: str
    values: str = "prices"
    observations: int
    skipped_rows: int
    start: str
    end: str
    market: Market
    peak: float
    current_drawdown: float
    max_drawdown: float
    episodes: list[Episode]
    longest_under_water: Spell | None = None
    warnings: list[Notice]
    fit: Fit | None = None
    history: Closes | None = None
