"""Which of a chain's options a calibration gets, and a count of the others by reason."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from solvers.arrays import Indices, Real
from solvers.errors import Unpriceable
from solvers.inputs import MAX_TIME, MIN_TIME
from solvers.market.calibration.quotes import MAX_MATURITIES
from solvers.market.chains.cells import Cells
from solvers.market.chains.listing import Listing, Mask
from solvers.market.chains.premiums import Premiums
from solvers.times import DAYS_A_YEAR

#: A long chain first loses its options of under a week, those with an ask over twice the bid, and those
#: more than two deviations from the forward.
_SHORT, _WIDE, _FAR = 7 / DAYS_A_YEAR, 2.0, 2.0
_FEWEST_STRIKES = 5


class Sieve:
    """The options that are still in, and how many each reason has taken out."""

    def __init__(self, count: int) -> None:
        self.is_live = np.ones(count, bool)
        self.skipped: Counter[str] = Counter()

    def drop(self, reason: str, is_dropped: Mask) -> None:
        if count := int(np.count_nonzero(self.is_live & is_dropped)):
            self.skipped[reason] += count
            self.is_live = self.is_live & ~is_dropped
        if not self.is_live.any():
            counts = ", ".join(f"{count:,} {reason}" for reason, count in self.skipped.items())
            remedy = "Check the quotes, and spot and date."
            if reason == "stale":
                remedy = "Check date, or raise max_age_days."
            elif reason in ("no_implied_vol", "in_the_money"):
                remedy += " A rate or dividend_yield is a decimal: for 4%, write 0.04."
            raise Unpriceable("file", f"No option is left to fit. Skipped: {counts}. {remedy}")

    def smiles(self, listing: Listing) -> Iterator[Indices]:
        """The live options of each expiry, by strike, with a put before its call."""
        rows = np.flatnonzero(self.is_live)
        rows = rows[np.lexsort((listing.signs[rows], listing.strikes[rows], listing.maturities[rows]))]
        yield from np.split(rows, 1 + np.flatnonzero(np.diff(listing.maturities[rows])))


def drop_unquoted(sieve: Sieve, cells: Cells, listing: Listing, premiums: Premiums) -> None:
    sieve.drop("other_chain", ~listing.is_chosen)
    sieve.drop("expired", listing.maturities < MIN_TIME)
    sieve.drop("out_of_range", listing.maturities > MAX_TIME)
    sieve.drop("empty", ~((premiums.bids > 0) & (premiums.asks > 0)))
    sieve.drop("crossed", premiums.bids > premiums.asks)
    if "traded" in cells and listing.date is not None:
        oldest = np.datetime64(listing.date) - np.timedelta64(min(cells.options.max_age_days, 10**6), "D")
        sieve.drop("stale", np.asarray(cells.dates("traded") < oldest))


def drop_repeats(sieve: Sieve, cells: Cells, listing: Listing, premiums: Premiums) -> None:
    """Of two series with one expiry, as SPX and SPXW, the one with more quotes is kept."""
    is_repeat = np.zeros(listing.strikes.size, bool)
    mids = premiums.mids
    for smile in sieve.smiles(listing):
        [(root, _)] = Counter(sorted(listing.roots[smile].tolist())).most_common(1)
        is_repeat[smile] = listing.roots[smile] != root
        own = smile[~is_repeat[smile]]
        is_same = (np.diff(listing.strikes[own]) == 0) & (np.diff(listing.signs[own]) == 0)
        if (clashes := np.flatnonzero(is_same & (np.diff(mids[own]) != 0))).size:
            one, other = cells.lines[own[clashes[0] : clashes[0] + 2]]
            message = (
                f"Lines {one} and {other} quote one option differently. Keep one, or add the column that "
                "tells them apart: kind, date or ticker."
            )
            raise Unpriceable("file", message)
        is_repeat[own[1:][is_same]] = True
    sieve.drop("duplicate", is_repeat)


def drop_in_the_money(sieve: Sieve, listing: Listing, is_in_money: Mask, has_time_value: Mask) -> None:
    """One stays only if its strike has no other quote, and even its bid is above its intrinsic value."""
    has_twin = np.zeros(is_in_money.size, bool)
    for smile in sieve.smiles(listing):
        is_pair = np.diff(listing.strikes[smile]) == 0
        has_twin[smile[1:][is_pair]] = has_twin[smile[:-1][is_pair]] = True
    sieve.drop("in_the_money", is_in_money & (has_twin | ~has_time_value))


def thin(sieve: Sieve, listing: Listing, premiums: Premiums, scores: Real, most: int) -> None:
    """Leaves at most `most`, spread over the expiries and over `scores`: deviations from the forward."""
    for is_poor in (
        (listing.maturities < _SHORT) | (premiums.asks > _WIDE * premiums.bids),
        (np.abs(scores) > _FAR) | (listing.signs * scores < 0),
    ):
        if np.count_nonzero(sieve.is_live) > most and np.count_nonzero(sieve.is_live & ~is_poor) >= most / 2:
            sieve.drop("thinned", is_poor)
    smiles = list(sieve.smiles(listing))
    room = MAX_MATURITIES if sum(map(len, smiles)) <= most else min(MAX_MATURITIES, most // _FEWEST_STRIKES)
    roots = np.sqrt([listing.maturities[smile[0]] for smile in smiles])
    smiles = sorted((smiles[place] for place in _spread(roots, room)), key=len)
    is_kept = np.zeros(scores.size, bool)
    for place, smile in enumerate(smiles):
        share = (most - np.count_nonzero(is_kept)) // (len(smiles) - place)
        is_kept[smile[_spread(scores[smile], int(share))]] = True
    sieve.drop("thinned", ~is_kept)


def _spread(values: Real, count: int) -> Indices:
    """The places of at most `count` of the values, the nearest to even steps from the least to the most."""
    if values.size <= count:
        return np.arange(values.size)
    return np.unique(
        [np.abs(values - step).argmin() for step in np.linspace(values.min(), values.max(), count)]
    )
