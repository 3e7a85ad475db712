"""One schema a model. Each joins `AnyModel` by deriving from `ModelSchema`, in the order written here."""

from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field

import solvers
from app.schemas.base import Integer, Number, Schema, described
from app.schemas.terms import NumberOrCurve
from app.schemas.unions import ANY_VARIANT
from solvers.models.base import Model
from solvers.models.local_vol import MAX_TABLE_POINTS
from solvers.models.regime_switching import MAX_REGIMES

Sigma = Annotated[Number, described("Volatility, an annual decimal: 20% is 0.2.", "volatility", 0.2)]
Beta = Annotated[
    Number,
    described("Elasticity, with no unit: volatility is sigma · (S / reference)^beta.", "number", -0.25),
]
IntensityBeta = Annotated[
    Number,
    described(
        "Elasticity, with no unit: the jump rate is intensity · (S / reference)^intensity_beta.", "number", 0
    ),
]
Intensity = Annotated[Number, described("Jumps a year.", "per_year", 0.5)]
JumpMean = Annotated[Number, described("The mean jump, in log price.", "log_price", -0.1)]
JumpStd = Annotated[Number, described("The standard deviation of a jump, in log price.", "log_price", 0.15)]
Reference = Annotated[
    Number | None,
    described("The price at which volatility is `sigma`. Left out, it is `spot`.", "price", 100),
]


class ModelSchema(Schema):
    def settled(self, spot: float) -> Self:
        """This model with the defaults that depend on spot spelled out."""
        return self


class LevySchema(ModelSchema):
    """A model that can be independent of the price, and so can be a `Regime`."""


class ElasticSchema(ModelSchema):
    """A model with a `reference` price."""

    def settled(self, spot: float) -> Self:
        return self.model_copy(update={"reference": spot}) if self.__dict__["reference"] is None else self


class BlackScholes(LevySchema, title="Black–Scholes"):
    """Constant volatility and no jumps."""

    type: Literal["black_scholes"]
    sigma: NumberOrCurve = described(
        "Volatility, an annual decimal: 20% is 0.2. Or a curve of implied ones.", "volatility", 0.2
    )

    def build(self) -> Model:
        return solvers.BlackScholes(**self.arguments())


class CEV(ElasticSchema, title="CEV"):
    """Constant elasticity of variance: volatility is a power of the price."""

    type: Literal["cev"]
    sigma: Sigma
    beta: Beta
    reference: Reference = None

    def build(self) -> Model:
        return solvers.CEV(**self.arguments())


class Kou(ElasticSchema, LevySchema, title="Kou"):
    """A diffusion with double-exponential jumps in log price: the paper's DEJD."""

    type: Literal["kou"]
    sigma: Sigma
    intensity: Number = described("Jumps a year.", "per_year", 3)
    p_up: Number = described("The probability that a jump is upward.", "probability", 0.3)
    eta_up: Number = described("1 / the mean upward jump in log price. Above 1.", "number", 25)
    eta_down: Number = described("1 / the mean downward jump in log price.", "number", 15)
    beta: Beta = 0.0
    intensity_beta: IntensityBeta = 0.0
    reference: Reference = None

    def build(self) -> Model:
        return solvers.Kou(**self.arguments())


class Merton(ElasticSchema, LevySchema, title="Merton"):
    """A diffusion with normal jumps in log price."""

    type: Literal["merton"]
    sigma: Sigma
    intensity: Intensity
    jump_mean: JumpMean
    jump_std: JumpStd
    beta: Beta = 0.0
    intensity_beta: IntensityBeta = 0.0
    reference: Reference = None

    def build(self) -> Model:
        return solvers.Merton(**self.arguments())


class VarianceGamma(LevySchema, title="Variance gamma"):
    """Brownian motion with drift, run on a gamma clock."""

    type: Literal["variance_gamma"]
    sigma: Sigma
    nu: Number = described("The variance of the clock after one year, in years.", "number", 0.2)
    theta: Number = described("The drift on that clock, in log price a year: the skew.", "number", -0.14)

    def build(self) -> Model:
        return solvers.VarianceGamma(**self.arguments())


