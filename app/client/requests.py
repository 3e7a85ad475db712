"""The parts of a request, as types for plain dictionaries. docs/api.md gives each field's meaning.

Generated from the schemas by `python -m app.schemas.client_types`. Run that instead of editing this file.
"""

import datetime
from collections.abc import Sequence
from typing import Literal, NotRequired, TypedDict


class Curve(TypedDict):
    times: Sequence[float | str]
    values: Sequence[float]


class Dividend(TypedDict):
    time: float | str
    amount: NotRequired[float | None]
    fraction: NotRequired[float | None]


class Market(TypedDict):
    spot: float
    rate: NotRequired[float | Curve]
    dividend_yield: NotRequired[float | Curve]
    peak: NotRequired[float | None]
    trough: NotRequired[float | None]
    drift: NotRequired[float | None]
    date: NotRequired[str | None]
    dividends: NotRequired[Sequence[Dividend]]


class BlackScholes(TypedDict):
    type: Literal["black_scholes"]
    sigma: float | Curve


class CEV(TypedDict):
    type: Literal["cev"]
    sigma: float
    beta: float
    reference: NotRequired[float | None]


class Kou(TypedDict):
    type: Literal["kou"]
    sigma: float
    intensity: float
    p_up: float
    eta_up: float
    eta_down: float
    beta: NotRequired[float]
    intensity_beta: NotRequired[float]
    reference: NotRequired[float | None]


class Merton(TypedDict):
    type: Literal["merton"]
    sigma: float
    intensity: float
    jump_mean: float
    jump_std: float
    beta: NotRequired[float]
    intensity_beta: NotRequired[float]
    reference: NotRequired[float | None]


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


class Heston(TypedDict):
    type: Literal["heston"]
    v0: float
    kappa: float
    theta: float
    vol_of_vol: float
    rho: float


class Bates(TypedDict):
    type: Literal["bates"]
    v0: float
    kappa: float
    theta: float
    vol_of_vol: float
    rho: float
    intensity: float
    jump_mean: float
    jump_std: float


Regime = BlackScholes | Kou | Merton | VarianceGamma | NIG | CGMY


class RegimeSwitching(TypedDict):
    type: Literal["regime_switching"]
    regimes: Sequence[Regime]
    generator: Sequence[Sequence[float]]
    start: NotRequired[int]


Model = (
    BlackScholes
    | CEV
    | Kou
    | Merton
    | VarianceGamma
    | NIG
    | CGMY
    | LocalVol
    | Heston
    | Bates
    | RegimeSwitching
)


class LogLevel(TypedDict):
    log: float


Level = float | LogLevel


class Fixings(TypedDict):
    dates: NotRequired[Sequence[str] | None]
    calendar: NotRequired[str | None]
    frequency: NotRequired[Literal["daily", "weekly", "monthly"] | None]
    start: NotRequired[str | None]
    holidays: NotRequired[Sequence[str] | None]


class DrawdownDigital(TypedDict):
    type: Literal["drawdown_digital"]
    drawdown: Level
    maturity: NotRequired[float | str | None]
    count: NotRequired[int]
    recovery: NotRequired[bool]
    awaiting_recovery: NotRequired[bool]
    payout: NotRequired[Literal["cash", "loss"]]
    payment: NotRequired[Literal["at_event", "at_maturity", "undiscounted"]]
    observations_per_year: NotRequired[float | None]
    fixings: NotRequired[Fixings | None]
    notional: NotRequired[float]


class DrawdownInsurance(TypedDict):
    type: Literal["drawdown_insurance"]
    drawdown: Level
    maturity: NotRequired[float | str | None]
    recovery: NotRequired[bool]
    awaiting_recovery: NotRequired[bool]
    max_claims: NotRequired[int | None]
    payout: NotRequired[Literal["cash", "loss"]]
    payment: NotRequired[Literal["at_event", "at_maturity", "undiscounted"]]
    observations_per_year: NotRequired[float | None]
    fixings: NotRequired[Fixings | None]
    notional: NotRequired[float]


class Race(TypedDict):
    type: Literal["drawdown_before_drawup", "drawup_before_drawdown"]
    drawdown: Level
    drawup: Level
    maturity: NotRequired[float | str | None]
    payment: NotRequired[Literal["at_event", "at_maturity", "undiscounted"]]
    observations_per_year: NotRequired[float | None]
    fixings: NotRequired[Fixings | None]
    notional: NotRequired[float]


