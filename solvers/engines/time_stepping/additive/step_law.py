"""The law of one period's move under Lévy regimes, from its characteristic function φ.

A day of a pure-jump model is almost an atom, so no single Fourier sum resolves it. Smooth filters split φ
into bands, each four times as high as the last. A band's part of the distribution function vanishes except
near the sharp features, so each takes a short Gil-Pelaez sum over a shorter stretch than the last.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache, partial

import numpy as np
from scipy.special import erfc, ndtr

from solvers.arrays import Complex, Real
from solvers.cancellation import checkpoint
from solvers.compiled import kernel
from solvers.engines.time_stepping.additive.smoothing import Smoothing
from solvers.models.process import Levy
from solvers.models.reach import reach
from solvers.numerics.distribution import Distribution
from solvers.numerics.exponential import exponential_rows

_FINEST = 1e-9
_RARITY = 33.0
#: The most terms in a band, and in a law that is smooth enough to need only one.
_MAX_TERMS, _ONE_SUM = 24_000, 1200
_SIDE = np.append(np.arange(1.0, 8.0), 8 * 1.7 ** np.arange(60))
_OFFSETS = np.concatenate([-_SIDE[::-1], [0.0], _SIDE])
#: A filter that ends at frequency Ω spreads a point over ± this / Ω.
_SPREAD = 125.0

_Rates = tuple[tuple[float, ...], ...]


@dataclass(frozen=True)
class _Band:
    """Adds −Σ Im(terms[k] · exp(−i · (k + ½) · spacing · (y − low))) to the distribution on (low, high)."""

    low: float
    high: float
    spacing: float
    terms: Complex

    @classmethod
    def of(
        cls,
        characteristic: Callable[[Real], Complex],
        low: float,
        high: float,
        stretches: float,
        top: float,
        passed: Callable[[Real], Real],
    ) -> "_Band":
        """The sum repeats after so many `stretches`. `passed` is a filter of frequency / `top`."""
        spacing = 2 * math.pi / (high - low) / stretches
        halves = np.arange(math.ceil(top / spacing)) + 0.5
        frequencies = halves * spacing
        shifts = passed(frequencies / top) * np.exp(-1j * frequencies * low) / (math.pi * halves)
        return cls(low, high, spacing, characteristic(frequencies) * shifts[:, None])


@dataclass(frozen=True)
class StepLaw:
    """Law number i · regimes + j is that of moving by y and ending in regime j, from regime i.

    If the work ran out before the sharpest feature was resolved, `blunter` is the law without the last band.
    """

    distribution: Distribution
    blunter: Distribution | None

    @classmethod
    def of(cls, regimes: tuple[Levy, ...], switching: _Rates, period: float, window: float) -> "StepLaw":
        """`window` is the shortest distance that the contract cares about."""
        spread = max(math.sqrt(levy.total_variance * period) + abs(levy.mean) * period for levy in regimes)
        # The scale is rounded, so that small drawdowns share a law too.
        return _law(
            regimes, switching, period, spread, 100.0 ** min(math.floor(math.log(window / spread, 100)), 0)
        )

    def chosen(self, blunter: bool) -> Distribution:
        return self.blunter if blunter and self.blunter is not None else self.distribution


@cache
def _standard_normal() -> Distribution:
    return Distribution.fit(ndtr, math.sqrt(2 * _RARITY) * np.linspace(-1, 1, 11), 1.0)


@lru_cache(maxsize=8)
def _law(regimes: tuple[Levy, ...], switching: _Rates, period: float, spread: float, scale: float) -> StepLaw:
    """Features down to `_FINEST` · `scale` · `spread` wide are resolved."""
    if len(regimes) == 1 and regimes[0].jumps is None:
        unit, deviation = _standard_normal(), math.sqrt(regimes[0].variance * period)
        return StepLaw(Distribution(regimes[0].mean * period + deviation * unit.breaks, unit.series), None)
    low, high = -reach(regimes, period, -1, _RARITY), reach(regimes, period, 1, _RARITY)
    characteristic = partial(_characteristic, regimes, switching, period)
    masses = characteristic(np.zeros(1))[0].real
    sharpest = max((Smoothing.of(levy, period) for levy in regimes), key=lambda each: each.cutoff(_RARITY))
    cutoff = sharpest.cutoff(_RARITY)
    if cutoff * (high - low) < 2 * math.pi * _ONE_SUM:
        band = _Band.of(characteristic, low, high, 1.05, cutoff, np.ones_like)
        return StepLaw(_fitted([band], masses, spread, sharpest), None)
    top = 4 * _SPREAD / (high - low)
    low, high = low - _SPREAD / top, high + _SPREAD / top
    # The first band does not vanish far away, so its period must be twice the stretch.
    bands = [_Band.of(characteristic, low, high, 2.0, top, _filter)]
    while 4 * top * (high - low) / 6 * len(regimes) < _MAX_TERMS:
        checkpoint()
        top *= 4
        bands.append(_Band.of(characteristic, low, high, 1.05, top, lambda x: _filter(x) - _filter(4 * x)))
        stretch = _stretch(bands[-1], 1e-13 * max(1.0, top * spread / 30))
        if stretch is None or top * scale * spread * _FINEST > 1:
            return StepLaw(_fitted(bands, masses, spread, sharpest), None)
        low, high = stretch
    return StepLaw(_fitted(bands, masses, spread, sharpest), _fitted(bands[:-1], masses, spread, sharpest))


def _filter(ratio: Real) -> Real:
    return erfc(11 * (ratio - 0.5)) / 2


def _characteristic(
    regimes: tuple[Levy, ...], switching: _Rates, period: float, frequencies: Real
) -> Complex:
    if len(regimes) == 1:
        return np.exp(period * regimes[0].exponent(1j * frequencies))[:, None]
    exponents = period * np.stack([levy.exponent(1j * frequencies) for levy in regimes], axis=1)
    # A regime this far gone adds under 1e-11 of its switching, and would only cost the others their digits.
    exponents = np.where(exponents.real < -1e11, -1e11, exponents)
    matrices = exponential_rows(period * np.array(switching), exponents, np.ones(1), np.arange(len(regimes)))
    return matrices.reshape(frequencies.size, -1)


def _stretch(band: _Band, threshold: float) -> tuple[float, float] | None:
    """Where the band's envelope exceeds `threshold`: the next band vanishes outside it."""
    size = 1 << band.terms.shape[0].bit_length()
    envelope = np.abs(np.fft.fft(band.terms, size, axis=0)).max(axis=1)
    step = 2 * math.pi / band.spacing / size
    places = band.low + step * np.flatnonzero(envelope > threshold)
    places = places[places <= band.high]
    return (
        (max(band.low, places[0] - 4 * step), min(band.high, places[-1] + 4 * step)) if places.size else None
    )


