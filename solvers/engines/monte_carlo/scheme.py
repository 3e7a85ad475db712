"""A process as the tables that paths are drawn from, at some fineness.

Four times the fineness draws four times as many small jumps, and quarters the step where coefficients vary.
"""

import math
from dataclasses import astuple, dataclass, replace
from typing import NamedTuple

import numpy as np

from solvers.arrays import Indices, Real
from solvers.curves import StepFunction
from solvers.engines.monte_carlo.curves import by_cell, with_changes
from solvers.engines.monte_carlo.jumps import JumpTable
from solvers.engines.monte_carlo.variance import Variance
from solvers.features import Feature
from solvers.lazy import cached_property
from solvers.models.process import FLOOR, SPOT, Dynamics, Process

# At a fineness of 1. All are empirical: `python -m tests.validation.run --simulation` checks them.
#: Steps in the time that a diffusion takes over a rule's gap. The bias falls exponentially with this.
_STEPS_A_GAP = 12.0
#: Jumps drawn on each side in a regime's time scale. Small ones matter most where a level is watched.
_JUMPS_IF_CONTINUOUS, _JUMPS_ON_DATES = 16.0, 5.0
#: The relative change in a volatility that one step's noise may bring, and that its drift may.
_CHANGE_BY_NOISE, _CHANGE_BY_DRIFT = 0.15, 0.05
#: Steps in the time scale, beyond which coefficients count as exploding, as they do on the way to zero.
_MOST_STEPS = 256.0
#: Steps in the time that a stochastic variance takes to change by its own size, by noise or by reversion.
_STEPS_A_CHANGE = 2.0
#: The longest time over which that size is averaged, in years.
_LONGEST_AVERAGE = 10.0
_BINS, _NODES, _NODES_WITH_DENSITY = 400, 1024, 64
_MOST_STAGES = 14
#: Cells are even at first. Later ones double, and are filled with steps as needed.
_CELL_ENDS = np.append(np.arange(1.0, 4096), 4096 * 2.0 ** np.arange(60))
_NO_RATES = StepFunction((0.0,))

#: The columns of `Scheme.coefficients`, and of `Scheme.limits`.
DRIFT, VARIANCE, JUMP_RATE = range(3)
#: Steps a year: as the coefficients need, and as a gap of 1 does.
PACE, PACE_FOR_GAP = range(2)


@dataclass(frozen=True)
class Scales:
    """What a claim needs of its paths. `dates` are the times of observation, or None if that is continuous.

    `length` is the move that decides it, `finest` a move that steps must always resolve, and `nearest` the
    distance from spot to a level at which its payoff jumps.
    """

    horizon: float
    dates: Real | None = None
    length: float = math.inf
    finest: float = math.inf
    nearest: float = math.inf
    #: Those that discount a payment from its event.
    rates: StepFunction = _NO_RATES
    #: Where observation is continuous, the times at which the peak moves, if it does so on dates.
    peak_dates: Real | None = None


class Scheme(NamedTuple):
    """Time is cut into cells, which end at `stops`. Each has a stage, with coefficients of its own.

    `coefficients` and `limits` are (stages, regimes, nodes, columns). Node i is where x / (width + |x|) is
    first_node + i / node_density. `jump_rates` is (stages, regimes, laws, sides), for `JumpTable.bins`.
    `switching` adds up the rates of leaving each regime for the others in turn. `curves` is `by_cell`.
    With `has_variance`, a stochastic variance adds to the coefficients, and `steps_a_gap` times it to the
    pace for a gap.
    """

    stops: Real
    stages: Indices
    is_date: Indices
    curves: Real
    is_continuous: bool
    coefficients: Real
    limits: Real
    width: float
    first_node: float
    node_density: float
    jump_rates: Real
    bins: Real
    switching: Real
    start: int
    floor: float
    least_gap: float
    least_steps: float
    has_variance: bool
    variance: Variance
    steps_a_gap: float


