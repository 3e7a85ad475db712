"""Checks that need no reference, and so reach the requests that no reference can judge."""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass

from pydantic import ValidationError

from solvers import Unpriceable
from tests.reference.dates import date_count
from tests.reference.dynamics import growth_of
from tests.reference.trades.timeline import flattened
from tests.validation.run.cases import Case
from tests.validation.run.draw import Draw, Json

TOLERANCE = 1e-5
#: No converged price may be off by more than this many tolerances.
WORST_ALLOWED = 2.0
#: The relative size of a small move.
MOVE = 1e-3
#: A price that is level in a parameter may still bend by this much, for a relative move of 1.
_CURVATURE = 20.0
_MOVABLE = ("sigma", "vols", "intensity", "jump_mean", "jump_std", "eta_down", "nu", "delta", "c", "g")
_MOVABLE += ("v0", "kappa", "vol_of_vol")
_ROUNDING = 1e-12

Pricer = Callable[[Json], Json]


@dataclass(frozen=True)
class Check:
    """`gap` should be 0. The estimates allow it to be `allowed`, and the tolerances `most`."""

    name: str
    gap: float
    allowed: float
    most: float
    detail: str

    @property
    def holds(self) -> bool:
        return self.gap <= self.allowed

    @property
    def is_badly_broken(self) -> bool:
        return not self.holds and not self.gap <= self.most


def checks_of(case: Case, body: Json, price: Pricer) -> tuple[Check, ...]:
    """Bounds are free. A converged price also gets one of the checks that price again."""
    checks = [within_bounds(case.request, body)]
    if body["converged"]:
        try:
            if other_tolerance := (None, 1e-7, 1e-3)[case.index % 3]:
                checks.append(tolerances_agree(case.request, body, price, other_tolerance))
            else:
                checks.append(moves_smoothly(case.request, body, price, Draw(case.seed, case.index)))
        except (Unpriceable, ValidationError):
            pass  # a move left the API's ranges, or a tolerance is too dear
    return tuple(checks)


def _check(name: str, gap: float, parts: list[tuple[float, Json, float]], slack: float, detail: str) -> Check:
    """Each of `parts` is the weight of a price in `gap`, its body, and its tolerance."""
    allowed = most = slack
    for weight, body, tolerance in parts:
        estimate, scale = body["error_estimate"], max(1.0, body["price"])
        allowed += weight * (estimate + _ROUNDING * scale)
        most += weight * WORST_ALLOWED * max(tolerance * scale, estimate)
    return Check(name, float(gap), float(allowed), float(most), detail)


def tolerances_agree(request: Json, body: Json, price: Pricer, tolerance: float) -> Check:
    other = price(request | {"numerics": {"tolerance": tolerance}})
    parts = [(1.0, body, TOLERANCE), (1.0, other, tolerance)]
    detail = f"{other['price']} ± {other['error_estimate']} at a tolerance of {tolerance}"
    return _check("two tolerances agree", abs(other["price"] - body["price"]), parts, 0.0, detail)


def moves_smoothly(request: Json, body: Json, price: Pricer, draw: Draw) -> Check:
    """A price is midway between those of a small move down and up.

    That holds however steep it is, where a cap on the change itself would have to be lax.
    """
    places = [
        (index, name) for index, part in enumerate(_parts(request)) for name in _MOVABLE if part.get(name)
    ]
    index, name = draw.one_of(*places)
    down, up = (price(_moved(request, index, name, 1 + sign * MOVE)) for sign in (-1, 1))
    gap = abs(body["price"] - (down["price"] + up["price"]) / 2)
    bend = 0.05 * abs(up["price"] - down["price"]) + _CURVATURE * MOVE**2 / 2 * max(1.0, body["price"])
    parts = [(1.0, body, TOLERANCE), (0.5, down, TOLERANCE), (0.5, up, TOLERANCE)]
    detail = f"{down['price']} and {up['price']} with {name} moved by {MOVE:.1%}"
    return _check("a small move", gap, parts, bend, detail)


def _parts(request: Json) -> list[Json]:
    return request["model"].get("regimes", [request["model"]])


def _moved(request: Json, index: int, name: str, factor: float) -> Json:
    moved = copy.deepcopy(request)
    part = _parts(moved)[index]
    if isinstance(part[name], dict):  # a curve
        part, name = part[name], "values"
    is_list = isinstance(part[name], list)
    part[name] = [factor * each for each in part[name]] if is_list else factor * part[name]
    return moved


def within_bounds(request: Json, body: Json) -> Check:
    request = flattened(request) if "date" in request["market"] else request
    low, high = _bounds(request["market"], request["product"])
    gap = max(low - body["price"], body["price"] - high, 0.0)
    rounding = _ROUNDING * high if math.isfinite(high) else 0.0
    return _check("within bounds", gap, [(1.0, body, TOLERANCE)], rounding, f"{low} to {high}")


def _bounds(market: Json, product: Json) -> tuple[float, float]:
    kind, payment = product["type"], product.get("payment", "at_event")
    rate = 0.0 if payment == "undiscounted" else market.get("rate", 0.0)
    if "maturity" not in product:
        return 0.0, 1.0 if rate >= 0 else math.inf
    discount = math.exp(-rate * product["maturity"])
    if kind == "european":
        strike = discount * product["strike"]
        asset = market["spot"] * math.exp((growth_of(market) - rate) * product["maturity"])
        received, given = (asset, strike) if product["kind"] == "call" else (strike, asset)
        return max(received - given, 0.0), received
    if kind == "max_drawdown_option":
        return 0.0, discount * (1 - product["strike"] if product["kind"] == "call" else product["strike"])
    payments = 1.0
    if kind == "drawdown_insurance":
        dates = date_count(product) + 1 if "observations_per_year" in product else math.inf
        payments = min(product.get("max_claims", math.inf), dates)
    return 0.0, payments * (discount if payment == "at_maturity" else max(discount, 1.0))
