"""A trailing stop's terms, read from a request. Levels are x = ln(S / spot)."""

import math
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Stop:
    """Under a peak P the stop is at min(kept · P − amount, lock), in units of spot."""

    kept: float
    amount: float
    lock: float
    target: float
    peak: float
    maturity: float
    #: What the stop pays, and what the target does.
    prizes: tuple[float, float]
    period: float | None

    @classmethod
    def of(cls, market, product):
        spot, trail, maturity = market["spot"], product["trail"], product.get("maturity", math.inf)
        trail = trail if isinstance(trail, dict) else {"log": -math.log1p(-trail)}
        period = None
        if per_year := product.get("peak_observations_per_year"):
            period = (
                1 / per_year if maturity == math.inf else maturity / max(int(maturity * per_year + 0.5), 1)
            )
        return cls(
            math.exp(-trail.get("log", 0.0)),
            trail.get("amount", 0.0) / spot,
            product.get("lock", math.inf) / spot,
            math.log(product.get("target", math.inf) / spot),
            math.log(market.get("peak", spot) / spot),
            maturity,
            (0.0, 1.0) if product.get("pays") == "target" else (1.0, 0.0),
            period,
        )

    def under(self, peak):
        return np.log(np.minimum(self.kept * np.exp(peak) - self.amount, self.lock))

    @property
    def width(self):
        return min(self.peak, self.target) - float(self.under(self.peak))

    @property
    def locking(self):
        """The peak at which the lock takes hold."""
        return math.log((self.lock + self.amount) / self.kept)
