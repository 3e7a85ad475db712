"""The parts of a request that are neither model nor contract."""

from functools import lru_cache
from typing import Self

import solvers
from app.schemas.base import Day, Integer, Number, Schema, described
from app.schemas.terms import Dividend, NumberOrCurve
from solvers.dividends import MAX_DIVIDENDS
from solvers.inputs import MAX_GRID_POINTS, MAX_SEED, MethodChoice


class Market(Schema):
    """Today's price and rates, and the running extremes of a contract that has already started."""

    spot: Number = described("The price today, in any currency.", "price", 100)
    rate: NumberOrCurve = described(
        "The interest rate, an annual decimal, compounded continuously. Or a curve.",
        "annual_rate",
        0.05,
        default=0.0,
    )
    dividend_yield: NumberOrCurve = described(
        "The dividend yield, an annual decimal, compounded continuously. Or a curve.",
        "annual_rate",
        0.02,
        default=0.0,
    )
    peak: Number | None = described(
        "The highest price since the contract started. Left out, it is `spot`.", "price", 110, default=None
    )
    trough: Number | None = described(
        "The lowest price since the contract started. Left out, it is `spot`.", "price", 90, default=None
    )
    drift: Number | None = described(
        "Real-world growth, an annual decimal: E[S(t)] = spot · exp(drift · t). `rate` still discounts. "
        "Left out, it is `rate` − `dividend_yield`.",
        "annual_rate",
        0.07,
        default=None,
    )
    date: Day | None = described(
        "The valuation date. With it, any time may be a date, and years are days over 365.",
        example="2026-01-02",
        default=None,
    )
    dividends: list[Dividend] = described(
        "Discrete dividends, on top of `dividend_yield` or `drift`.", default=[], max_length=MAX_DIVIDENDS
    )

    def build(self) -> solvers.Market:
        """With the extremes spelled out, so that requests that mean the same are equal."""
        arguments = self.arguments()
        arguments["peak"], arguments["trough"] = self.extremes()
        return solvers.Market(**arguments)

    def build_for_fixings(self) -> solvers.Market:
        """Spot is no fixing, so an extreme that is left out does not simply default to it."""
        if self.date is None:
            raise solvers.Unpriceable(
                "market.date", 'Fixings need the valuation date. Give it, as in "2026-01-30".'
            )
        return solvers.Market(**self.arguments())

    def extremes(self) -> tuple[float, float]:
        """The peak and the trough, with their defaults."""
        return (
            self.spot if self.peak is None else self.peak,
            self.spot if self.trough is None else self.trough,
        )

    def settled(self) -> Self:
        """This market with its extremes spelled out, so that spot can move alone."""
        peak, trough = self.extremes()
        return self.model_copy(update={"peak": peak, "trough": trough})


class Numerics(Schema):
    """How accurately to solve."""

    tolerance: Number = described(
        "`converged` means `error_estimate` ≤ tolerance · max(notional, price).", "number", 1e-5, default=1e-5
    )
    grid_points: Integer | None = described(
        "Use the paper's chain with this many steps to a drawdown (its N_x) and no extrapolation, to study "
        f"or reproduce its tables. At most {MAX_GRID_POINTS}.",
        "count",
        40,
        default=None,
    )
    method: MethodChoice = described(
        "`auto` takes the best method, and simulates only if no other solves the request. "
        "`simulation` is a second opinion: it usually reaches a tolerance of 0.01.",
        default="auto",
    )
    seed: Integer = described(
        f"Chooses a simulation's paths. The same seed gives the same answer. From 0 to {MAX_SEED}.",
        "count",
        1,
        default=0,
    )

    def build(self) -> solvers.Numerics:
        return _numerics(self.tolerance, self.grid_points, self.method, self.seed)


#: Nearly every request has one of a few.
_numerics = lru_cache(maxsize=16)(solvers.Numerics)
