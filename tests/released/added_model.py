"""Prices under the model of the released docs/adding-a-model.md, and prints the results as JSON.

Both blocks are verbatim. The schema was written inside `app.schemas.models`, so it gets that module's names.
"""

import json
from typing import Literal

import solvers
from app.schemas.models import ModelSchema, Number, Sigma, described

# isort: split
from dataclasses import dataclass

import numpy as np

from solvers.arrays import Real
from solvers.inputs import Market, require_price
from solvers.models.base import Model, require_volatility
from solvers.models.process import FLOOR, Dynamics, Process


@dataclass(frozen=True)
class Displaced(Model):
    sigma: float
    shift: float

    def __post_init__(self) -> None:
        require_volatility(self.sigma)
        require_price(self.shift, "model.shift")

    def process(self, market: Market) -> Process:
        def variance(x: Real) -> Real:
            return (self.sigma * (1 + self.shift / market.spot * np.exp(-x))) ** 2

        return Process((Dynamics.of_price(market.growth, variance, None),), floor=FLOOR, reaches_zero=True)


class DisplacedSchema(ModelSchema, title="Displaced diffusion"):
    """The price plus a constant is lognormal."""

    type: Literal["displaced"]
    sigma: Sigma
    shift: Number = described("The constant, in the price's currency.", "price", 20)

    def build(self) -> Model:
        return Displaced(**self.arguments())


model = DisplacedSchema(type="displaced", sigma=0.2, shift=20).build()
market = solvers.Market(spot=100, rate=0.05, dividend_yield=0.02)
products = {
    "digital": solvers.DrawdownDigital(drawdown=0.2, maturity=1),
    "daily digital": solvers.DrawdownDigital(drawdown=0.2, maturity=0.25, observations_per_year=252),
    "insurance": solvers.DrawdownInsurance(drawdown=0.25, maturity=1),
    "race": solvers.DrawdownBeforeDrawup(drawdown=0.2, drawup=0.3, maturity=1),
    "occupation": solvers.OccupationDigital(drawdown=0.2, region="drawdown_above", level=0.1, time_limit=0.2),
}
prices = {name: solvers.price(market, model, product) for name, product in products.items()}
call = solvers.European(kind="call", strike=100, maturity=1)
prices["call"] = solvers.price(solvers.Market(spot=100), model, call, greeks=True)

results = {name: (each.price, each.error_estimate, each.converged) for name, each in prices.items()}
results["delta"] = (prices["call"].greeks.delta, prices["call"].greek_errors.delta, True)
print(json.dumps(results))
