"""Whole requests. Each turns into the solver call that answers it, with every default spelled out."""

from functools import partial
from typing import Annotated, ClassVar, Self

from pydantic import SkipValidation

import solvers
from app import limits
from app.execution.solving import Call, price_document, quantity_document, risk_document
from app.schemas.base import Flag, Number, ObservationsPerYear, Schema, Time, described
from app.schemas.market import Market, Numerics
from app.schemas.models import AnyModel
from app.schemas.products import AnyProduct
from app.schemas.quantities import AnyQuantity
from app.schemas.terms import FixingsField, History
from solvers.models.base import Model
from solvers.times import read_time

NumericsField = Annotated[Numerics, described("The tolerance, and a simulation or a fixed grid.")]


class SolveRequest(Schema):
    market: Market = described("Today's price and rates.")
    model: AnyModel

    def call(self) -> Call:
        """The work that answers this request. Requests that mean the same give calls with equal arguments."""
        raise NotImplementedError

    def setting(self) -> tuple[solvers.Market, Model]:
        """The solver's market and model."""
        return self.market.build(), self.model.settled(self.market.spot).build()


class PriceRequest(SolveRequest):
    """A contract, and the market and model to price it in."""

    product: AnyProduct
    numerics: NumericsField = Numerics()
    greeks: Flag = described("Whether to add the Greeks and their error estimates.", default=False)
    history: History | None = described("Past closes, for a product with `fixings`.", default=None)
    #: Set where spot has been shifted, as along a grid's axis. A private attribute would slow every request.
    _shifted_from: ClassVar[float | None] = None

    def call(self) -> Call:
        return self.call_in(*self.setting())

    def shifted_from(self, spot: float) -> Self:
        """This request, as one whose spot has moved from `spot` and whose fixings have not."""
        return self.model_copy(update={"_shifted_from": spot})

    def call_in(self, market: solvers.Market, model: Model) -> Call:
        """The same, where its `setting` is already built."""
        numerics, history = self.numerics.build(), self.history.build() if self.history else None
        if not self.product.has_fixings:
            product, shifted_from = self.product.settled(self.market).build(), None
        else:
            market, product, shifted_from = (
                self.market.build_for_fixings(),
                self.product.build(),
                self._shifted_from,
            )
        task = solvers.PricingTask(market, model, product, numerics, self.greeks, history, shifted_from)
        return partial(price_document, task)


class QuantityRequest(SolveRequest):
    """One of the paper's Laplace-domain quantities."""

    quantity: AnyQuantity
    numerics: NumericsField = Numerics()

    def call(self) -> Call:
        return partial(quantity_document, *self.setting(), self.quantity.build(), self.numerics.build())


class RiskRequest(SolveRequest):
    """The law of the largest fraction 1 − S/peak until the horizon, with today's, and time under water."""

    horizon: Time | None = described(
        "How far to look ahead: years, a tenor or a date. Needed unless `fixings` lists dates.",
        "years",
        1,
        default=None,
    )
    confidence: list[Number] = described(
        "The probabilities at which to give quantiles: 95% is 0.95.",
        "probability",
        [0.95, 0.99],
        default=[0.95, 0.99],
        max_length=limits.CONFIDENCE_LEVELS,
    )
    drawdowns: list[Number] | None = described(
        "The drawdowns, as fractions, whose probabilities to give. Left out, there are enough to plot.",
        "fraction",
        [0.1, 0.2, 0.3],
        default=None,
        max_length=limits.RISK_DRAWDOWNS,
    )
    under_water: list[Time] | None = described(
        "Durations, as years or tenors. For each, the answer has the probability of a spell below the peak "
        "that long.",
        "years",
        [0.25, 0.5],
        default=None,
        max_length=limits.RISK_DURATIONS,
    )
    observations_per_year: ObservationsPerYear = None
    fixings: FixingsField = None
    numerics: NumericsField = Numerics()

    def call(self) -> Call:
        market, model = self.setting()
        durations = (read_time(each, f"under_water.{i}") for i, each in enumerate(self.under_water or ()))
        return partial(
            risk_document,
            market if self.fixings is None else self.market.build_for_fixings(),
            model,
            None if self.horizon is None else read_time(self.horizon, "horizon"),
            tuple(self.confidence),
            None if self.drawdowns is None else tuple(self.drawdowns),
            self.observations_per_year,
            self.numerics.build(),
            self.fixings and self.fixings.build(),
            None if self.under_water is None else tuple(durations),
        )


class BatchRequest(Schema):
    """Many price requests. Each is checked by itself, so that a bad one does not lose the others."""

    requests: list[SkipValidation[PriceRequest]] = described("The price requests.", max_length=limits.ITEMS)
