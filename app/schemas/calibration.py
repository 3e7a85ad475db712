"""Option quotes in, a model out."""

from dataclasses import asdict, replace
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BaseModel

import solvers
from app.execution.solving import Call
from app.schemas.base import Number, Schema, Time, described
from app.schemas.market import Market
from app.schemas.models import AnyModel, ModelSchema
from app.schemas.results import Notice
from app.schemas.unions import tags, variants
from solvers.market import calibration
from solvers.market.calibration import MAX_MATURITIES, MAX_QUOTES, Objective
from solvers.products.european import OptionKind

#: A model with no schema could be fitted, but not sent back.
MODEL_TYPES = tuple(
    tag for each in variants(ModelSchema) for tag in tags(each) if tag in calibration.FAMILIES
)
if TYPE_CHECKING:
    ModelType = str
else:
    ModelType = Literal[MODEL_TYPES]


class Quote(Schema):
    """A European option, with either its price or its implied volatility."""

    maturity: Time = described("The expiry: years, a tenor or a date.", "years", 0.5)
    strike: Number = described("The strike, in the unit of `spot`.", "price", 100)
    kind: OptionKind = described("Which option the price is for.", default="call")
    price: Number | None = described(
        "The option's price, in the unit of `spot`.", "amount", 6.3, default=None
    )
    implied_vol: Number | None = described(
        "Its Black–Scholes volatility, an annual decimal: 20% is 0.2.", "volatility", 0.2, default=None
    )
    rate: Number | None = described(
        "The zero rate to this maturity, compounded continuously. Left out, it is `market.rate`.",
        "annual_rate",
        0.05,
        default=None,
    )

    def settled(self, market: Market) -> calibration.Quote:
        """With a flat rate spelled out, so that requests that mean the same are equal."""
        quote = calibration.Quote(**self.arguments())
        return (
            replace(quote, rate=market.rate)
            if quote.rate is None and isinstance(market.rate, float)
            else quote
        )


QuotesField = Annotated[
    list[Quote],
    described(
        f"The options: at least one for each parameter, in at most {MAX_MATURITIES} maturities.",
        max_length=MAX_QUOTES,
    ),
]
ObjectiveField = Annotated[Objective, described("Whose squared differences to minimise.")]


class CalibrationRequest(Schema):
    """Option quotes, and the type of model to fit to them."""

    market: Market = described("Today's price and rates. `drift` is refused.")
    model_type: ModelType = described("The model to fit. No starting point is needed.", example="kou")
    quotes: QuotesField
    objective: ObjectiveField = "implied_vol"

    def call(self) -> Call:
        quotes = tuple(quote.settled(self.market) for quote in self.quotes)
        return partial(calibration_document, self.market.build(), self.model_type, quotes, self.objective)


class SmilePoint(BaseModel):
    maturity: float = described("The quote's, in years.", "years")
    strike: float = described("The quote's.", "price")
    quoted_vol: float | None = described("Its implied volatility. Null if its price has none.", "volatility")
    model_vol: float | None = described("The model's.", "volatility")


class CalibrationResult(BaseModel):
    model: AnyModel
    market: Market = described("The request's market. It and `model` go into `/v1/price` unchanged.")
    rmse: float = described("The root mean square of the residuals, in the objective's unit.")
    converged: bool = described("Whether the model is at a minimum. How close the fit is, `rmse` says.")
    residuals: list[float] = described("The model's value less the quote's, in the order of `quotes`.")
    smile: list[SmilePoint] = described("One for each of `quotes`, to draw.")
    warnings: list[Notice] = described("What to know before using the model.")
    cached: bool = described("Whether another request's search gave it.")
    request_hash: str = described("The same for all requests that mean the same.")


def calibration_document(
    market: solvers.Market,
    model_type: str,
    quotes: tuple[calibration.Quote, ...],
    objective: Objective,
) -> dict[str, Any]:
    found = calibration.calibrate(market, model_type, quotes, objective)
    return {
        "model": {"type": model_type, **found.parameters},
        "rmse": found.rmse,
        "converged": found.converged,
        "residuals": list(found.residuals),
        "smile": [point._asdict() for point in found.smile],
        "warnings": [asdict(notice) for notice in found.warnings],
    }
