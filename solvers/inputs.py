"""The parts of a request that are neither model nor contract."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, Self

from solvers.curves import Curve, StepFunction, aged, forwards, pillar_values
from solvers.dividends import Dividend, dividend_drops
from solvers.errors import Unpriceable, require, require_between
from solvers.features import Feature
from solvers.lazy import cached_property
from solvers.times import SAME_TIME, Day, read_day, years_until
from solvers.typecheck import Checked

MAX_GRID_POINTS = 1024
MIN_TOLERANCE, MAX_TOLERANCE = 1e-10, 0.1
MIN_LOG_LEVEL, MAX_LOG_LEVEL = 1e-6, 50.0
MIN_PRICE, MAX_PRICE = 1e-30, 1e30
MIN_TIME, MAX_TIME = 1e-6, 100.0
MAX_RATE = 5.0
MAX_SEED = 2**32 - 1

MethodChoice = Literal["auto", "simulation"]


@dataclass(frozen=True)
class Market(Checked):
    """Today's price and rates, and the running extremes of a contract that has already started.

    With `date`, the valuation date, any time may be a date. Only between fixings can spot be past an extreme.
    """

    spot: float
    rate: float | Curve = 0.0
    dividend_yield: float | Curve = 0.0
    peak: float | None = None
    trough: float | None = None
    drift: float | None = None
    date: Day | None = None
    dividends: Sequence[Dividend] = ()
    field_prefix = "market."

    def __post_init__(self) -> None:
        for name in ("spot", "peak", "trough"):
            if (value := getattr(self, name)) is not None:
                require_price(value, f"market.{name}")
        if self.date is None:
            self.require_spot_within_extremes()
        else:
            object.__setattr__(self, "date", read_day(self.date, "market.date"))
        for field, value in self.rate_values.items():
            require_between(value, -MAX_RATE, MAX_RATE, field, "an annual decimal: 5% is 0.05")
        if not self.is_flat:
            for name in ("rate", "dividend_yield"):
                steepest = max(forwards(getattr(self, name), self.date, f"market.{name}").values, key=abs)
                require_between(
                    steepest, -MAX_RATE, MAX_RATE, f"market.{name}", "as a forward rate between pillars"
                )
            self.dividend_drops()

    def require_spot_within_extremes(self) -> None:
        require(
            self.peak is None or self.peak >= self.spot,
            "market.peak",
            "The peak is the highest price so far, so it cannot be below spot. Raise it or leave it out.",
        )
        require(
            self.trough is None or self.trough <= self.spot,
            "market.trough",
            "The trough is the lowest price so far, so it cannot be above spot. Lower it or leave it out.",
        )

    @property
    def is_flat(self) -> bool:
        return not (isinstance(self.rate, Curve) or isinstance(self.dividend_yield, Curve) or self.dividends)

    @property
    def rate_values(self) -> dict[str, float]:
        """Every rate and yield, by its path."""
        values = pillar_values(self.rate, "market.rate") | pillar_values(
            self.dividend_yield, "market.dividend_yield"
        )
        return values if self.drift is None else values | {"market.drift": self.drift}

    @cached_property
    def forward_rates(self) -> StepFunction:
        return forwards(self.rate, self.date, "market.rate")

    @cached_property
    def forward_growth(self) -> StepFunction:
        """The g in E[S(t)] = spot · exp(∫ g dt), before any discrete dividend."""
        if self.drift is not None:
            return StepFunction((self.drift,))
        return self.forward_rates - forwards(self.dividend_yield, self.date, "market.dividend_yield")

    @property
    def growth(self) -> float:
        """Today's `forward_growth`. Models use this alone, and its later changes are added for them."""
        if isinstance(self.rate, Curve) or isinstance(self.dividend_yield, Curve):
            return self.forward_growth.values[0]
        return self.rate - self.dividend_yield if self.drift is None else self.drift

    @property
    def fastest_rate(self) -> float:
        """The largest size of any forward rate or growth."""
        if not isinstance(self.rate, Curve) and not isinstance(self.dividend_yield, Curve):
            return max(abs(self.rate), abs(self.growth))
        return max(map(abs, self.forward_rates.values + self.forward_growth.values))

    def discount(self, years: float) -> float:
        return math.exp(-self.zero_rate(years) * years)

    def zero_rate(self, years: float) -> float:
        return (
            float(self.forward_rates.integral(years)) / years if isinstance(self.rate, Curve) else self.rate
        )

    def log_forward(self, years: float) -> float:
        """ln(E[S] / spot), with the dividends up to and including that time paid."""
        drops = sum(drop for time, drop in self.dividend_drops() if time <= years + SAME_TIME)
        return float(self.forward_growth.integral(years)) - drops

    def dividend_drops(self) -> tuple[tuple[float, float], ...]:
        """The times of the dividends to come, in order, each with the fall of the log price then."""
        return (
            dividend_drops(self.dividends, self.date, self.spot, self.forward_growth)
            if self.dividends
            else ()
        )

    def aged(self, years: float) -> Self:
        """This market after some time has passed, with spot and the forward rates held."""
        if self.is_flat:
            return self
        # Those that are past stay so, even if time is turned back.
        ahead = [(years_until(each.time, self.date, ""), each) for each in self.dividends]
        dividends = [replace(each, time=time - years) for time, each in ahead if time > SAME_TIME]
        rate, dividend_yield = (aged(curve, self.date, years) for curve in (self.rate, self.dividend_yield))
        return replace(self, rate=rate, dividend_yield=dividend_yield, dividends=dividends)

    @property
    def log_peak(self) -> float:
        return 0.0 if self.peak is None else self.log_of(self.peak)

    @property
    def log_trough(self) -> float:
        return 0.0 if self.trough is None else self.log_of(self.trough)

    def log_of(self, price: float) -> float:
        """A price in the solvers' coordinate, x = ln(price / spot)."""
        return math.log(price / self.spot)


