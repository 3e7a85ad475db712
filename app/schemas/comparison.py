"""Option quotes and a contract in, each model's fit and price out."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import partial
from typing import Any

from pydantic import BaseModel

import solvers
from app.execution.solving import Call
from app.schemas.base import Schema, described
from app.schemas.calibration import MODEL_TYPES, ModelType, ObjectiveField, QuotesField
from app.schemas.market import Market, Numerics
from app.schemas.models import AnyModel
from app.schemas.products import AnyProduct
from app.schemas.results import Method, Notice, ProblemDocument
from app.schemas.terms import History
from solvers.market.calibration import Objective
from solvers.market.calibration.search import fitted_fields
from solvers.market.comparison import Fit, Setting, fit_of, price_under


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

    @property
    def types(self) -> tuple[str, ...]:
        return MODEL_TYPES if self.model_types is None else tuple(self.model_types)

    def setting(self) -> Setting:
        if self.product.has_fixings:
            market, product = self.market.build_for_fixings(), self.product.build()
        else:
            market, product = self.market.build(), self.product.settled(self.market).build()
        quotes = tuple(quote.settled(self.market) for quote in self.quotes)
        history = self.history.build() if self.history else None
        return Setting(market, quotes, self.objective, product, self.numerics.build(), history)


class ComparedModel(BaseModel):
    model_type: str = described("The model's `type`.")
    model: AnyModel
    rmse: float = described("The root mean square of the fit's residuals, in the objective's unit.")
    price: float = described("The contract's price under this model.", "amount")
    error_estimate: float = described("The price's numerical error. It says nothing of the model's own.")
    converged: bool = described("Whether the fit is at a minimum and the price within its tolerance.")
    fit_converged: bool = described("Whether the fit alone is at a minimum.")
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


def fit_call(setting: Setting, model_type: str) -> Call:
    """With nothing of the contract, not even its extremes, so that all contracts share one cached fit."""
    market = replace(setting.market, peak=None, trough=None)
    return partial(fit_document, market, model_type, setting.quotes, setting.objective)


def fit_document(
    market: solvers.Market, model_type: str, quotes: Sequence[solvers.Quote], objective: Objective
) -> dict[str, Any]:
    return vars(fit_of(market, model_type, quotes, objective))


def compared_document(setting: Setting, model_type: str, fit: dict[str, Any]) -> dict[str, Any]:
    found = price_under(setting, model_type, Fit(**fit))
    return vars(found) | {
        "model": {"type": model_type, **fitted_fields(found.model)},
        "converged": bool(found.converged),
        "method": {"name": found.method.name, **found.method.details},
        "warnings": [asdict(notice) for notice in found.warnings],
    }
