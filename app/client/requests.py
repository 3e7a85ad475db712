"""The parts of a request, as types for plain dictionaries. docs/api.md gives each field's meaning."""

import datetime
from collections.abc import Sequence
from typing import Literal, NotRequired, Required, TypedDict


class Market(TypedDict, total=False):
    spot: Required[float]
    rate: float
    dividend_yield: float
    peak: float | None
    trough: float | None
    drift: float | None


class Numerics(TypedDict, total=False):
    tolerance: float
    grid_points: int | None


class BlackScholes(TypedDict):
    type: Literal["black_scholes"]
    sigma: float


class CEV(TypedDict):
    type: Literal["cev"]
    sigma: float
    beta: float
    reference: NotRequired[float | None]


class _JumpDiffusion(TypedDict, total=False):
    sigma: Required[float]
    intensity: Required[float]
    beta: float
    intensity_beta: float
    reference: float | None


class Kou(_JumpDiffusion):
    type: Literal["kou"]
    p_up: float
    eta_up: float
    eta_down: float


class Merton(_JumpDiffusion):
    type: Literal["merton"]
    jump_mean: float
    jump_std: float


class VarianceGamma(TypedDict):
    type: Literal["variance_gamma"]
    sigma: float
    nu: float
    theta: float


class NIG(TypedDict):
    type: Literal["nig"]
    alpha: float
    beta: float
    delta: float


class CGMY(TypedDict):
    type: Literal["cgmy"]
    c: float
    g: float
    m: float
    y: float


class LocalVol(TypedDict):
    type: Literal["local_vol"]
    prices: Sequence[float]
    vols: Sequence[float]


Regime = BlackScholes | Kou | Merton | VarianceGamma | NIG | CGMY


class RegimeSwitching(TypedDict):
    type: Literal["regime_switching"]
    regimes: Sequence[Regime]
    generator: Sequence[Sequence[float]]
    start: NotRequired[int]


class _Variance(TypedDict):
    v0: float
    kappa: float
    theta: float
    vol_of_vol: float
    rho: float


class Heston(_Variance):
    type: Literal["heston"]


class Bates(_Variance):
    type: Literal["bates"]
    intensity: float
    jump_mean: float
    jump_std: float


Model = Regime | CEV | LocalVol | RegimeSwitching | Heston | Bates


class LogLevel(TypedDict):
    log: float


Level = float | LogLevel


class _OnDrawdown(TypedDict, total=False):
    drawdown: Required[Level]
    maturity: Required[float]
    payment: Literal["at_event", "at_maturity", "undiscounted"]
    notional: float


class _Claims(_OnDrawdown, total=False):
    recovery: bool
    awaiting_recovery: bool
    payout: Literal["cash", "loss"]
    observations_per_year: float | None


class DrawdownDigital(_Claims):
    type: Literal["drawdown_digital"]
    count: NotRequired[int]


class DrawdownInsurance(_Claims):
    type: Literal["drawdown_insurance"]
    max_claims: NotRequired[int | None]


class Race(_OnDrawdown):
    type: Literal["drawdown_before_drawup", "drawup_before_drawdown"]
    drawup: Level


class OccupationDigital(TypedDict):
    type: Literal["occupation_digital"]
    drawdown: Level
    region: Literal[
        "price_below", "price_above", "drawdown_above", "drawdown_below", "drawup_above", "drawup_below"
    ]
    barrier: NotRequired[float | None]
    level: NotRequired[Level | None]
    time_limit: float
    payment: NotRequired[Literal["at_event", "undiscounted"]]
    notional: NotRequired[float]


class _Option(TypedDict):
    kind: Literal["call", "put"]
    strike: float
    maturity: float
    notional: NotRequired[float]


class MaxDrawdownOption(_Option):
    type: Literal["max_drawdown_option"]
    realized: NotRequired[float | None]
    observations_per_year: NotRequired[float | None]


class European(_Option):
    type: Literal["european"]


Product = DrawdownDigital | DrawdownInsurance | Race | OccupationDigital | MaxDrawdownOption | European


class PriceRequest(TypedDict):
    market: Market
    model: Model
    product: Product
    numerics: NotRequired[Numerics]
    greeks: NotRequired[bool]


class Quote(TypedDict, total=False):
    maturity: Required[float]
    strike: Required[float]
    kind: Literal["call", "put"]
    price: float | None
    implied_vol: float | None
    rate: float | None


class HistoryOptions(TypedDict, total=False):
    fit: Literal["black_scholes", "merton", "kou", "variance_gamma", "nig"]
    series: bool
    column: str
    dayfirst: bool
    decimal: Literal[".", ","]
    yearfirst: bool
    ticker: str
    sheet: str
    duplicates: Literal["first", "last", "all"]
    values: Literal[
        "prices",
        "returns",
        "percent_returns",
        "log_returns",
        "gross_returns",
        "cumulative_returns",
        "cumulative_percent_returns",
        "cumulative_log_returns",
        "pnl",
        "period_pnl",
    ]
    capital: float
    start: str | datetime.date
    end: str | datetime.date