@dataclass(frozen=True)
class Numerics(Checked):
    tolerance: float = 1e-5
    grid_points: int | None = None
    method: MethodChoice = "auto"
    seed: int = 0
    field_prefix = "numerics."

    def __post_init__(self) -> None:
        require_between(self.tolerance, MIN_TOLERANCE, MAX_TOLERANCE, "numerics.tolerance")
        if self.grid_points is not None:
            require_between(self.grid_points, 2, MAX_GRID_POINTS, "numerics.grid_points")
            require(
                self.method == "auto",
                "numerics.grid_points",
                "A simulation has no grid. Leave out grid_points or method.",
            )
            require(
                self.seed == 0,
                "numerics.seed",
                "The paper's chain draws no random numbers. Leave out seed or grid_points.",
            )
        require(0 <= self.seed <= MAX_SEED, "numerics.seed", f"Must be a whole number from 0 to {MAX_SEED}.")

    @property
    def features(self) -> Feature:
        if self.method == "simulation":
            return Feature.SIMULATION
        return Feature.AUTO if self.grid_points is None else Feature.FIXED_GRID


DEFAULT_NUMERICS = Numerics()


@dataclass(frozen=True)
class Log:
    """A level given as a distance in log price, as the paper does, instead of as a fraction of the price."""

    log: float


Level = float | Log


@dataclass(frozen=True)
class Amount:
    """A distance in the currency of spot."""

    amount: float


def fall(level: Level, field: str, hint: str = "") -> float:
    """The log distance of a drawdown: 0.25 is a fall to 75% of the peak. `hint` is added to a refusal."""
    if isinstance(level, Log):
        return _checked_distance(level.log, f"{field}.log")
    if 1 < level < 100:
        message = f"A drawdown is a fraction of the peak: for {level:g}%, write {level / 100:g}. {hint}"
        raise Unpriceable(field, message.strip())
    if not 0 < level < 1:
        message = f"A drawdown is a fraction above 0 and below 1: for 25%, write 0.25. {hint}"
        raise Unpriceable(field, message.strip())
    return _checked_distance(-math.log1p(-level), field)


def rise(level: Level, field: str) -> float:
    """The log distance of a drawup: 0.3 is a rise to 130% of the trough."""
    if isinstance(level, Log):
        return _checked_distance(level.log, f"{field}.log")
    require(level > 0, field, "A drawup is a fraction above 0: for 30%, write 0.3.")
    return _checked_distance(math.log1p(level), field)


def has_reached(distance: float, trigger: float) -> bool:
    """Whether a log distance is at its trigger. 75 from 100 is a 25% drawdown, however logarithms round."""
    return bool(distance >= trigger - 1e-14 * max(1.0, trigger))


def require_fraction(value: float, field: str) -> None:
    hint = f"for {value:g}%, write {value / 100:g}" if 1 <= value < 100 else "for 25%, write 0.25"
    require(0 <= value < 1, field, f"A drawdown is a fraction of the peak, from 0 to below 1: {hint}.")


def require_price(value: float, field: str) -> None:
    require_between(value, MIN_PRICE, MAX_PRICE, field, "a price above 0")


def require_time(value: float, field: str) -> None:
    require_between(value, MIN_TIME, MAX_TIME, field, "years: six months is 0.5")


def _checked_distance(distance: float, field: str) -> float:
    require_between(distance, MIN_LOG_LEVEL, MAX_LOG_LEVEL, field, "as a distance in log price")
    return distance
