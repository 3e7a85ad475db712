"""What the API answers. These describe the documents that `app.execution.solving` and `app.answers` write."""

from pydantic import BaseModel, ConfigDict

from app.schemas.base import described
from app.schemas.quantities import ComplexNumber


class FieldError(BaseModel):
    field: str = described("The field's path, as it was typed.", example="model.eta_up")
    message: str = described("What is wrong, and the remedy.")


class ProblemDocument(BaseModel):
    """An error, as RFC 9457 has it."""

    title: str = described("The name of the status.")
    status: int = described("The HTTP status.")
    detail: str = described("What went wrong.")
    errors: list[FieldError] = described("With a 422, the fields at fault.", default=[])


class Notice(BaseModel):
    """A warning that comes with a result."""

    code: str = described("A stable name, for programs.", example="already_triggered")
    message: str = described("The explanation, for people.")


class Method(BaseModel):
    """How a result was computed. Further fields give sizes, such as grids and Laplace nodes."""

    model_config = ConfigDict(extra="allow")

    name: str = described("The method's name.")


class Greeks(BaseModel):
    """Changes in price per unit change of an input. One that does not exist or was not computed is null."""

    delta: float | None = described("To spot, holding the extremes, barriers and `reference`.")
    gamma: float | None = described("Delta's change per unit of spot.")
    theta: float | None = described("To the passing of time, per year.")
    rho: float | None = described("To `rate`, which moves growth too unless `drift` is given.")
    vega: float | None = described("To `sigma`. Null for a model without one.")
    parameters: dict[str, float | None] = described("To each scalar field of the model, by name.")


class Result(BaseModel):
    error_estimate: float = described("The whole absolute numerical error, estimated on the safe side.")
    converged: bool = described("Whether the error is within the tolerance. If not, a warning says why.")
    warnings: list[Notice] = described("What to know before using the result.")
    method: Method = described("How it was computed.")
    cached: bool = described("Whether another request's solve gave it.")
    request_hash: str = described("The same for all requests that mean the same.")


class TradeState(BaseModel):
    """What the replay of `history` found."""

    peak: float | None = described("The contract's peak. Null before a forward start.", "price")
    trough: float | None = described("For a race, its trough.", "price")
    claims: list[str] = described("The dates on which a drawdown counted, or the race was won.")
    awaiting_recovery: bool = described(
        "Whether the peak must be regained before the next drawdown can start."
    )
    realized: float = described("The worst drawdown at a fixing so far.", "fraction")
    is_live: bool = described("Whether any later fixing can still matter.")


class Probabilities(BaseModel):
    """How a trailing stop ends. They are undiscounted, and add up to 1."""

    stop: float = described("The stop is touched first.", "probability")
    target: float = described("The target is touched first.", "probability")
    neither: float = described("Neither is touched by maturity or, with none, ever.", "probability")


class PriceResult(Result):
    price: float = described("The price, in the notional's currency.", "amount")
    fair_premium: float | None = described(
        "For insurance: the amount a year, paid continuously until maturity or the last claim, that is worth "
        "the price. Null if nothing would be paid.",
        "amount",
        default=None,
    )
    fair_premium_error: float | None = described(
        "Its absolute error estimate, which `converged` does not judge.", "amount", default=None
    )
    probabilities: Probabilities | None = described("For a trailing stop, those of its ends.", default=None)
    probability_error: float | None = described(
        "The absolute error estimate of each, which `converged` does not judge.", "probability", default=None
    )
    greeks: Greeks | None = described("The Greeks, if asked for.", default=None)
    greek_errors: Greeks | None = described("Their absolute error estimates.", default=None)
    state: TradeState | None = described("With `history`, where the contract stands.", default=None)


class QuantityResult(Result):
    value: ComplexNumber = described("The quantity, in the unit of its payoff.")


class Quantile(BaseModel):
    confidence: float = described("The probability asked for.", "probability")
    max_drawdown: float = described("The least fraction d with P(M ≤ d) ≥ confidence.", "fraction")
    tail_mean: float = described("The mean of the quantiles above it, a fraction.", "fraction")


class Exceedance(BaseModel):
    drawdown: float = described("A fraction d of the peak.", "fraction")
    probability: float = described("P(M ≥ d).", "probability")


class UnderWater(BaseModel):
    duration: float = described("The duration asked for.", "years")
    probability: float = described(
        "That by the horizon the price has at some point stayed below its peak for so long.", "probability"
    )
    error_estimate: float = described("The absolute error of this probability alone.", "probability")


class RiskResult(Result):
    """The law of M, the largest fraction 1 − S/peak until the horizon."""

    expected_max_drawdown: float = described("The mean of M, a fraction.", "fraction")
    expected_max_log_drawdown: float | None = described(
        "The mean of −ln(1 − M). Null if infinite.", "log_price"
    )
    quantiles: list[Quantile] = described("One for each confidence.")
    exceedance: list[Exceedance] = described("One for each drawdown.")
    under_water: list[UnderWater] | None = described("If asked for, one for each duration.", default=None)
    recovery_probability: float | None = described(
        "With `market.peak` above spot, the probability of regaining it by the horizon. Without "
        "`under_water` it is left out, with a warning, unless it is solved to the tolerance.",
        "probability",
        default=None,
    )


class FailedItem(BaseModel):
    error: ProblemDocument = described("Why this item has no price. Paths start at the item.")


class BatchResult(BaseModel):
    results: list[PriceResult | FailedItem] = described("One for each request, in order.")


class GridRow(BaseModel):
    """A point. Its axes' values stand under their paths, and any Greeks as `delta` or `parameters.sigma`."""

    model_config = ConfigDict(extra="allow")

    price: float | None = described("The price, in the notional's currency. Null at a bad point.", "amount")
    error_estimate: float | None = described("The absolute numerical error. Null at a bad point.", "amount")
    converged: bool = described("Whether the error is within the tolerance.")
    warnings: list[str] = described("The codes of any warnings.")
    error: ProblemDocument | None = described("Why a bad point has no price.", default=None)


class GridResult(BaseModel):
    rows: list[GridRow] = described("One for each point, the first axis slowest.")
