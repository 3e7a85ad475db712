"""Static arbitrage among option quotes, which no model can reproduce."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from solvers.arrays import Indices, Real
from solvers.market.calibration.quotes import Surface
from solvers.results import Notice
from solvers.wording import listed

#: A profit below this fraction of the forward is put down to the rounding of quotes.
_SLACK = 1e-6
_MOST_LISTED = 5

Breach = tuple[str, Indices]


def arbitrage_notices(surface: Surface) -> list[Notice]:
    """One warning for each rule that is broken, naming the first few quotes that break it."""
    broken: dict[str, list[str]] = {}
    for rule, quotes in _breaches(surface):
        broken.setdefault(rule, []).append(f"({', '.join(map(str, sorted(quotes.tolist())))})")
    notices = []
    for rule, groups in broken.items():
        named = listed(groups, limit=_MOST_LISTED)
        message = f"The quotes admit arbitrage, so no model fits them exactly: {rule}. See quotes {named}."
        notices.append(Notice("arbitrage", message))
    return notices


def _breaches(surface: Surface) -> Iterator[Breach]:
    """Works on calls, not discounted, with strikes and prices in units of the forward."""
    strikes = np.exp(surface.moneyness)
    scales = np.minimum(strikes, 1.0)
    calls = 1 - scales + scales * surface.time_values
    for index in np.flatnonzero(scales * np.maximum(-surface.time_values, surface.time_values - 1) > _SLACK):
        yield "a price is below its intrinsic value or above the most that it can pay", np.array([index])

    smiles = []
    for maturity in np.unique(surface.maturities):
        smile = np.flatnonzero(surface.maturities == maturity)
        smile = smile[np.argsort(strikes[smile], kind="stable")]
        is_repeat = np.diff(strikes[smile]) == 0
        for place in np.flatnonzero(is_repeat & (np.abs(np.diff(calls[smile])) > _SLACK)):
            yield (
                "two quotes of one strike and maturity disagree, by put–call parity",
                smile[place : place + 2],
            )
        smiles.append(smile[np.append(True, ~is_repeat)])
        yield from _across_strikes(smiles[-1], strikes[smiles[-1]], calls[smiles[-1]])

    # A call is convex in the strike, so a longer one is worth at most the chord between its quotes.
    for shorter, longer in pairwise(smiles):
        chord = np.interp(strikes[shorter], np.append(0.0, strikes[longer]), np.append(1.0, calls[longer]))
        for index in shorter[calls[shorter] > chord + _SLACK]:
            nearest = longer[np.abs(strikes[longer] - strikes[index]).argmin()]
            yield "a calendar spread has a negative price", np.array([index, nearest])


def _across_strikes(smile: Indices, strikes: Real, calls: Real) -> Iterator[Breach]:
    gaps, falls = np.diff(strikes), -np.diff(calls)
    for place in np.flatnonzero((falls < -_SLACK) | (falls > gaps + _SLACK)):
        yield "a vertical spread costs less than 0 or more than it can pay", smile[place : place + 2]
    butterflies = (falls[:-1] * gaps[1:] - falls[1:] * gaps[:-1]) / (gaps[:-1] + gaps[1:])
    for place in np.flatnonzero(butterflies < -_SLACK):
        yield "a butterfly has a negative price", smile[place : place + 3]
