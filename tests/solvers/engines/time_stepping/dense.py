"""Plain backward solves on uneven dates, which share nothing with the engines.

A contract pays on drawdowns `first` to `last`. `discounts` are the factors to each date.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm
from scipy.stats import norm, poisson


@dataclass(frozen=True)
class Contract:
    """`drawdown` and `peak` are in log price, and the peak is −∞ in a forward start."""

    drawdown: float
    peak: float
    first: int = 1
    last: int = 1
    recovery: bool = False
    pays_loss: bool = False
    awaiting: bool = False

    def payment(self, made, below_peak):
        return (made + 1 >= self.first) * (-np.expm1(below_peak) if self.pays_loss else 1.0)


def merton_step(length, log_forward, variance, intensity=0.0, jump_mean=0.0, jump_std=0.0):
    """The weights, means and deviations of a mixture of normal laws, given the step's total variance."""
    jumps = np.arange(14 if intensity else 1)
    drift = log_forward - variance / 2 - intensity * length * math.expm1(jump_mean + jump_std**2 / 2)
    weights = poisson.pmf(jumps, intensity * length)
    return weights, drift + jumps * jump_mean, np.sqrt(variance + jumps * jump_std**2)


def by_quadrature(contract, steps, discounts, panel=0.04, depth=1.6):
    """Nyström's method in the distance below the peak, for steps that are mixtures of normal laws."""
    edges = np.union1d(
        np.linspace(-depth, -contract.drawdown, round(depth / panel)),
        np.linspace(-contract.drawdown, 0, math.ceil(contract.drawdown / panel) + 1),
    )
    points, weights = np.polynomial.legendre.leggauss(8)
    halves = np.diff(edges)[:, None] / 2
    y, weights = (edges[:-1, None] + halves * (points + 1)).ravel(), (halves * weights).ravel()
    # By the number of claims made: values at each y, at the peak, and from today's price.
    starts = np.append(y, [0.0, min(-contract.peak, 1e3)])
    armed, waiting = np.zeros((2, contract.last + 1, starts.size))
    for step, discount in reversed(list(zip(steps, discounts, strict=True))):
        density, above = 0.0, 0.0
        for weight, mean, deviation in zip(*step, strict=True):
            density += weight * np.exp(-(((y - starts[:, None] - mean) / deviation) ** 2) / 2) / deviation
            above += weight * norm.sf(0.0, starts + mean, deviation)
        density *= weights / math.sqrt(2 * math.pi)
        for made in range(contract.last):
            after = waiting[made + 1, :-2] if contract.recovery else armed[made + 1, -2]
            claimed = discount * contract.payment(made, y) + after
            risen = above * armed[made, -2]
            armed[made] = density @ np.where(y < -contract.drawdown, claimed, armed[made, :-2]) + risen
            waiting[made] = density @ waiting[made, :-2] + risen
    return (waiting if contract.awaiting else armed)[0, -1]


def on_lattice(contract, volatility, legs, discounts, cell, extent=1.0):
    """Central differences in the log price, with a row for each peak, extrapolated from `cell` and its third.

    `legs` holds each step's (length, growth, drop at its end). The peak and the drops must be whole cells,
    and the drawdown must end halfway across one.
    """
    coarse, fine = (_on_lattice(contract, volatility, legs, discounts, h, extent) for h in (cell, cell / 3))
    return fine + (fine - coarse) / 8


def _on_lattice(contract, volatility, legs, discounts, h, extent):
    spot = round(extent / h)
    index = np.arange(2 * spot + 1)
    x = h * (index - spot)
    variance = volatility(x)[:, None] ** 2
    up, down, same = (np.eye(x.size, k=k) for k in (1, -1, 0))
    below_peak = x - x[:, None]
    armed, waiting = np.zeros((2, contract.last + 1, x.size, x.size))
    for step, discount in reversed(list(zip(legs, discounts, strict=True))):
        moves = same
        for length, growth, drop in step:
            generator = variance / 2 * (up + down - 2 * same) / h**2 + (growth - variance / 2) * (
                up - down
            ) / (2 * h)
            generator[[0, -1]] = 0.0
            moves = moves @ expm(length * generator) @ same[np.maximum(index - round(drop / h), 0)]
        for made in range(contract.last):
            fresh = np.diag(armed[made]).copy()
            after = waiting[made + 1] if contract.recovery else np.diag(armed[made + 1])
            claimed = discount * contract.payment(made, below_peak) + after
            observed = np.where(below_peak < -contract.drawdown, claimed, armed[made])
            armed[made] = np.where(below_peak > 0, fresh, observed) @ moves.T
            # A price on the peak stands for those on both sides of it.
            risen = (1 + np.sign(below_peak)) / 2
            waiting[made] = (risen * fresh + (1 - risen) * waiting[made]) @ moves.T
    peak = round(max(contract.peak, -extent) / h) + spot
    return (waiting if contract.awaiting else armed)[0, peak, spot]
