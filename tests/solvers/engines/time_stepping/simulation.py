"""Seeded simulation of observed prices, from each model's definition. Log prices start at 0."""

import math

import numpy as np
from scipy.special import exprel, gamma

import solvers

FLOOR = math.log(1e-6)


def _black_scholes(model, x, time, random):
    return random.normal(-(model.sigma**2) * time / 2, model.sigma * np.sqrt(time), x.size)


def _diffusion_with_jumps(model, x, time, random, mean_rise, total_of):
    """Euler's step, which is exact when nothing depends on the price."""
    variance = model.sigma**2 * np.exp(2 * model.beta * x) * time
    expected = np.minimum(model.intensity * np.exp(model.intensity_beta * x) * time, 1e6)
    diffusion = random.normal(-variance / 2 - expected * mean_rise, np.sqrt(variance))
    return diffusion + total_of(random.poisson(expected))


def _kou(model, x, time, random):
    def total_of(counts):
        ups = random.binomial(counts, model.p_up)
        return random.gamma(ups, 1 / model.eta_up) - random.gamma(counts - ups, 1 / model.eta_down)

    mean_rise = model.p_up / (model.eta_up - 1) - (1 - model.p_up) / (model.eta_down + 1)
    return _diffusion_with_jumps(model, x, time, random, mean_rise, total_of)


def _merton(model, x, time, random):
    def total_of(counts):
        return random.normal(counts * model.jump_mean, np.sqrt(counts) * model.jump_std)

    mean_rise = math.expm1(model.jump_mean + model.jump_std**2 / 2)
    return _diffusion_with_jumps(model, x, time, random, mean_rise, total_of)


def _variance_gamma(model, x, time, random):
    clock = random.gamma(time / model.nu, model.nu, x.size)
    drift = math.log1p(-model.nu * (model.theta + model.sigma**2 / 2)) / model.nu
    return drift * time + random.normal(model.theta * clock, model.sigma * np.sqrt(clock))


def _nig(model, x, time, random):
    roots = [math.sqrt(model.alpha**2 - (model.beta + shift) ** 2) for shift in (0, 1)]
    scale = model.delta * time
    clock = random.wald(scale / roots[0], scale**2, x.size)
    return scale * (roots[1] - roots[0]) + random.normal(model.beta * clock, np.sqrt(clock))


def _cgmy(model, x, time, random):
    """For 0 < y < 1 each side is a stable step (Kanter, 1975), tempered by rejection."""
    y, weight = model.y, -model.c * gamma(-model.y) * time

    def side(decay):
        steps, missing = np.empty(x.size), np.arange(x.size)
        while missing.size:
            angle, wait = random.uniform(0, np.pi, missing.size), random.exponential(size=missing.size)
            stable = (
                np.sin(y * angle) / np.sin(angle) ** (1 / y) * (np.sin((1 - y) * angle) / wait) ** (1 / y - 1)
            )
            steps[missing] = weight ** (1 / y) * stable
            missing = missing[random.exponential(size=missing.size) < decay * steps[missing]]
        return steps

    drift = weight * ((model.m - 1) ** y - model.m**y + (model.g + 1) ** y - model.g**y)
    return drift + side(model.m) - side(model.g)


def _local_vol(model, x, time, random):
    variance = np.interp(x, np.log(np.array(model.prices) / 100), model.vols) ** 2 * time
    return random.normal(-variance / 2, np.sqrt(variance))


#: Each gives a move of the log price under which the price has no growth. Tables of prices take spot as 100.
_MOVES = {
    solvers.BlackScholes: _black_scholes,
    solvers.Kou: _kou,
    solvers.Merton: _merton,
    solvers.VarianceGamma: _variance_gamma,
    solvers.NIG: _nig,
    solvers.CGMY: _cgmy,
    solvers.LocalVol: _local_vol,
}


def _cev_path(model, growth, period, x, random):
    """Exact for beta below 0: a power of the price is a squared Bessel process, absorbed at zero."""
    power = -2 * model.beta
    scale = (model.sigma * power) ** 2 / 2 * period * exprel(-power * growth * period)
    while True:
        room = np.exp(power * x) / scale - random.gamma(1 / power, size=x.size)
        later = scale * random.gamma(random.poisson(np.maximum(room, 0)) + 1)
        x = np.where(
            (room > 0) & (x > FLOOR), np.maximum(np.log(later) / power + growth * period, FLOOR), FLOOR
        )
        yield x


def _regime_path(model, growth, period, x, random):
    rates = np.array(model.generator, float) * (1 - np.eye(len(model.regimes)))
    regime, leaving = np.full(x.size, model.start), rates.sum(axis=1)
    while True:
        x, left = x + growth * period, np.full(x.size, period)
        while left.any():
            for index, part in enumerate(model.regimes):
                paths = np.flatnonzero((regime == index) & (left > 0))
                stay = np.minimum(random.exponential(1 / leaving[index], paths.size), left[paths])
                x[paths] += _MOVES[type(part)](part, x[paths], stay, random)
                left[paths] -= stay
                movers = paths[left[paths] > 0]
                regime[movers] = random.choice(len(rates), movers.size, p=rates[index] / leaving[index])
        yield x


def _stepped_path(model, growth, period, x, random, substeps):
    floor, time = FLOOR if substeps > 1 else -np.inf, period / substeps
    while True:
        for _ in range(substeps):
            moved = x + growth * time + _MOVES[type(model)](model, x, time, random)
            x = np.where(x > floor, np.maximum(moved, floor), floor)
        yield x


def observed(market, model, maturity, per_year, paths, substeps=1):
    """The time and the log prices of each date. A model that needs `substeps` has the floor."""
    count = max(1, math.floor(maturity * per_year + 0.5))
    start = (model, market.growth, maturity / count, np.zeros(paths), np.random.default_rng(1))
    exact = {solvers.CEV: _cev_path, solvers.RegimeSwitching: _regime_path}.get(type(model))
    path = exact(*start) if exact else _stepped_path(*start, substeps)
    return zip(maturity * np.arange(1, count + 1) / count, path, strict=False)


def claims(market, product, dates):
    """Each path's discounted claims, and its premiums at 1 a year. Today's drawdown is not an event."""
    first = getattr(product, "count", 1)
    last = getattr(product, "count", None) or product.max_claims or np.inf
    peak, waiting, trigger = (
        market.log_peak,
        np.array(product.awaiting_recovery),
        -math.log1p(-product.drawdown),
    )
    made, paid, premiums, earlier = 0, 0.0, 0.0, 0.0
    for time, x in dates:
        span = time - earlier
        premiums += (made < last) * math.exp(-market.rate * earlier) * span * exprel(-market.rate * span)
        waiting, peak, earlier = waiting & (x < peak), np.maximum(peak, x), time
        event = ~waiting & (peak - x >= trigger)
        made = made + event
        amount = -np.expm1(x - peak) if product.payout == "loss" else 1.0
        paid = paid + (event & (first <= made) & (made <= last)) * amount * math.exp(-market.rate * time)
        if product.recovery:
            waiting = waiting | event
        else:
            peak = np.where(event, x, peak)
    return paid, premiums


def worst_drawdowns(market, dates):
    """Each path's largest observed drawdown, in log price."""
    peak = worst = market.log_peak
    for _, x in dates:
        peak = np.maximum(peak, x)
        worst = np.maximum(worst, peak - x)
    return worst


def noise(samples):
    """Four standard errors, and room for an outcome too rare to have been drawn."""
    return 4 * samples.std() / math.sqrt(samples.size) + 5 / samples.size
