"""Prices one request as the service would, and holds the answer against its reference."""

import math
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace

from benchmarks import direct
from solvers import Unpriceable
from tests.reference.estimate import Reference, with_effort
from tests.validation.run.cases import Case
from tests.validation.run.checks import TOLERANCE, WORST_ALLOWED, Check, Pricer, checks_of
from tests.validation.run.draw import Json
from tests.validation.run.models import has_pure_jumps

#: The tolerance of races and price occupation under pure jumps or a stochastic variance, and of drawup
#: occupation under the latter.
ROUGH_TOLERANCE = 1e-4
_ROUGH_PRODUCTS = ("drawdown before drawup", "drawup before drawdown", "price occupation")
_ROUNDING = 1e-14
#: While a reference disputes a price, it is computed again with this much more work. The last one stands.
EFFORTS_IN_DISPUTE = (10, 40)


@dataclass(frozen=True)
class Priced:
    price: float
    error_estimate: float
    converged: bool
    method: str
    reference: Reference
    judged_at: float
    was_disputed: bool = False

    @property
    def scale(self) -> float:
        return max(1.0, self.price)

    @property
    def distance(self) -> float:
        return max(abs(self.price - self.reference.value) - _ROUNDING * self.scale, 0.0)

    @property
    def covered(self) -> bool:
        return self.distance <= self.error_estimate + self.reference.uncertainty

    @property
    def sharp(self) -> bool:
        """Whether the reference is fine enough for agreement with it to mean something."""
        return 3 * self.reference.uncertainty <= max(self.judged_at * self.scale, self.error_estimate)

    @property
    def judged(self) -> bool:
        """A blunt reference cannot confirm a price, but it can refute one."""
        return self.sharp or not self.covered

    @property
    def tolerances_off(self) -> float:
        """In default tolerances. A reference too blunt for that shows only the error beyond its own."""
        allowed, doubt = TOLERANCE * self.scale, self.reference.uncertainty
        return (self.distance if 3 * doubt <= allowed else max(self.distance - doubt, 0.0)) / allowed


@dataclass(frozen=True)
class Verdict:
    """Has one of `priced`, `refusal` and `crash`."""

    case: Case
    seconds: float
    priced: Priced | None = None
    refusal: Unpriceable | None = None
    crash: str | None = None
    checks: tuple[Check, ...] = ()

    @property
    def converged(self) -> bool:
        priced = self.priced
        return priced is not None and priced.error_estimate <= priced.judged_at * priced.scale

    @property
    def fault(self) -> str | None:
        """The gravest thing that is wrong with the answer."""
        if self.refusal is not None:
            return None if _may_be_refused(self.case.request, self.refusal.field) else "refused"
        if self.priced is None:
            return "crashed"
        if self.priced.converged and self.priced.tolerances_off > WORST_ALLOWED:
            return "wrong"
        if not self.priced.covered:
            return "uncovered"
        if not all(check.holds for check in self.checks):
            return "inconsistent"
        return None if self.converged else "unconverged"

    def as_json(self) -> Json:
        found = asdict(self.priced) if self.priced else {"message": self.crash or str(self.refusal)}
        found |= {"failed_checks": [asdict(check) for check in self.checks if not check.holds]}
        return {"fault": self.fault, **found, "seconds": round(self.seconds, 3), **asdict(self.case)}


def _may_be_refused(request: Json, field: str) -> bool:
    """The API's own refusals: endless claims near zero, no martingale, and an infinite perpetual contract."""
    model, is_call = request["model"], request["product"].get("kind") == "call"
    is_european_call = is_call and request["product"]["type"] == "european"
    elastic = model["type"] != "nig" and (model.get("beta") or model.get("intensity_beta"))
    return {
        "product.max_claims": bool(elastic) or model["type"] == "local_vol",
        "model.beta": is_european_call and model.get("beta", 0) > 0,
        "model.intensity_beta": is_european_call and model.get("intensity_beta", 0) > 0,
        "market.rate": "maturity" not in request["product"] and request["market"]["rate"] < 0,
    }.get(field, False)


def judge(case: Case, reference_of: Callable[[Json], Reference], answer: Pricer = direct.answer) -> Verdict:
    start = time.process_time()
    try:
        body = answer(case.request)
        seconds = time.process_time() - start
        checks = checks_of(case, body, answer)
    except Unpriceable as refusal:
        return Verdict(case, time.process_time() - start, refusal=refusal)
    except Exception as error:  # one crash must not lose the run
        return Verdict(case, time.process_time() - start, crash=repr(error))
    price, estimate = float(body["price"]), float(body["error_estimate"])
    if not math.isfinite(price + estimate):
        return Verdict(case, seconds, crash=f"price {price}, error estimate {estimate}")
    model = case.request["model"]
    rough = case.product in _ROUGH_PRODUCTS and has_pure_jumps(model)
    rough |= case.product in (*_ROUGH_PRODUCTS, "drawup occupation") and "v0" in model
    found = (price, estimate, body["converged"], body["method"]["name"], reference_of(case.request))
    priced = Priced(*found, ROUGH_TOLERANCE if rough else TOLERANCE)
    for effort in EFFORTS_IN_DISPUTE:
        if priced.covered:
            break
        with with_effort(effort):
            sharper = reference_of(case.request)
        if math.isfinite(sharper.uncertainty):
            priced = replace(priced, reference=sharper)
        priced = replace(priced, was_disputed=True)
    return Verdict(case, seconds, priced, checks=checks)
