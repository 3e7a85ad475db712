"""Forwards and discounts from put–call parity: call − put = discount · (forward − strike)."""

import math
from dataclasses import dataclass

import numpy as np

from solvers.arrays import Real

#: The slope is fitted on the pairs within this of the money in log strike, or else on this many of them.
_NEAR, _FEWEST_NEAR = 0.2, 8
_FORWARD_PAIRS = 9
_OUTLIER = 4.0
#: A slope gives a rate only if it tells it this well, and the rate is within these limits.
_MOST_RATE_ERROR, _LEAST_RATE, _MOST_RATE = 0.003, -0.1, 0.6


@dataclass(frozen=True)
class Pairs:
    """One expiry's strikes that have both a call and a put, nearest the money first.

    `gaps` are the call less the put, and `spreads` how far the bids and asks leave that open.
    """

    maturity: float
    strikes: Real
    gaps: Real
    spreads: Real

    @classmethod
    def of(cls, maturity: float, strikes: Real, gaps: Real, spreads: Real) -> "Pairs":
        money = np.median(np.sort(strikes[np.argsort(np.abs(gaps))[:3]]))
        distances = np.abs(np.log(strikes / money))
        near = np.argsort(distances)[: max(np.count_nonzero(distances < _NEAR), _FEWEST_NEAR)]
        return cls(maturity, strikes[near], gaps[near], spreads[near])

    def rate(self) -> float | None:
        """By weighted least squares, without the outliers. None if the quotes do not tell it."""
        if self.strikes.size < 2:
            return None
        offsets, kept = self.strikes - self.strikes[0], self._inliers()
        weights = 1 / (self.spreads + np.median(self.spreads) + 1e-9 * self.strikes[0])[kept] ** 2
        x, y = (each[kept] - np.average(each[kept], weights=weights) for each in (offsets, self.gaps))
        discount = -(weights @ (x * y)) / (weights @ x**2)
        if not discount > 0:
            return None
        scatter = weights @ (y + discount * x) ** 2 / max(x.size - 2, 1)
        # A few mids can fall on a line by chance, so their spreads count too.
        quote_noise = np.mean(weights * self.spreads[kept] ** 2) / 12 / x.size
        error = math.sqrt((scatter + quote_noise) / (weights @ x**2)) / discount / self.maturity
        rate = -math.log(discount) / self.maturity
        return rate if error < _MOST_RATE_ERROR and _LEAST_RATE < rate < _MOST_RATE else None

    def forward(self, discount: float) -> float:
        """Near the money, where an error in the discount or a right to exercise early matters least."""
        return float(np.median((self.strikes + self.gaps / discount)[:_FORWARD_PAIRS]))

    def _inliers(self) -> Real:
        """Those near the line of Theil and Sen, which a few wrong quotes cannot move."""
        sample = slice(None, None, 1 + self.strikes.size // 200)
        rises, runs = (np.subtract.outer(each[sample], each[sample]) for each in (self.gaps, self.strikes))
        intercepts = self.gaps - np.median(rises[runs > 0] / runs[runs > 0]) * self.strikes
        residuals = np.abs(intercepts - np.median(intercepts))
        allowed = _OUTLIER * np.median(residuals) + self.spreads / 2 + 1e-9 * self.strikes
        return np.asarray(residuals <= allowed)
