"""Option quotes and a contract in, each model's fit and price out."""

from dataclasses import asdict
from functools import partial
from typing import Any

from pydantic import BaseModel

from app.execution.solving import Call
from app.schemas.base import Schema, described
from app.schemas.calibration import MODEL_TYPES, ModelType, ObjectiveField, QuotesField
from app.schemas.market import Market, Numerics
from app.schemas.models import AnyModel
from app.schemas.products import AnyProduct
from app.schemas.results import Method, Notice, ProblemDocument
from app.schemas.terms import History
from solvers.market.calibration.search import fitted_fields
from solvers.market.comparison import Setting, fit_and_price


class ComparisonRequest(Schema):
    """Option quotes, and a contract to price under each model that is fitted to them."""

    market: Market = described("Today's price and rates. `drift` is refused.")
    quotes: QuotesField
    objective: ObjectiveField = "implied_vol"
    product: AnyProduct
    model_types: list[ModelType] | None = described(
        "The models to compare. Left out, they are all that calibrate.",
        example=["kou", "heston"],
        default=None,
        max_length=100,
    )
    numerics: Numerics = described("The tolerance of each price, or a simulation.", default=Numerics())
    history: History | None = described("Past closes, for a product with `fixings`.", default=None)

    def calls(self) -> tuple[Call, dict[str, Call]]:
        """The check of what no one model is to blame for, and then each model's work, by its type."""
        if self.product.has_fixings:
            market, product = self.market.build_for_fixings(), self.product.build()
        else:
            market, product = self.market.build(), self.product.settled(self.market).build()
        quotes = tuple(quote.settled(self.market) for quote in self.quotes)
        history = self.history.build() if self.history else None
        setting = Setting(market, quotes, self.objective, product, self.numerics.build(), history)
        model_types = MODEL_TYPES if self.model_types is None else tuple(self.model_types)
        each = {model_type: partial(compared_document, setting, model_type) for model_type in model_types}
        return partial(checked_document, setting, model_types), each


class ComparedModel(BaseModel):
    model_type: str = described("The model's `type`.")
    model: AnyModel
    rmse: float = described("The root mean square of the fit's residuals, in the objective's unit.")
    price: float = described("The contract's price under this model.", "amount")
    error_estimate: float = described("The price's numerical error. It says nothing of the model's own.")
    converged: bool = described("Whether the fit is at a minimum and the price within its tolerance.")
    smile_vega: float | None = described(
        "The price's derivative to one shift of all the implied volatilities, with the model fitted again. "
        "If it is null, a warning says why."
    )
    smile_vega_error: float | None = described("Its absolute error estimate.")
    method: Method = described("How the price was computed.")
    warnings: list[Notice] = described("Those of the fit, of the price and of `smile_vega`.")
    implied_vols: list[float] = described("The model's smile: its implied volatility at each of `quotes`.")
    residuals: list[float] = described("The model's value less each quote's, in the objective's unit.")


class FailedModel(BaseModel):
    model_type: str = described("The model's `type`.")
    error: ProblemDocument = described("Why it has no fit or no price.")


class ComparisonResult(BaseModel):
    results: list[ComparedModel | FailedModel] = described("The best fit first, and the failures last.")
    cached: bool = described("Whether other requests' solves gave every model that has a price.")
    request_hash: str = described("The same for all requests that mean the same.")


def checked_document(setting: Setting, model_types: tuple[str, ...]) -> dict[str, Any]:
    setting.check(model_types)
    return {"model_types": model_types}


def compared_document(setting: Setting, model_type: str) -> dict[str, Any]:
    found = fit_and_price(setting, model_type)
    return vars(found) | {
        "model": {"type": model_type, **fitted_fields(found.model)},
        "converged": bool(found.converged),
        "method": {"name": found.method.name, **found.method.details},
        "warnings": [asdict(notice) for notice in found.warnings],
    }
