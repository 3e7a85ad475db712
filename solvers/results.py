"""What the solvers return."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field

from drawdown_pricer.display.views import PriceView, QuantityView


@dataclass(frozen=True)
class Notice:
    """A warning that comes with a result. Programs read `code`, people read `message`."""

    code: str
    message: str


@dataclass(frozen=True)
class Method:
    """How a result was computed. `details` holds sizes, such as the grids and the number of Laplace nodes.

    Programs read them by name. So a method that stands in for another keeps its sizes, as 0 or empty.
    """

    name: str
    details: Mapping[str, int | float | list[int]] = field(default_factory=dict)


@dataclass(frozen=True)
class Greeks:
    """Sensitivities per unit change, or their error estimates. None marks one that a warning explains."""

    delta: float | None
    gamma: float | None
    theta: float | None
    rho: float | None
    vega: float | None
    parameters: Mapping[str, float | None]


@dataclass(frozen=True)
class TradeState:
    """What a replay of history found. `claims` are dates, and `realized` the worst drawdown at a fixing."""

    peak: float | None
    trough: float | None
    claims: tuple[datetime.date, ...]
    awaiting_recovery: bool
    realized: float
    is_live: bool


@dataclass(frozen=True)
class Probabilities:
    """Of a trailing stop's ends, undiscounted. `error` is the error estimate of each."""

    stop: float
    target: float
    neither: float
    error: float


@dataclass(frozen=True, repr=False)
class Valuation(PriceView):
    """A price. `extras` holds what only some products have, such as `fair_premium`."""

    price: float
    error_estimate: float
    converged: bool
    method: Method
    warnings: tuple[Notice, ...] = ()
    extras: Mapping[str, float | None] = field(default_factory=dict)
    greeks: Greeks | None = None
    greek_errors: Greeks | None = None
    state: TradeState | None = None
    probabilities: Probabilities | None = None


@dataclass(frozen=True, repr=False)
class QuantityValue(QuantityView):
    """One of the paper's Laplace-domain quantities."""

    value: complex
    error_estimate: float
    converged: bool
    method: Method
    warnings: tuple[Notice, ...] = ()