class NIG(LevySchema, title="NIG"):
    """The normal inverse Gaussian process."""

    type: Literal["nig"]
    alpha: Number = described("The decay of the tails, per unit of log price. Above beta + 1.", "number", 15)
    beta: Number = described("The skew, per unit of log price. Between −alpha and alpha − 1.", "number", -5)
    delta: Number = described("The scale, in log price a year.", "number", 0.5)

    def build(self) -> Model:
        return solvers.NIG(**self.arguments())


class CGMY(LevySchema, title="CGMY"):
    """Tempered stable jumps, with density c · exp(−g·|x|) / |x|^(1+y) downward, and m for g upward."""

    type: Literal["cgmy"]
    c: Number = described("The activity of jumps, a year.", "number", 1)
    g: Number = described("The decay of downward jumps, per unit of log price.", "number", 8)
    m: Number = described("The decay of upward jumps, per unit of log price. Above 1.", "number", 15)
    y: Number = described("The weight of small jumps, with no unit: at least 0 and below 2.", "number", 0.5)

    def build(self) -> Model:
        return solvers.CGMY(**self.arguments())


class LocalVol(ModelSchema, title="Local volatility"):
    """A table of volatilities: linear in log price between its points, and flat outside them."""

    type: Literal["local_vol"]
    prices: list[Number] = described(
        "Prices, ascending.", "price", [70, 100, 130], max_length=MAX_TABLE_POINTS
    )
    vols: list[Number] = described(
        "The volatility at each price, an annual decimal.",
        "volatility",
        [0.3, 0.2, 0.17],
        max_length=MAX_TABLE_POINTS,
    )

    def build(self) -> Model:
        return solvers.LocalVol(self.prices, self.vols)


class VarianceSchema(ModelSchema):
    """A model with dv = kappa·(theta − v) dt + vol_of_vol·√v dW."""

    type: str
    v0: Number = described("Today's variance, a year: a volatility of 20% is 0.04.", "number", 0.04)
    kappa: Number = described("The rate at which the variance reverts to `theta`, a year.", "per_year", 2)
    theta: Number = described("The long-run variance, a year: a volatility of 20% is 0.04.", "number", 0.04)
    vol_of_vol: Number = described("The volatility of the variance, a decimal. It may be 0.", "number", 0.3)
    rho: Number = described("The correlation of the variance with the price, from −1 to 1.", "number", -0.7)


class Heston(VarianceSchema, title="Heston"):
    """Stochastic volatility: dv = kappa·(theta − v) dt + vol_of_vol·√v dW."""

    type: Literal["heston"]

    def build(self) -> Model:
        return solvers.Heston(**self.arguments())


class Bates(VarianceSchema, title="Bates"):
    """Heston's stochastic volatility, with Merton's normal jumps in log price."""

    type: Literal["bates"]
    intensity: Intensity
    jump_mean: JumpMean
    jump_std: JumpStd

    def build(self) -> Model:
        return solvers.Bates(**self.arguments())


Regime = Annotated[LevySchema, ANY_VARIANT]


class RegimeSwitching(ModelSchema, title="Regime switching"):
    """Models that take turns, as a Markov chain of regimes dictates."""

    # Built at its first use, when the schemas below it can be regimes too.
    model_config = ConfigDict(defer_build=True)

    type: Literal["regime_switching"]
    regimes: list[Regime] = described(
        "The model in each regime. None may depend on the price.",
        example=[{"type": "black_scholes", "sigma": 0.15}, {"type": "black_scholes", "sigma": 0.35}],
        max_length=MAX_REGIMES,
    )
    generator: list[Annotated[list[Number], Field(max_length=MAX_REGIMES)]] = described(
        "Switches a year, from the row's regime to the column's. Each row sums to 0.",
        "per_year",
        [[-0.5, 0.5], [2, -2]],
        max_length=MAX_REGIMES,
    )
    start: Integer = described("The regime in force today, as an index from 0.", "count", 0, default=0)

    def build(self) -> Model:
        regimes = []
        for index, regime in enumerate(self.regimes):
            try:
                regimes.append(regime.build())
            except solvers.Unpriceable as error:
                field = f"model.regimes.{index}{error.field.removeprefix('model')}"
                raise solvers.Unpriceable(field, error.message) from None
        return solvers.RegimeSwitching(regimes, self.generator, self.start)

    def settled(self, spot: float) -> Self:
        return self.model_copy(update={"regimes": [regime.settled(spot) for regime in self.regimes]})


AnyModel = Annotated[ModelSchema, ANY_VARIANT, Field(description="How the price moves.")]
