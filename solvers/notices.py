"""Warnings that products and quantities share."""

from solvers.inputs import Level, Log, Numerics
from solvers.results import Notice

FLOOR_REACHED = Notice(
    "floor_reached",
    "Under this model the price can fall to a millionth of spot, where it is absorbed. A lower floor would "
    "move this result by more than the tolerance.",
)


def already_triggered(event: str, consequence: str) -> Notice:
    return Notice("already_triggered", f"The {event} is at or past its trigger today, so {consequence}.")


def percent_notices(drawup: Level, field: str) -> tuple[Notice, ...]:
    if isinstance(drawup, Log) or drawup <= 1:
        return ()
    message = f"{field} is {drawup:g}, a rise of {drawup:.0%}. For {drawup:g}%, write {drawup / 100:g}."
    return (Notice("looks_like_percent", message),)


def shortfall_notices(error: float, allowed: float, numerics: Numerics) -> tuple[Notice, ...]:
    """Says why a result has not converged, if it has not."""
    if error <= allowed:
        return ()
    if numerics.grid_points is not None:
        reason = "grid_points fixes one grid, with no extrapolation. Leave it out for a converged value."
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
