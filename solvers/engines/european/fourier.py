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
from solvers.cancellation import checkpoint
from solvers.engines.european.characteristic import Characteristic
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
    """Values of the options that are out of the money, in units of the forward."""

    values: Real
    errors: Real
    lower_order: Real
    nodes: Real


def fourier_values(job: Job, options: Sequence[Option]) -> list[Solution]:
    growth = job.market.growth
    signs, log_strikes, maturities, negligible = np.array(
        [(option.sign, option.log_strike, option.maturity, option.negligible) for option in options]
    ).T
    forwards, moneyness = np.exp(growth * maturities), log_strikes - growth * maturities
    intrinsic = np.maximum(-signs * np.expm1(moneyness), 0.0)
    rounding = (
        4 * EPSILON * (1 + np.abs(log_strikes) + abs(growth) * maturities) * (intrinsic + (intrinsic > 0))
    )
    allowed = np.maximum(negligible / forwards, job.numerics.tolerance * intrinsic)
    found = time_values(Characteristic.of(job.process, growth), maturities, moneyness, allowed)
    values, lower_order = forwards * (found.values + intrinsic), forwards * (found.lower_order + intrinsic)
    errors = forwards * (found.errors + rounding)
    return [
        Solution(values[[i]], errors[[i]], lower_order[[i]], Method("fourier", {"nodes": int(nodes)}))
        for i, nodes in enumerate(found.nodes)
    ]


def time_values(law: Characteristic, maturities: Real, moneyness: Real, allowed: Real) -> TimeValues:
    """All options share the line a = ½. One too small for its rounding error there gets a line of its own."""
    with np.errstate(over="ignore"):
        accuracy = float((_SAFETY * allowed * np.exp(-moneyness / 2)).min())
    found = shared_line(law, maturities, moneyness, accuracy)
    for index in np.flatnonzero(found.errors > np.maximum(allowed, 1e-9 * found.values) / 10):
        abscissa = _saddle(law, maturities[index], moneyness[index])
        again = _along(law, abscissa, maturities[[index]], moneyness[[index]], 0.0, MAX_PANELS)
        if again.errors[0] < found.errors[index]:
            for column, better in zip(found, again, strict=True):
                column[index] = better[0]
    return found


def shared_line(
    law: Characteristic, maturities: Real, moneyness: Real, accuracy: float, most_panels: int = MAX_PANELS
) -> TimeValues:
    """Time values to about `accuracy` · √(strike / forward)."""
    table = np.empty((len(TimeValues._fields), maturities.size))
    groups = np.searchsorted(np.unique(maturities), maturities) // _MATURITIES_AT_ONCE
    for group in range(groups.max() + 1):
        chosen = groups == group
        table[:, chosen] = _along(law, 0.5, maturities[chosen], moneyness[chosen], accuracy, most_panels)
    return TimeValues(*table)


def _saddle(law: Characteristic, maturity: float, moneyness: float) -> float:
    """The abscissa at which the integrand is least, so that least of it cancels."""
    fractions = 1 / (1 + np.exp(np.linspace(-8, 20, 113)))
    low, high = max(law.strip[0], -1e7), min(law.strip[1], 1e7)
    lines = np.concatenate([fractions, 1 - fractions, low * fractions, 1 + (high - 1) * fractions])
    lines = lines[(lines != 1) & (lines < high)]
    with np.errstate(over="ignore", invalid="ignore"):
        sizes = maturity * law.exponents(lines + 0j).real.max(axis=0) + moneyness * (1 - lines)
    return float(lines[np.nanargmin(sizes - np.log(np.maximum(np.abs(lines), np.abs(lines - 1))))])


