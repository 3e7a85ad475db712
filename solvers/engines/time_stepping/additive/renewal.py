"""Claims as a renewal process: after each, a Lévy model starts afresh from a peak in one of its regimes."""

import numpy as np
from scipy import fft

from solvers.arrays import Complex, Real
from solvers.cancellation import checkpoint
from solvers.claims.drawdown import DrawdownClaim
from solvers.numerics.linear import solve


def sequences(rows: Real, step: Real, columns: Real, count: int) -> Real:
    """[k] = rows · step^k · columns for k < count, by squaring `step` while that is cheaper than stepping."""
    outputs, stride = columns.shape[1], 1
    while count > stride * max(4.0, len(step) / 8, stride * outputs / 8):
        checkpoint()
        columns = np.hstack([columns, step @ columns])
        step, stride = step @ step, 2 * stride
        step[np.abs(step) < 1e-100] = 0.0  # subnormal numbers are a hundred times slower
    strides = [rows]
    while len(strides) * stride < count:
        checkpoint()
        strides.append(strides[-1] @ step + 1e-100)
    table = (np.concatenate(strides) @ columns).reshape(len(strides), len(rows), stride, outputs)
    return table.transpose(0, 2, 1, 3).reshape(-1, len(rows), outputs)[:count]


def by_renewal(claim: DrawdownClaim, deep: int, landed: Real, matrix: Real) -> tuple[Real, Real]:
    """As `RegimeMarch.by_matrices`, for one kind of step. One cycle runs from a fresh peak to the next."""
    regimes, outcomes, _, states = matrix.shape
    # moves[source, regime, outcome]. The last source is today, to which nothing returns.
    moves = np.concatenate([matrix.reshape(regimes, outcomes, -1).transpose(2, 0, 1), landed[None]])
    sources = np.arange(regimes * states).reshape(regimes, states)
    armed = moves[np.append(sources[:, deep:], -1)]
    fallen, count = armed[..., states], len(armed)
    step = np.column_stack([armed[..., deep:states].reshape(count, -1), np.zeros(count)])
    columns = np.column_stack([armed[..., -1].sum(axis=1), fallen.sum(axis=1), fallen * (not claim.waits)])
    if claim.waits:
        # A claim leads to waiting states, which are those of every cell, and they to a fresh peak.
        waiting = moves[np.append(sources[:, :-1], -1)]
        onward = np.concatenate([armed, waiting])[..., : states - 1]
        onward[:count, :, deep:] = 0.0
        step = np.pad(step, (0, len(waiting)))
        step[:, count:-1] = onward.reshape(len(step), -1)
        columns = np.vstack([columns, np.pad(waiting[..., states - 1], ((0, 0), (2, 0)))])
    peaks, today = (
        (states - deep) * np.arange(1, regimes + 1) - 1,
        -1 if claim.awaiting_recovery else count - 1,
    )
    origins = np.zeros((regimes + 1, len(step)))
    origins[np.arange(regimes + 1), [*peaks, today]] = 1.0
    return _count_claims(claim, sequences(origins, step, columns, claim.dates))


def _count_claims(claim: DrawdownClaim, cycles: Real) -> tuple[Real, Real]:
    """Each date's mean payment, and its probability of claim number `last`.

    `cycles[date, origin]` holds the next claim's payment, its probability, and the probability by regime of
    then being at a fresh peak. The origins are a fresh peak in each regime, and today's state.
    """
    dates, limit = claim.dates, claim.limit
    # Generating functions on a circle small enough that wrapping around adds 1e-13.
    length = fft.next_fast_len(5 * (dates + 1), real=True)
    damping = 1e-13 ** (np.arange(dates + 1) / length)
    series = fft.rfft(np.pad(cycles, ((1, 0), (0, 0), (0, 0))) * damping[:, None, None], length, axis=0)
    next_claim, renewal, today = series[:, :-1, :2], series[:, :-1, 2:], series[:, -1:]
    # Claim 1 is today's own, and claim j is today's renewal · renewal^(j − 2) · claim; one later if waiting.
    own = 0 if claim.awaiting_recovery else 1
    entry = today[..., 2:]
    counted = _advanced(entry, renewal, max(claim.first - own - 1, 0))
    endings = np.zeros(len(series), complex)
    if limit is not None:
        final = _advanced(entry, renewal, limit - own - 1)
        endings = (final @ next_claim)[:, 0, 1]
        counted = counted - final @ renewal
    every_claim = solve(np.eye(renewal.shape[1]) - renewal, next_claim[..., :1])
    payments = (counted * every_claim[:, None, :, 0]).sum(axis=(1, 2))
    if claim.first == 1:
        payments += today[:, 0, 0]
    by_date = fft.irfft([payments, endings], length)[:, 1 : dates + 1] / damping[1:]
    return by_date[0], by_date[1]


def _advanced(entry: Complex, renewal: Complex, cycles: int) -> Complex:
    checkpoint()
    return entry @ np.linalg.matrix_power(renewal, cycles)
