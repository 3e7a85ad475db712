"""F = E[exp(−q · time with the drawup above a level) · f(X)], up to an exponential time of rate p.

Above each trough, (p + q·1{above the level} − L)·u = p·f.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import solve_banded

from solvers.arrays import Complex
from solvers.budget import OverBudget, spend
from solvers.chains.chain import Chain
from solvers.errors import require
from solvers.inputs import Level, Market, rise
from solvers.killing import StepKilling
from solvers.notices import percent_notices
from solvers.payoffs import Pay
from solvers.phases.marching import Effort
from solvers.phases.system import PhaseSystem
from solvers.phases.window import ENDLESS, Window
from solvers.quantities.base import Quantity, require_node
from solvers.results import Notice
from solvers.transform import Layout, Transform

_MAX_STATES = 2500


@dataclass(frozen=True, kw_only=True)
class DrawupOccupationExponential(Quantity):
    level: Level
    q: complex
    p: float

    def __post_init__(self) -> None:
        rise(self.level, "quantity.level")
        require_node(self.q)
        require_node(self.p, "p")

    def notices(self, market: Market) -> tuple[Notice, ...]:
        return percent_notices(self.level, "quantity.level")

    def transform(self, market: Market) -> Transform:
        rates = np.array([[self.p, self.p + self.q]], complex)
        killing = StepKilling(np.array([rise(self.level, "quantity.level")]), rates, "trough")
        return UntilExponential(market.log_trough, self.p, killing, self.pay(market))


@dataclass(frozen=True)
class UntilExponential(Transform):
    trough: float
    p: float
    killing: StepKilling
    pay: Pay

    def layout(self) -> Layout:
        level = float(self.killing.breaks[0])
        return Layout(
            level, (self.trough, *self.pay.kinks), nearest=level, floor_refusal=self.pay.floor_refusal()
        )

    def on_phases(self, system: PhaseSystem, effort: Effort) -> Complex:
        growth, rates = self.pay.growth, self.killing.rates
        exponent = system.exponent(growth)
        rises = np.linalg.eigvals(exponent)
        require(
            growth.real <= 0 or rises.real.max() < rates[:, 1].real.min(),
            "quantity.payoff",
            "This payoff grows faster than p + q discounts it, so its mean is infinite. Raise p or q.",
        )
        if np.abs(rates[:, :1] - rises).min() > 1e-6 * self.p:
            return self._solved(system, exponent)
        # The particular solution resonates with a mode, though F itself is smooth there.
        nudged = (
            replace(self, killing=replace(self.killing, rates=rates + s * self.p)) for s in (-1e-5, 1e-5)
        )
        return np.mean([each._solved(system, exponent) for each in nudged], axis=0)

    def _solved(self, system: PhaseSystem, exponent: Complex) -> Complex:
        ((weight, growth),) = self.pay.terms
        level, rates, height = float(self.killing.breaks[0]), self.killing.rates, -self.trough
        # particular · exp(growth · x) solves each layer's equation, and meets the condition at the trough.
        identity = np.eye(system.regimes)
        particular = np.linalg.solve(
            rates.T[:, :, None, None] * identity - exponent, np.ones((system.regimes, 1))
        )
        jump = np.exp(growth * level) * (particular[1] - particular[0])
        data = np.concatenate([system.landing(growth)[system.state_phases] @ jump, growth * jump], axis=1)
        window = Window(system, [system.modes(piece) for piece in rates.T], np.array([[level, ENDLESS]]))
        amplitudes = window.solve(window.matrix(window.top(), window.bottom(growth)), data, system.size)
        layer = int(height > level)
        row = window.inside(1, height - level, ENDLESS) if layer else window.inside(0, height, level - height)
        value = np.exp(-growth * height) * (row @ amplitudes)[0, :, 0] + particular[layer, :, system.start]
        return weight * self.p * value

    def on_chain(self, chain: Chain) -> Complex:
        return np.array([[self._on_chain(chain, *rates)] for rates in self.killing.rates])

    def _on_chain(self, chain: Chain, below: complex, above: complex) -> complex:
        """Follows the discounted chance of each fresh trough, from the highest down, collecting what is paid.

        Levels above the break are eliminated from the top down, and stay so for every lower trough.
        """
        regimes, band, cells = chain.regimes, chain.band, chain.grid.cells
        count = chain.size * regimes
        if count > _MAX_STATES:
            raise OverBudget
        width = min(band, cells * regimes)
        spend(
            3 * count**2
            + 5 * count * min(band, count) ** 2
            + chain.size * (1e5 + 3 * cells * regimes * width**2)
        )
        matrix = above * np.eye(count) - chain.generator(0, chain.size)
        payoff = np.repeat(self.pay(chain.landings), regimes)
        # A path that leaves the chain stays where it lands, as it does at the floor.
        stopped = self.p * payoff / np.where(np.arange(payoff.size) < band, below, above)
        stopped[band:-band] = 0
        rows = chain.rates[np.arange(count) % len(chain.rates)]
        leaving = (rows * np.lib.stride_tricks.sliding_window_view(stopped, 2 * band + 1)).sum(axis=1)
        source = self.p * payoff[band:-band] + leaving
        arrivals = np.zeros(count, complex)
        arrivals[chain.spot * regimes + chain.start_regime] = 1
        value, end = 0j, count
        trough, first_break = (
            chain.at_or_above(self.trough),
            chain.at_or_below(self.trough + self.killing.breaks[0]),
        )
        for m in range(trough, min(trough, 0) - 1, -1):
            at_break = first_break if m == trough else m + cells
            for state in range(end - 1, max(at_break + 1, 0) * regimes - 1, -1):
                near = slice(max(state - band, 0), state)
                time = arrivals[state] / matrix[state, state]
                value += time * source[state]
                arrivals[near] -= time * matrix[state, near]
                arrivals[state] = 0
                factors = matrix[near, state] / matrix[state, state]
                source[near] -= factors * source[state]
                matrix[near, near] -= np.outer(factors, matrix[state, near])
                end = state
            start = max(m, 0) * regimes
            if start >= end:
                continue
            around = chain.level(at_break + np.arange(-1, 2))
            on_break = 1.0 if chain.is_papers else (around[1] - around[0]) / (around[2] - around[0])
            levels = np.arange(start, end) // regimes
            changes = (below - above) * np.where(levels == at_break, on_break, 1.0)
            times = _solve_left(matrix[start:end, start:end] + np.diag(changes), arrivals[start:end], band)
            value += times @ source[start:end]
            arrivals[start:end] = 0
            arrivals[max(start - band, 0) : start] -= times @ matrix[start:end, max(start - band, 0) : start]
        return complex(value)


def _solve_left(matrix: Complex, row: Complex, band: int) -> Complex:
    """row · matrix⁻¹."""
    if 4 * band > row.size:
        return np.linalg.solve(matrix.T, row)
    diagonals = np.zeros((2 * band + 1, row.size), complex)
    for offset in range(-band, band + 1):
        diagonals[band + offset, max(-offset, 0) : row.size - max(offset, 0)] = matrix.diagonal(offset)
    return solve_banded((band, band), diagonals, row, check_finite=False)
