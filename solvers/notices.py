"""Warnings that products and quantities share."""

from collections.abc import Mapping

from solvers.errors import Unpriceable
from solvers.inputs import Level, Log, Market, Numerics
from solvers.models.base import Model
from solvers.results import Method, Notice

FLOOR_REACHED = Notice(
    "floor_reached",
    "Under this model the price can fall to a millionth of spot, where it is absorbed. A lower floor would "
    "move this result by more than the tolerance.",
)
REAL_WORLD_DRIFT = Notice(
    "real_world_drift",
    "market.drift is set, and takes the place of rate − dividend_yield. So this is the discounted real-world "
    "mean of the payoff and not a market price. Leave drift out for a market price.",
)
#: Wide enough for a currency in crisis and for a crypto asset's growth. Beyond, a percentage is likelier.
PLAUSIBLE_RATES, _PLAUSIBLE_DRIFTS = (-0.2, 0.6), (-1.0, 1.0)
_MOST_LISTED = 5


def input_notices(market: Market, model: Model) -> tuple[Notice, ...]:
    in_model = {f"model.{name}": value for name, value in model.percentages(market).items()}
    return looks_like_percent(market_percentages(market) | in_model)


def market_percentages(market: Market) -> dict[str, float]:
    """The market's fields that read as percentages where decimals are meant."""
    percentages = {}
    for field, value in market.rate_values.items():
        low, high = _PLAUSIBLE_DRIFTS if field == "market.drift" else PLAUSIBLE_RATES
        if not low <= value <= high:
            percentages[field] = value
    return percentages


def looks_like_percent(values: Mapping[str, float]) -> tuple[Notice, ...]:
    """One warning, which names the first few fields."""
    if not values:
        return ()
    sentences = [
        f"{field} is {value:g}, which is {value:.0%}. For {value:g}%, write {value / 100:g}."
        for field, value in list(values.items())[:_MOST_LISTED]
    ]
    if len(values) > _MOST_LISTED:
        sentences.append(f"Check {len(values) - _MOST_LISTED} more like these.")
    return (Notice("looks_like_percent", " ".join(sentences)),)


def simulated(refusal: Unpriceable) -> Notice:
    message = (
        f"This is simulated because of {refusal.field}, at which the other methods said: {refusal.message}"
    )
    return Notice("simulated", message)


def already_triggered(event: str, consequence: str) -> Notice:
    return Notice("already_triggered", f"The {event} is at or past its trigger today, so {consequence}.")


def percent_notices(drawup: Level, field: str) -> tuple[Notice, ...]:
    if isinstance(drawup, Log) or drawup <= 1:
        return ()
    message = f"{field} is {drawup:g}, a rise of {drawup:.0%}. For {drawup:g}%, write {drawup / 100:g}."
    return (Notice("looks_like_percent", message),)


def shortfall_notices(error: float, allowed: float, numerics: Numerics, method: Method) -> tuple[Notice, ...]:
    """Says why a result has not converged, if it has not."""
    if error <= allowed:
        return ()
    if numerics.grid_points is not None:
        reason = "grid_points fixes one grid, with no extrapolation. Leave it out for a converged value."
    elif method.name == "simulation":
        reason = (
            "The simulation reached its limit of work, and its error falls only as the root of that. "
            "It usually meets a tolerance of 0.01."
        )
    else:
        reason = (
            "The solver reached its limit of work or of precision, as it can when an event's time is "
            "nearly certain, the levels are tiny beside the price's range, or the tolerance is very "
            "tight. The value is its best."
        )
    return (
        Notice(
            "not_converged", f"The error estimate is {error:.2g}, above the {allowed:.2g} allowed. {reason}"
        ),
    )