class Trail(TypedDict):
    amount: NotRequired[float | None]
    log: NotRequired[float | None]


class TrailingStop(TypedDict):
    type: Literal["trailing_stop"]
    trail: float | Trail
    lock: NotRequired[float | None]
    target: NotRequired[float | None]
    maturity: NotRequired[float | str | None]
    pays: NotRequired[Literal["stop", "target"]]
    payment: NotRequired[Literal["at_event", "at_maturity", "undiscounted"]]
    peak_observations_per_year: NotRequired[float | None]
    notional: NotRequired[float]


class OccupationDigital(TypedDict):
    type: Literal["occupation_digital"]
    drawdown: Level
    region: Literal[
        "price_below", "price_above", "drawdown_above", "drawdown_below", "drawup_above", "drawup_below"
    ]
    barrier: NotRequired[float | None]
    level: NotRequired[Level | None]
    time_limit: float | str
    payment: NotRequired[Literal["at_event", "undiscounted"]]
    notional: NotRequired[float]


class MaxDrawdownOption(TypedDict):
    type: Literal["max_drawdown_option"]
    kind: Literal["call", "put"]
    strike: float
    maturity: NotRequired[float | str | None]
    realized: NotRequired[float | None]
    observations_per_year: NotRequired[float | None]
    fixings: NotRequired[Fixings | None]
    notional: NotRequired[float]


class European(TypedDict):
    type: Literal["european"]
    kind: Literal["call", "put"]
    strike: float
    maturity: float | str
    notional: NotRequired[float]


Product = (
    DrawdownDigital
    | DrawdownInsurance
    | Race
    | TrailingStop
    | OccupationDigital
    | MaxDrawdownOption
    | European
)


class Numerics(TypedDict):
    tolerance: NotRequired[float]
    grid_points: NotRequired[int | None]
    method: NotRequired[Literal["auto", "simulation"]]
    seed: NotRequired[int]


class History(TypedDict):
    dates: Sequence[str]
    prices: Sequence[float]


class PriceRequest(TypedDict):
    market: Market
    model: Model
    product: Product
    numerics: NotRequired[Numerics]
    greeks: NotRequired[bool]
    history: NotRequired[History | None]


class Quote(TypedDict):
    maturity: float | str
    strike: float
    kind: NotRequired[Literal["call", "put"]]
    price: NotRequired[float | None]
    implied_vol: NotRequired[float | None]
    rate: NotRequired[float | None]


class Underlying(TypedDict):
    market: Market
    model: Model
    history: NotRequired[History | None]


class Trade(TypedDict):
    id: str | int
    underlying: str
    quantity: NotRequired[float]
    peak: NotRequired[float | None]
    trough: NotRequired[float | None]
    product: Product


class Shift(TypedDict):
    field: str
    absolute: NotRequired[float | None]
    relative: NotRequired[float | None]
    underlying: NotRequired[str | None]


class Scenario(TypedDict):
    name: str
    shifts: Sequence[Shift]


class HistoryOptions(TypedDict):
    fit: NotRequired[Literal["black_scholes", "merton", "kou", "variance_gamma", "nig"]]
    series: NotRequired[bool | Literal["all"]]
    column: NotRequired[str]
    values: NotRequired[
        Literal[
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
    ]
    capital: NotRequired[float]
    start: NotRequired[str | datetime.date]
    end: NotRequired[str | datetime.date]
    dayfirst: NotRequired[bool]
    decimal: NotRequired[Literal[".", ","]]
    yearfirst: NotRequired[bool]
    ticker: NotRequired[str]
    sheet: NotRequired[str]
    duplicates: NotRequired[Literal["first", "last", "all"]]


class ChainOptions(TypedDict):
    spot: NotRequired[float]
    date: NotRequired[str | datetime.date]
    rate: NotRequired[float]
    dividend_yield: NotRequired[float]
    max_quotes: NotRequired[int]
    max_age_days: NotRequired[int]
    kind: NotRequired[Literal["call", "put"]]
    unit: NotRequired[Literal["currency", "coin"]]
    ticker: NotRequired[str]
    sheet: NotRequired[str]
    dayfirst: NotRequired[bool]
    yearfirst: NotRequired[bool]
    decimal: NotRequired[Literal[".", ","]]