@dataclass(frozen=True)
class Design:
    """The choices that every fineness and every bump of a claim share, so that their paths stay close.

    Near a trigger even tiny jumps matter. So paths start in the last stage, and each stage before it draws a
    quarter as many jumps a year, for four times as long.
    """

    time_scales: Real
    jumps: float
    stages: int
    width: float
    lowest: float
    highest: float
    cell: float = math.inf
    least_gap: float = math.inf
    variance_pace: float = 0.0

    @classmethod
    def of(cls, process: Process, scales: Scales) -> "Design":
        horizon = min(scales.horizon, _LONGEST_AVERAGE)
        variance_pace, process = _variance_pace(process, horizon), process.with_mean_variance(horizon)
        times = np.array([time_scale(regime, scales) for regime in process.regimes])
        today, time = process.regimes[process.start], float(times[process.start])
        jumps = _JUMPS_IF_CONTINUOUS if scales.dates is None else _JUMPS_ON_DATES
        wanted = today.jumps_beyond(scales.nearest / 4, 0) * time / (2 * jumps)
        stages = 1 + min(math.ceil(math.log(max(wanted, 1.0), 4)), _MOST_STAGES)
        carried = float(today.mean(SPOT)[0]) * time
        width = min(max(3 * math.sqrt(today.total_variance(SPOT)[0] * time) + abs(carried), 1e-3), 5.0)
        ends = max(process.floor, 2 * FLOOR), min(max(carried, 0.0), 100.0) - FLOOR
        rough = Tables(process, cls(times, jumps, stages, width, *ends), 1.0)
        at_spot = int(np.abs(rough.nodes).argmin())
        pace, pace_for_gap = rough.limits[0, :, at_spot].T
        # Half of what the diffusion moves in the time scale: a path's range is seldom less.
        least_gap = min(scales.finest, math.sqrt((pace_for_gap * times).min() / _STEPS_A_GAP) / 2)
        variance_pace = min(variance_pace, _MOST_STEPS / time)
        cell = (
            1 / np.maximum(np.maximum(pace + variance_pace, pace_for_gap / scales.length**2), 4 / times).min()
        )
        return cls(times, jumps, stages, width, *ends, float(cell), max(least_gap, 1e-12), variance_pace)


