"""Curves, dividends, fixings and past closes: what dates a request."""

from typing import Annotated

from pydantic import Tag

import solvers
from app.schemas.base import BY_SHAPE, OBJECT_TAG, SCALAR_TAG, Day, Number, Schema, Time, described
from solvers.curves import MAX_PILLARS
from solvers.fixings import MAX_FIXINGS, Frequency


class Curve(Schema):
    """Zero rates, or implied volatilities. rate · time, or volatility² · time, is linear between pillars."""

    times: list[Time] = described(
        "The pillars, ascending: years, tenors or dates.", "years", [0.25, 1, 2], max_length=MAX_PILLARS
    )
    values: list[Number] = described(
        "An annual decimal for each. Past the last, the last slope holds.",
        "annual_rate",
        [0.043, 0.041, 0.039],
        max_length=MAX_PILLARS,
    )

    def build(self) -> solvers.Curve:
        return solvers.Curve(**self.arguments())


NumberOrCurve = Annotated[Annotated[Number, Tag(SCALAR_TAG)] | Annotated[Curve, Tag(OBJECT_TAG)], BY_SHAPE]


class Dividend(Schema):
    """A drop of the price, before that day's fixing. Give `amount` or `fraction`."""

    time: Time = described("When: years, a tenor or a date. One up to today is ignored.", "years", 0.25)
    amount: Number | None = described(
        "In the currency of `spot`, paid as that fraction of today's forward.", "amount", 1.5, default=None
    )
    fraction: Number | None = described("As a fraction of the price.", "fraction", 0.015, default=None)

    def build(self) -> solvers.Dividend:
        return solvers.Dividend(**self.arguments())


class Fixings(Schema):
    """The dates on which the price is observed: listed `dates`, or a `calendar`. Needs `market.date`."""

    dates: list[Day] | None = described(
        "Ascending dates. The last is the maturity.",
        example=["2026-03-31"],
        default=None,
        max_length=MAX_FIXINGS,
    )
    calendar: Day | None = described(
        "An exchange's MIC, or `weekdays` for no holidays.", example="XNYS", default=None
    )
    frequency: Frequency | None = described(
        "With a calendar: every trading day, which is the default, or each week's or month's last.",
        default=None,
    )
    start: Day | None = described(
        "The first fixing. Left out, the trade starts today, or with the first of `dates` if that is past.",
        example="2026-01-02",
        default=None,
    )
    holidays: list[Day] | None = described(
        "With a calendar: further closures.", example=["2026-01-09"], default=None, max_length=MAX_FIXINGS
    )

    _built: solvers.Fixings | None = None

    def build(self) -> solvers.Fixings:
        """Once, since all the points of a grid may share a long list."""
        self._built = self._built or solvers.Fixings(**self.arguments())
        return self._built


FixingsField = Annotated[
    Fixings | None, described("Observation on a term sheet's dates, in place of `observations_per_year`.")
]


class History(Schema):
    """Past closes. A contract with `fixings` is replayed over them."""

    dates: list[Day] = described("The dates of the closes.", example=["2026-01-02"], max_length=MAX_FIXINGS)
    prices: list[Number] = described("The close on each.", "price", [100], max_length=MAX_FIXINGS)

    _built: solvers.History | None = None

    def build(self) -> solvers.History:
        """Once, as for `Fixings`."""
        self._built = self._built or solvers.History(self.dates, self.prices)
        return self._built