def _along(
    law: Characteristic, abscissa: float, maturities: Real, moneyness: Real, accuracy: float, most_panels: int
) -> TimeValues:
    times = np.unique(maturities)
    rows = np.searchsorted(times, maturities)
    level = float(law.ceiling(abscissa, np.zeros(1))[0])
    panels, errors, mass = _resolve(law, abscissa, level, times, accuracy, most_panels)
    integrals, spares = fourier_integrals(panels, rows, moneyness)
    exponents = level * maturities + moneyness * (1 - abscissa)
    scale = np.exp(np.minimum(exponents, 600.0)) / math.pi
    # The poles at 0 and 1 that lie between the line and the out-of-the-money side leave their residues.
    strikes, is_call = np.exp(moneyness), moneyness >= 0
    residues = np.where(
        is_call, (abscissa < 1) - strikes * (abscissa < 0), strikes * (abscissa > 0) - (abscissa > 1)
    )
    cancelling = (1 + abs(abscissa)) * (1 + np.abs(moneyness) + law.speed * maturities)
    cancelling += (abs(level) + np.abs(law.switching).max()) * maturities
    errors = scale * (errors[rows] + 8 * EPSILON * cancelling * mass[rows]) + 4 * EPSILON * np.abs(residues)
    most = np.minimum(strikes, 1.0)
    values = np.clip(scale * integrals + residues, 0.0, most)
    nodes = np.full(values.size, ORDER * panels.centres.size)
    return TimeValues(values, np.minimum(errors, most), np.clip(values - scale * spares, 0.0, most), nodes)


def _resolve(
    law: Characteristic, abscissa: float, level: float, times: Real, accuracy: float, most_panels: int
) -> tuple[Panels, Real, Real]:
    """Panels that follow the integrand; by maturity, a bound on what they miss, and the integrand's mass."""
    reach = max(abs(abscissa), abs(abscissa - 1))
    target = max(accuracy, _FINEST_ACCURACY / reach)
    clearance = min(abs(abscissa), abs(abscissa - 1), abscissa - law.strip[0], law.strip[1] - abscissa)
    edges = clearance * _DOUBLINGS[clearance * _DOUBLINGS < 8 * reach / _FINEST_ACCURACY]
    tails = np.exp(times[:, None] * np.minimum(law.ceiling(abscissa, edges) - level, 0.0)) / edges
    last = min(int(np.count_nonzero(tails[0] > target / 4)), edges.size - 1)
    radii = np.diff(edges[: last + 1], prepend=0.0) / 2
    centres = edges[: last + 1] - radii

    kept: list[Panels] = []
    errors, mass, count = tails[:, last], np.zeros(times.size), centres.size
    while centres.size:
        checkpoint()
        z = abscissa + 1j * (centres[:, None] + radii[:, None] * POINTS)
        amplitudes, frequencies = law.on_panels(z, times, level)
        amplitudes *= 1 / (z * (z - 1))
        series = (amplitudes.reshape(-1, ORDER) @ TO_SERIES).reshape(amplitudes.shape)
        misses = 2 * radii * np.abs(series[..., -SPARE_TERMS:]).sum(axis=-1)
        sizes = 2 * radii * np.abs(amplitudes[..., ::4]).max(axis=-1)
        noise = 16 * EPSILON * sizes * (1 + times[:, None] * law.speed * (centres + reach))
        excess = (misses - noise).max(axis=0)
        split = excess > target / 16
        split[np.argsort(-excess)[max(most_panels - count, 0) // 4 :]] = False
        done = ~split
        kept.append(Panels(centres[done], radii[done], frequencies[:, done], series[:, done]))
        errors = errors + 2 * misses[:, done].sum(axis=1)
        mass += sizes[:, done].sum(axis=1)
        halves = radii[split] / 2
        centres, radii = (
            np.concatenate([centres[split] - halves, centres[split] + halves]),
            np.tile(halves, 2),
        )
        count += centres.size
    joined = (np.concatenate(parts, axis=min(parts[0].ndim - 1, 1)) for parts in zip(*kept, strict=True))
    return Panels(*joined), errors, mass
