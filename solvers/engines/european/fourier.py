"""European options from the characteristic function.

With Y = ln(S / forward), k = ln(strike / forward) and z = a + i·u,

    (1/π) · Re ∫ E[exp(z·Y)] · exp(k·(1 − z)) / (z·(z − 1)) du,  over u > 0,

is the call for a > 1, the put for a < 0 and the call less 1 in between, in units of the forward: Lewis's
formula. Panels double in length and integrate the strike's wave exactly, so a transform that barely decays,
as variance gamma's over a day, costs only a few more of them. All strikes and maturities share them.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solvers.arrays import Real
from solvers.budget import spend
from solvers.engines.european.characteristic import CharacteristicFunction
from solvers.engines.european.filon import ORDER, POINTS, SPARE_TERMS, TO_SERIES, Panels, fourier_integrals
from solvers.engines.european.option import EPSILON, Option
from solvers.job import Job, Solution
from solvers.results import Method

MAX_PANELS = 1500
_MATURITIES_AT_ONCE = 32
_DOUBLINGS = 2.0 ** np.arange(100)
_FINEST_ACCURACY = 1e-14
# Far inside the tolerance, so that differences of prices are smooth with no plan to repeat.
_SAFETY = 1e-4


class TimeValues(NamedTuple):
    """The out-of-the-money options, in units of forward · exp(log_units), so that none underflows."""

    log_units: Real
    values: Real
    errors: Real
    lower_order: Real
    nodes: Real


def fourier_values(job: Job, options: Sequence[Option]) -> list[Solution]:
    growth = job.market.growth
    log_strikes, maturities, negligible, intrinsic, rounding = np.array(
        [(each.log_strike, each.maturity, each.negligible, *each.intrinsic(growth)) for each in options]
    ).T
    forwards, moneyness = np.exp(growth * maturities), log_strikes - growth * maturities
    allowed = np.maximum(negligible, job.numerics.tolerance * intrinsic) / forwards
    with np.errstate(over="ignore"):
        accuracy = float((_SAFETY * allowed * np.exp(-moneyness / 2)).min())
    law = CharacteristicFunction.of(job.process, growth)
    found = time_values(law, maturities, moneyness, allowed / 10, accuracy, 1e-10, MAX_PANELS)
    units = forwards * np.exp(found.log_units)
    values, lower_order = units * found.values + intrinsic, units * found.lower_order + intrinsic
    errors = units * found.errors + rounding
    return [
        Solution(values[[i]], errors[[i]], lower_order[[i]], Method("fourier", {"nodes": int(nodes)}))
        for i, nodes in enumerate(found.nodes)
    ]


def time_values(
    law: CharacteristicFunction,
    maturities: Real,
    moneyness: Real,
    negligible: Real | float,
    accuracy: float,
    relative: float,
    most_panels: int,
) -> TimeValues:
    """All options share the line a = ½, which gives them to about `accuracy` · √(strike / forward).

    One whose error there is neither `negligible` nor within `relative` of its value is integrated again
    through its saddle point, along with its neighbours in the same wing.
    """
    table = np.empty((len(TimeValues._fields), maturities.size))
    groups = np.searchsorted(np.unique(maturities), maturities) // _MATURITIES_AT_ONCE
    for group in range(groups.max() + 1):
        chosen = groups == group
        table[:, chosen] = _lewis_integral(
            law, 0.5, maturities[chosen], moneyness[chosen], accuracy, most_panels
        )
    found = TimeValues(*table)
    is_pending = found.errors > np.maximum(negligible, relative * found.values)
    while is_pending.any():
        first = np.where(is_pending, np.abs(moneyness) / np.sqrt(maturities), -1.0).argmax()
        is_near = (groups == groups[first]) & (np.abs(np.log(maturities / maturities[first])) < 1)
        wing = np.flatnonzero(is_pending & is_near & ((moneyness < 0) == (moneyness[first] < 0)))
        abscissa = _saddle_point(law, maturities[first], moneyness[first])
        finer = _SAFETY**2 * relative / (1 + abs(abscissa))
        again = _lewis_integral(law, abscissa, maturities[wing], moneyness[wing], finer, most_panels)
        is_better = again.log_units + np.log(again.errors) < found.log_units[wing] + np.log(
            found.errors[wing]
        )
        table[:, wing[is_better]] = np.array(again)[:, is_better]
        is_pending[wing] = found.errors[wing] > relative * found.values[wing]
        is_pending[first] = False
    return found


def _saddle_point(law: CharacteristicFunction, maturity: float, moneyness: float) -> float:
    """The abscissa at which the integrand is least, so that least of it cancels."""
    spend(4e5)
    fractions = 1 / (1 + np.exp(np.linspace(-8, 20, 113)))
    low, high = max(law.strip[0], -1e7), min(law.strip[1], 1e7)
    lines = np.concatenate([fractions, 1 - fractions, low * fractions, 1 + (high - 1) * fractions])
    lines = np.sort(lines[(lines != 1) & (lines < high)])
    for _ in range(3):
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            sizes = maturity * law.exponents(lines + 0j).real.max(axis=0) + moneyness * (1 - lines)
            best = int(np.nanargmin(sizes - np.log(np.abs(lines * (lines - 1)))))
        below, abscissa, above = lines.take([best - 1, best, best + 1], mode="clip")
        lines = np.linspace(below, above, 33)
    return float(abscissa)


def _lewis_integral(
    law: CharacteristicFunction,
    abscissa: float,
    maturities: Real,
    moneyness: Real,
    accuracy: float,
    most_panels: int,
) -> TimeValues:
    times = np.unique(maturities)
    rows = np.searchsorted(times, maturities)
    level = float(law.log_bound(abscissa, np.zeros(1))[0])
    panels, errors, mass = _adaptive_panels(law, abscissa, level, times, accuracy, most_panels)
    spend(4e5 + 200 * moneyness.size * panels.centres.size)
    integrals, spares = fourier_integrals(panels, rows, moneyness)
    exponents = level * maturities + moneyness * (1 - abscissa)
    # The poles at 0 and 1 that lie between the line and the out-of-the-money side leave their residues.
    strikes, is_call = np.exp(moneyness), moneyness >= 0
    residues = np.where(
        is_call, (abscissa < 1) - strikes * (abscissa < 0), strikes * (abscissa > 0) - (abscissa > 1)
    )
    log_units = np.where(residues == 0, np.minimum(exponents, 0.0), 0.0)
    scale = np.exp(np.minimum(exponents - log_units, 600.0)) / math.pi
    cancelling = (1 + abs(abscissa)) * (1 + np.abs(moneyness) + law.speed * maturities)
    cancelling += (abs(level) + np.abs(law.switching).max()) * maturities
    errors = scale * (errors[rows] + 8 * EPSILON * cancelling * mass[rows]) + 4 * EPSILON * np.abs(residues)
    raw, most = (
        scale * integrals + residues,
        np.exp(np.minimum(np.minimum(moneyness, 0.0) - log_units, 600.0)),
    )
    values, lower_order = np.clip([raw, raw - scale * spares], 0.0, most)
    # A value further outside its bounds than its error allows is wrong, by as much as they are apart.
    errors = np.where(np.abs(raw - values) <= errors, np.minimum(errors, most), most)
    return TimeValues(log_units, values, errors, lower_order, np.full(raw.size, ORDER * panels.centres.size))


def _adaptive_panels(
    law: CharacteristicFunction, abscissa: float, level: float, times: Real, accuracy: float, most_panels: int
) -> tuple[Panels, Real, Real]:
    """Panels that follow the integrand; by maturity, a bound on their error, and the integrand's mass."""
    reach = max(abs(abscissa), abs(abscissa - 1))
    target = max(accuracy, _FINEST_ACCURACY / reach)
    clearance = min(abs(abscissa), abs(abscissa - 1), abscissa - law.strip[0], law.strip[1] - abscissa)
    edges = clearance * _DOUBLINGS[clearance * _DOUBLINGS < 8 * reach / _FINEST_ACCURACY]

    def tails_past(heights: Real) -> Real:
        return np.exp(times[:, None] * np.minimum(law.log_bound(abscissa, heights) - level, 0.0)) / heights

    tails, curvature = tails_past(edges), law.revival_curvature(abscissa)
    last = min(int(np.count_nonzero(tails[0] > target / 4)), edges.size - 1)
    radii = np.diff(edges[: last + 1], prepend=0.0) / 2
    centres = edges[: last + 1] - radii

    kept: list[Panels] = []
    errors, mass, count = tails[:, last], np.zeros(times.size), centres.size
    while centres.size:
        spend(2.5e5 + ORDER * centres.size * (100 + 50 * times.size))
        z = abscissa + 1j * (centres[:, None] + radii[:, None] * POINTS)
        amplitudes, frequencies = law.on_panels(z, times, level)
        amplitudes *= 1 / (z * (z - 1))
        series = (amplitudes.reshape(-1, ORDER) @ TO_SERIES).reshape(amplitudes.shape)
        truncation = 2 * radii * np.abs(series[..., -SPARE_TERMS:]).sum(axis=-1)
        if curvature > 0:
            # A revival can hide between the nodes of a long panel, so there only the bound can be trusted.
            hides = times[:, None] * curvature * radii**2 > ORDER**2
            lows = np.maximum(centres - radii, clearance)
            hidden = np.minimum(tails_past(lows), law.revival_share(abscissa, lows, times) / lows)
            truncation = np.maximum(truncation, hides * hidden)
        sizes = 2 * radii * np.abs(amplitudes[..., ::4]).max(axis=-1)
        noise = 16 * EPSILON * sizes * (1 + times[:, None] * law.speed * (centres + reach))
        excess = (truncation - noise).max(axis=0)
        split = excess > target / 16
        split[np.argsort(-excess)[max(most_panels - count, 0) // 4 :]] = False
        done = ~split
        kept.append(Panels(centres[done], radii[done], frequencies[:, done], series[:, done]))
        errors = errors + 2 * truncation[:, done].sum(axis=1)
        mass += sizes[:, done].sum(axis=1)
        halves = radii[split] / 2
        centres, radii = (
            np.concatenate([centres[split] - halves, centres[split] + halves]),
            np.tile(halves, 2),
        )
        count += centres.size
    joined = (np.concatenate(parts, axis=min(parts[0].ndim - 1, 1)) for parts in zip(*kept, strict=True))
    return Panels(*joined), errors, mass
