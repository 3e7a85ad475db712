"""A few uneven fixings, in a market with a curve and dividends."""

import datetime
import math
from dataclasses import replace

import numpy as np

from solvers import (
    Curve,
    Dividend,
    DrawdownDigital,
    DrawdownInsurance,
    Fixings,
    Market,
)
from tests.solvers.engines.time_stepping import dense

TODAY = datetime.date(2025, 1, 2)
DAYS = (20, 34, 90, 111, 150)
TIMES = np.array(DAYS) / 365
DATES = [TODAY + datetime.timedelta(days) for days in DAYS]
#: The lattice's cell. The dividends fall within a step and on a fixing, and the rate changes within one.
CELL = 0.02
DRAWDOWN = 4.5 * CELL
DROPS = {60 / 365: 2 * CELL, 111 / 365: CELL}
PILLAR, RATES = 100 / 365, (0.02, 0.08)
MARKET = Market(
    100,
    Curve([PILLAR, 1], [RATES[0], RATES[0] * PILLAR + RATES[1] * (1 - PILLAR)]),
    date=TODAY,
    dividends=[Dividend(time, fraction=-math.expm1(-drop)) for time, drop in DROPS.items()],
)
LOG_DISCOUNTS = -np.minimum(TIMES, PILLAR) * RATES[0] - np.maximum(TIMES - PILLAR, 0) * RATES[1]
LOG_FORWARDS = -LOG_DISCOUNTS - sum(drop * (time <= TIMES) for time, drop in DROPS.items())


def stated(contract):
    """The market and the product."""
    is_forward = contract.peak == -math.inf
    terms = {
        "drawdown": -math.expm1(-contract.drawdown),
        "fixings": Fixings(dates=DATES, start=DATES[0] if is_forward else None),
        "recovery": contract.recovery,
        "awaiting_recovery": contract.awaiting,
        "payout": "loss" if contract.pays_loss else "cash",
    }
    market = MARKET if is_forward else replace(MARKET, peak=100 * math.exp(contract.peak))
    if contract.first == contract.last:
        return market, DrawdownDigital(count=contract.last, **terms)
    return market, DrawdownInsurance(max_claims=contract.last, **terms)


def by_quadrature(contract, total_variances, *jumps, discounted=True, **options):
    changes = (np.diff(each, prepend=0.0) for each in (TIMES, LOG_FORWARDS, total_variances))
    steps = [dense.merton_step(*step, *jumps) for step in zip(*changes, strict=True)]
    return dense.by_quadrature(contract, steps, np.exp(LOG_DISCOUNTS * discounted), **options)