def _fitted(bands: list[_Band], masses: Real, scale: float, sharpest: Smoothing) -> Distribution:
    layout = np.array([(band.low, band.high, band.spacing) for band in bands])
    offsets = np.cumsum([0] + [len(band.terms) for band in bands])
    terms = np.concatenate([band.terms for band in bands])

    def cumulative(y: Real) -> Real:
        checkpoint()
        return masses / 2 - _band_sum(layout, offsets, terms, y).T

    # Panels start out doubling in width away from the sharpest feature, which saves rounds of halving.
    low, high, top = bands[0].low, bands[0].high, bands[-1].spacing * len(bands[-1].terms)
    breaks = sharpest.step + max(sharpest.width(1), 8 / top) * _OFFSETS
    return Distribution.fit(
        cumulative, np.concatenate([[low], breaks[(breaks > low) & (breaks < high)], [high]]), scale
    )


@kernel
def _band_sum(layout: Real, offsets: Real, terms: Complex, y: Real) -> Real:
    """Σ over bands of Im Σ terms[k] · w^(k + ½), by Horner's rule across all points at once."""
    result = np.zeros((terms.shape[1], y.size))
    for band in range(layout.shape[0]):
        inside = np.flatnonzero((y >= layout[band, 0]) & (y <= layout[band, 1]) | (band == 0))
        angles = -layout[band, 2] * (y[inside] - layout[band, 0])
        cosines, sines = np.cos(angles), np.sin(angles)
        for law in range(terms.shape[1]):
            real, imag = np.zeros(inside.size), np.zeros(inside.size)
            for k in range(offsets[band + 1] - 1, offsets[band] - 1, -1):
                term = terms[k, law]
                for q in range(inside.size):
                    turned = real[q] * cosines[q] - imag[q] * sines[q] + term.real
                    imag[q] = real[q] * sines[q] + imag[q] * cosines[q] + term.imag
                    real[q] = turned
            for q in range(inside.size):
                result[law, inside[q]] += real[q] * math.sin(angles[q] / 2) + imag[q] * math.cos(
                    angles[q] / 2
                )
    return result