@dataclass(frozen=True)
class Tables:
    """A process at its nodes, with the jumps that each stage does not draw folded into its diffusion."""

    process: Process
    design: Design
    fineness: float
    variance: Variance | None = None

    @classmethod
    def of(cls, process: Process, design: Design, fineness: float) -> "Tables":
        """A stochastic variance is stepped by the paths, so the tables hold only the rest."""
        if (stochastic := process.stochastic_volatility) is None:
            return cls(process, design, fineness)
        v0, kappa, theta, vol_of_vol, rho = map(float, astuple(stochastic.variance))
        variance = Variance(v0, kappa, theta, vol_of_vol, rho, math.sqrt(1 - rho**2))
        rest = replace(
            process, regimes=(Dynamics.of_increments(stochastic.rest),), stochastic_volatility=None
        )
        return cls(rest, design, fineness, variance)

    @cached_property
    def _places(self) -> Real:
        if self.process.levy_regimes is not None:
            return np.zeros(1)
        ends = np.array([self.design.lowest, self.design.highest])
        count = _NODES_WITH_DENSITY if Feature.JUMP_DENSITY in self.process.features else _NODES
        first, last = ends / (self.design.width + np.abs(ends))
        return np.linspace(first, last, round(count * self._root) + 1)

    @property
    def _root(self) -> float:
        return math.sqrt(self.fineness)

    @cached_property
    def nodes(self) -> Real:
        return self.design.width * self._places / (1 - np.abs(self._places))

    @cached_property
    def _jumps(self) -> JumpTable:
        return JumpTable.of(self.process, self.nodes, round(_BINS * min(self._root, 4)))

    @cached_property
    def _drawn(self) -> list[Real]:
        """`JumpTable.largest`, by stage."""
        activity = np.maximum(self._jumps.activity[:, np.abs(self.nodes).argmin()], 1e-100)
        most = self.design.jumps * self.fineness / self.design.time_scales / activity
        by_stage = [self._jumps.largest(most * 4**stage) for stage in range(self.design.stages)]
        return [np.stack(each) for each in zip(*by_stage, strict=True)]

    @cached_property
    def coefficients(self) -> Real:
        (rates, means, squares), activity = self._drawn, self._jumps.activity
        mean = np.array([regime.mean(self.nodes) for regime in self.process.regimes])
        brownian = np.array([regime.variance(self.nodes) for regime in self.process.regimes])
        total = np.array([regime.total_variance(self.nodes) for regime in self.process.regimes])
        variance = np.maximum(total - activity * squares, brownian)
        return np.stack([mean - activity * means, variance, activity * rates.sum(axis=-1)], axis=-1)

    @cached_property
    def limits(self) -> Real:
        drift, variance, jump_rate = np.moveaxis(self.coefficients, -1, 0)
        pace = np.full_like(drift, self.design.variance_pace)
        if self.nodes.size > 1:
            # The distance over which the volatility, or the root of the jump rate, changes by a factor of e.
            slopes = np.abs(np.gradient(np.log(np.stack([variance, jump_rate]) + 1e-30), self.nodes, axis=-1))
            length = _with_lookahead(2 / (slopes.max(axis=0) + 1e-30), self.nodes)
            reversion = np.abs(np.gradient(drift, self.nodes, axis=-1))
            pace = variance / (_CHANGE_BY_NOISE * length) ** 2
            pace += (np.abs(drift) / length + reversion) / _CHANGE_BY_DRIFT
            # Deep within a region that asks for more, a step need only be short of the way out, and of 1.
            most = _MOST_STEPS / self.design.time_scales[:, None]
            way_out = _with_lookahead(np.where(pace <= most, 0.0, 1 / _CHANGE_BY_NOISE), self.nodes)
            pace = np.minimum(pace, np.maximum(most, variance / (_CHANGE_BY_NOISE * way_out) ** 2))
        return np.stack([self.fineness * pace, _STEPS_A_GAP * self._root * variance], axis=-1)

    @property
    def is_exact(self) -> bool:
        """Whether the ends of steps have the process's own law."""
        draws_every_jump = np.allclose(self._drawn[0][0], self._jumps.rates, rtol=1e-9, atol=0)
        return self.nodes.size == 1 and self.variance is None and draws_every_jump

    def scheme(self, scales: Scales, like: Scheme | None = None) -> Scheme:
        """With `like`, that of the same claim before a bump, it takes the same steps if it can."""
        design, places, rates = self.design, self._places, np.array(self.process.switching)
        stage_ends = design.time_scales[self.process.start] / 4.0 ** np.arange(1, design.stages)
        dates = scales.dates if scales.peak_dates is None else scales.peak_dates
        stops = np.union1d(design.cell * _CELL_ENDS if dates is None else dates, stage_ends)
        stops = np.append(stops[stops < scales.horizon], scales.horizon)
        stops = with_changes(stops, self.process.term_structure, scales.rates)
        is_alike = like is not None and like.limits.shape[:3] == self.coefficients.shape[:3]
        return Scheme(
            stops=stops,
            stages=np.searchsorted(-stage_ends, -stops, side="right"),
            is_date=np.isin(stops, () if dates is None else dates),
            curves=by_cell(stops, self.process.term_structure, scales.rates),
            is_continuous=scales.dates is None,
            coefficients=np.ascontiguousarray(self.coefficients),
            limits=like.limits if like and is_alike else np.ascontiguousarray(self.limits),
            width=design.width,
            first_node=float(places[0]),
            node_density=float((places.size - 1) / np.ptp(places)) if places.size > 1 else 0.0,
            jump_rates=self._drawn[0],
            bins=self._jumps.bins,
            switching=np.cumsum(rates - np.diag(np.diag(rates)), axis=1, dtype=float),
            start=self.process.start,
            floor=float(self.process.floor),
            least_gap=design.least_gap / self._root,
            # Were two finenesses to take the same steps, their agreement would be no evidence.
            least_steps=self._root if places.size > 1 or self.variance else 1.0,
            has_variance=self.variance is not None,
            variance=self.variance or Variance(),
            steps_a_gap=_STEPS_A_GAP * self._root,
        )


def _variance_pace(process: Process, horizon: float) -> float:
    if process.stochastic_volatility is None:
        return 0.0
    variance = process.stochastic_volatility.variance
    return _STEPS_A_CHANGE * (variance.vol_of_vol**2 / variance.average(horizon) + 2 * variance.kappa)


def time_scale(regime: Dynamics, scales: Scales) -> float:
    """How long the regime takes to decide the claim."""
    if scales.length == math.inf:
        return scales.horizon
    length, total = scales.length, float(regime.total_variance(SPOT)[0])
    # A jump that is far longer than the length decides it no sooner.
    variance = max(total - regime.jumps_beyond(length, 2), 0.0) + length**2 * regime.jumps_beyond(length, 0)
    return 1 / max(1 / scales.horizon, variance / length**2, abs(float(regime.mean(SPOT)[0])) / length)


def _with_lookahead(lengths: Real, x: Real) -> Real:
    """Shortens each length so that a step does not leap to where a much shorter one holds."""
    reach = x / (3 * _CHANGE_BY_NOISE)
    from_below = np.minimum.accumulate(lengths - reach, axis=-1) + reach
    from_above = np.minimum.accumulate((lengths + reach)[..., ::-1], axis=-1)[..., ::-1] - reach
    return np.maximum(np.minimum(from_below, from_above), 1e-12)
