"""The options of /v1/history, and its answer."""

from typing import Annotated, Any, Literal

from pydantic import (
    BaseModel,
    BeforeValidator,
    StringConstraints,
    TypeAdapter,
    ValidationError,
    WithJsonSchema,
)

from app.schemas.base import Schema, described
from app.schemas.models import AnyModel
from app.schemas.results import Notice
from app.schemas.terms import History
from solvers.market.series import Values

MAX_EPISODES = 1_000
SERIES_POINTS = 2_000

Name = Annotated[str, StringConstraints(min_length=1, max_length=200)]


def _series(value: Any) -> bool | str:
    if str(value).lower() == "all":
        return "all"
    try:
        return TypeAdapter(bool).validate_python(value)
    except ValidationError:
        raise ValueError("Must be true, false or all.") from None


class HistoryQuery(Schema):
    """But for `fit`, `series`, `start` and `end`, each is needed only when an error or a warning asks."""

    fit: Literal["black_scholes", "merton", "kou", "variance_gamma", "nig"] | None = described(
        "A model to fit to the returns, by maximum likelihood.", default=None
    )
    series: Annotated[
        bool | Literal["all"],
        BeforeValidator(_series),
        WithJsonSchema({"oneOf": [{"type": "boolean"}, {"type": "string", "const": "all"}]}),
    ] = described(
        "`true` adds the prices, running peaks and drawdowns, to draw. `all` also adds `history`.",
        default=False,
    )
    column: Name | None = described(
        "The column of prices, by its heading, its ticker or its place from 1. "
        "Left out, it is the adjusted close, or else the close.",
        default=None,
    )
    values: Values | None = described(
        "What the numbers are. A gain of 1% is 0.01 in `returns`, 1 in `percent_returns` and 1.01 in "
        "`gross_returns`. `pnl` is the profit so far, and `period_pnl` each row's own.",
        default=None,
    )
    capital: float | None = described(
        "With profit and loss: the account's value before the file's first row.", "price", default=None
    )
    start: Name | None = described("The first date to read, as 2024-01-31, 2024-01 or 2024.", default=None)
    end: Name | None = described("The last date to read, written as `start` is.", default=None)
    dayfirst: bool | None = described("Whether 01/02/2024 is the first of February.", default=None)
    decimal: Literal[".", ","] | None = described("The decimal mark.", default=None)
    yearfirst: bool | None = described("Whether 24/01/15 is in 2024.", default=None)
    ticker: Name | None = described("The ticker to read, in a file of several.", default=None)
    sheet: Name | None = described("The sheet to read, in a workbook of several.", default=None)
    duplicates: Literal["first", "last", "all"] | None = described(
        "The row to keep, where a date has different prices. `all` keeps each, in order.", default=None
    )


class HistoryMarket(BaseModel):
    """As `/v1/price` takes it. A new contract starts at today's price, so there is no `peak`."""

    spot: float = described("The last price.", "price")
    drift: float | None = described(
        "With `fit`: real-world growth, an annual decimal.", "annual_rate", default=None
    )


class Episode(BaseModel):
    """A fall from a peak, until that peak is regained."""

    depth: float = described("The fraction of the peak lost at the trough.", "fraction")
    peak_date: str = described("The last date at the peak.")
    trough_date: str = described("The first date at the lowest price.")
    recovery_date: str | None = described(
        "The first date back at or above the peak. Null if there is none yet."
    )
    peak_price: float = described("The price at the peak.", "price")
    trough_price: float = described("The price at the trough.", "price")


class Spell(Episode):
    """An episode, with its time under water."""

    duration: float = described(
        "From the peak to the last price below it: the rows under water, over `observations_per_year`.",
        "years",
    )


class HistoryFit(BaseModel):
    model: AnyModel
    measure: Literal["real_world"] = described("The fit describes past returns. It gives no market price.")
    log_likelihood: float = described("Of the log returns.", "number")
    aic: float = described("Akaike's criterion, with the drift as a parameter. Lower is better.", "number")
    returns: int = described("The returns fitted.", "count")
    standard_errors: dict[str, float] | None = described(
        "Of each parameter and of `drift`. Null where the returns do not pin the model down."
    )
    max_drawdown_percentile: float | None = described(
        "The model's chance of a maximum drawdown smaller than the file's, over as long a time and "
        "observed as often. Null, with a warning, if that law was not solved.",
        "probability",
    )
    under_water_percentile: float | None = described(
        "Likewise, its chance that every spell under water is shorter than `longest_under_water`.",
        "probability",
    )


class Series(BaseModel):
    """Points to draw, thinned so that the highs, the lows and the deepest drawdown stay."""

    dates: list[str]
    prices: list[float]
    peaks: list[float] = described("The highest price so far.")
    drawdowns: list[float] = described("The fraction of that peak lost.")


class HistoryResult(BaseModel):
    """Dates are ISO 8601, with a time of day if the file is intraday."""

    column: str = described("The column that was read.")
    columns: list[str] = described("Every column of numbers, as `column` takes them.")
    date_column: str = described("The column that the dates were read from.")
    values: Values = described(
        "What the numbers were read as. Prices are then the value of 1 invested, or of `capital`."
    )
    observations: int = described("The rows with a date and a price, but for exact copies.", "count")
    distinct_dates: int = described("The prices used, one for each date.", "count")
    duplicate_dates: list[str] = described("The first 100 dates that came more than once.")
    skipped_rows: int = described(
        "Rows with no price or no date, and exact copies. Warnings give their lines.", "count"
    )
    start: str = described("The first date.")
    end: str = described("The last date.")
    observations_per_year: float = described("The file's frequency, from its dates.", "per_year")
    market: HistoryMarket
    peak: float = described("The file's highest price.", "price")
    current_drawdown: float = described("The fraction of `peak` lost at the last price.", "fraction")
    max_drawdown: float = described("The largest fraction of a running peak ever lost.", "fraction")
    episode_count: int = described("All the file's episodes.", "count")
    episodes: list[Episode] = described(f"Deepest first, and at most {MAX_EPISODES:,}.")
    longest_under_water: Spell | None = described("The longest episode. Null if the price never fell.")
    warnings: list[Notice] = described("What was skipped or inferred, and what looks wrong.")
    fit: HistoryFit | None = described("Only with the option `fit`.", default=None)
    series: Series | None = described("Only with the option `series`.", default=None)
    history: History | None = described(
        "With `series=all`: the last price of each date, as `/v1/price` takes it.", default=None
    )
