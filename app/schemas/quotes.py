"""The options of /v1/quotes, and its answer."""

from typing import Literal

from pydantic import BaseModel

from app.schemas.base import Schema, described
from app.schemas.calibration import Quote
from app.schemas.history import Name
from app.schemas.market import Market
from app.schemas.results import Notice
from solvers.market.calibration import MAX_QUOTES
from solvers.products.european import OptionKind


class QuotesQuery(Schema):
    """Each is needed only where the file lacks it, or an error or a warning asks."""

    spot: float | None = described("The underlying's price, in place of the file's.", "price", default=None)
    date: Name | None = described(
        "The day of the quotes, as 2024-05-13, in place of the file's.", default=None
    )
    rate: float | None = described(
        "The interest rate, an annual decimal, where put–call parity does not give it.",
        "annual_rate",
        default=None,
    )
    dividend_yield: float | None = described(
        "The dividend yield, an annual decimal, where parity gives no forward.", "annual_rate", default=None
    )
    max_quotes: int | None = described(
        f"A longer chain is thinned to this many. It is 500 if left out, and at most {MAX_QUOTES}.",
        "count",
        default=None,
    )
    max_age_days: int | None = described(
        "An option that last traded longer ago than this is stale. It is 7 if left out.",
        "count",
        default=None,
    )
    kind: OptionKind | None = described("What the prices are of, if the file does not say.", default=None)
    unit: Literal["currency", "coin"] | None = described(
        "Whether prices are in the currency of spot, or in coins of the underlying.", default=None
    )
    ticker: Name | None = described("The underlying to read, in a file of several.", default=None)
    sheet: Name | None = described("The sheet to read, in a workbook of several.", default=None)
    dayfirst: bool | None = described("Whether 01/02/2024 is the first of February.", default=None)
    yearfirst: bool | None = described("Whether 24/01/15 is in 2024.", default=None)
    decimal: Literal[".", ","] | None = described("The decimal mark.", default=None)


class Forward(BaseModel):
    maturity: str | float = described("The expiry: a date, or years if the file has no dates.")
    forward: float = described("The forward price that `market` gives for it.", "price")


class QuotesResult(BaseModel):
    market: Market = described(
        "Spot, the date and the curves, as `/v1/calibrate` and `/v1/compare` take them."
    )
    quotes: list[Quote] = described("The mids, by maturity and strike, as those routes take them.")
    forwards: list[Forward] = described("One for each maturity of `quotes`.")
    skipped: dict[str, int] = described("How many options of the file are not in `quotes`, by reason.")
    warnings: list[Notice] = described("What was assumed in reading the file.")
