"""Error estimates cover the distance to values known in closed form, or from another solver."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, special, stats

from solvers import (
    CEV,
    NIG,
    BlackScholes,
    DrawdownDigital,
    DrawdownInsurance,
    Kou,
    LocalVol,
    Log,
    Market,
    MarkovModel,
    Merton,
    Numerics,
    RegimeSwitching,
    VarianceGamma,
    price,
)
from tests.solvers.engines.time_stepping import simulation
from tests.support import codes, estimate

MARKET = Market(100, 0.05, 0.02)
ONE_DATE = {"observations_per_year": 0.01, "payment": "undiscounted"}


def assert_right(found, expected, known_to=1e-11):
    assert found.converged
    assert abs(found.price - expected) <= estimate(found) + known_to


@pytest.mark.parametrize(
    ("model", "product", "expected"),
    [
        (
            BlackScholes(0.2),
            DrawdownDigital(drawdown=0.2, maturity=1, observations_per_year=252),
            0.439632631,
        ),
        (
            Merton(0.12, 0.4, -0.12, 0.18),
            DrawdownInsurance(drawdown=0.15, maturity=1, observations_per_year=52),
            0.332732395,
        ),
    ],
)
def test_reference_values(model, product, expected):
    assert_right(price(MARKET, model, product), expected, known_to=1e-7)


def normal_below(model, x, time):
    return special.ndtr((x - (MARKET.growth - model.sigma**2 / 2) * time) / (model.sigma * math.sqrt(time)))


def nig_below(model, x, time):
    roots = [math.sqrt(model.alpha**2 - (model.beta + shift) ** 2) for shift in (0, 1)]
    scale = model.delta * time
    law = stats.norminvgauss(model.alpha * scale, model.beta * scale)
    edge = (x - MARKET.growth * time) / scale + roots[0] - roots[1]
    return integrate.quad(law.pdf, -np.inf, edge, epsabs=1e-13, epsrel=1e-13, limit=500)[0]


def variance_gamma_below(model, x, time):
    """A normal chance, averaged over the quantiles of the gamma clock."""
    x -= time * (MARKET.growth + math.log1p(-model.nu * (model.theta + model.sigma**2 / 2)) / model.nu)
    shape = time / model.nu
    clocks = np.geomspace(1e-30, 100 * model.nu * (1 + shape), 20_001)
    density = np.exp(shape * np.log(clocks / model.nu) - clocks / model.nu - special.gammaln(shape))
    chances = special.ndtr((x - model.theta * clocks) / (model.sigma * np.sqrt(clocks)))
    return (x > 0) + integrate.trapezoid(density * (chances - (x > 0)), np.log(clocks))


def cev_below(model, x, time):
    """Schroder (1989)."""
    power = -2 * model.beta
    clock = (model.sigma * model.beta) ** 2 * time * special.exprel(power * MARKET.growth * time)
    return stats.ncx2.sf(
        math.exp(power * MARKET.growth * time) / clock, 2 / power, math.exp(power * x) / clock
    )


@pytest.mark.parametrize(
    ("drawdown", "gone"), [(0.01, 0), (0.2, 0.5), (0.2, 1 - 1e-6), (0.99, 0), (0.99, 0.99)]
)
@pytest.mark.parametrize("maturity", [1 / 252, 5])
@pytest.mark.parametrize(
    ("model", "below"),
    [
        (BlackScholes(0.3), normal_below),
        (NIG(15, -5, 0.5), nig_below),
        (VarianceGamma(0.12, 0.2, -0.14), variance_gamma_below),
        (CEV(0.5, -0.8), cev_below),
    ],
)
def test_one_date(model, below, maturity, drawdown, gone):
    trigger = math.log1p(-drawdown)
    market = replace(MARKET, peak=100 * math.exp(-gone * trigger))
    found = price(market, model, DrawdownDigital(drawdown=drawdown, maturity=maturity, **ONE_DATE))
    # Schroder's price stops at zero. The floor, a millionth above it, stops that many more paths.
    known_to = 1e-6 if below is cev_below and maturity > 1 else 1e-10
    assert_right(found, below(model, (1 - gone) * trigger, maturity), known_to)


@pytest.mark.parametrize("drawdown", [0.01, 0.3, 0.9])
def test_two_dates_near_the_floor(drawdown):
    """With beta −1 and no growth, the price is a Brownian motion that stops at zero."""
    kept, floor = 1 - drawdown, 1e-6

    def below(level, start):
        return special.ndtr((level - start) / 0.6) + special.ndtr((2 * floor - level - start) / 0.6)

    def later(first):
        density = stats.norm.pdf(first, 1, 0.6) - stats.norm.pdf(first, 2 * floor - 1, 0.6)
        return density * below(kept * max(first, 1), first)

    expected = below(kept, 1) + integrate.quad(later, kept, 7, points=[1], epsabs=1e-12)[0]
    product = DrawdownDigital(drawdown=drawdown, maturity=2, observations_per_year=1)
    assert_right(price(Market(100), CEV(0.6, -1), product), expected)


@pytest.mark.parametrize("model", [BlackScholes(0.2), CEV(0.2, -1e-9)])
def test_many_dates_act_as_a_wider_trigger(model):
    """Broadie, Glasserman and Kou (1997): each extreme is missed by 0.5826 deviations of a step."""
    dates, shift = 20_000, -special.zeta(0.5) / math.sqrt(2 * math.pi)
    wider = DrawdownDigital(drawdown=Log(0.2 + 2 * shift * 0.2 / math.sqrt(dates)), maturity=1)
    expected = price(MARKET, BlackScholes(0.2), wider, Numerics(1e-7)).price
    found = price(MARKET, model, DrawdownDigital(drawdown=Log(0.2), maturity=1, observations_per_year=dates))
    assert_right(found, expected, known_to=0.5 / dates)


@pytest.mark.parametrize("sigma", [1e-7, 1e-4])
@pytest.mark.parametrize(
    "build",
    [BlackScholes, lambda sigma: CEV(sigma, -0.5), lambda sigma: LocalVol([80, 110], [2 * sigma, sigma])],
)
def test_a_certain_fall(build, sigma):
    """The log price falls 0.025 a month, so every fifth month it is 10% below its last peak."""
    product = DrawdownInsurance(drawdown=0.1, maturity=2, observations_per_year=12, payout="loss")
    expected = -math.expm1(-0.125) * np.exp(-0.05 * np.array([5, 10, 15, 20]) / 12).sum()
    assert_right(price(Market(100, 0.05, 0.35), build(sigma), product), expected)


@pytest.mark.parametrize("sigma", [1e-7, 1e-4])
@pytest.mark.parametrize("deviations", [-2.5, 0, 1])
@pytest.mark.parametrize("dates", [2, 12, 52])
def test_a_fall_that_ends_on_the_trigger(dates, deviations, sigma):
    """Only the tiny noise decides whether the claim comes by the last date."""
    product = DrawdownDigital(drawdown=Log(0.3 + deviations * sigma), maturity=1, observations_per_year=dates)
    found = price(Market(100, 0, 0.3), BlackScholes(sigma), product, Numerics(1e-5 if dates < 52 else 0.1))
    # Over 52 dates no mesh resolves the noise. The answer must then say so, and stay a probability.
    assert found.converged or (dates == 52 and codes(found) == ["not_converged"])
    widest = 1 if dates == 52 else 1e-5
    assert 0 <= found.price <= 1
    assert abs(found.price - special.ndtr(sigma / 2 - deviations)) <= estimate(found, widest)


def test_frozen_coefficients_own_up_when_the_noise_matters():
    product = DrawdownDigital(drawdown=Log(0.3 + 1e-6), maturity=1, observations_per_year=12)
    found = price(Market(100, 0, 0.3), CEV(1e-6, -0.1), product)
    assert not found.converged
    assert (
        abs(found.price - special.ndtr(-1 / math.sqrt(special.exprel(0.06)))) <= found.error_estimate < 0.05
    )


@pytest.mark.parametrize("payout", ["cash", "loss"])
@pytest.mark.parametrize(
    "product",
    [
        DrawdownDigital(drawdown=0.05, maturity=2, count=3),
        DrawdownDigital(drawdown=0.05, maturity=2, count=30),
        DrawdownInsurance(drawdown=0.05, maturity=2, max_claims=4),
        DrawdownInsurance(drawdown=0.05, maturity=2, recovery=True),
        DrawdownInsurance(drawdown=0.05, maturity=2, recovery=True, awaiting_recovery=True),
        DrawdownInsurance(drawdown=0.7, maturity=2),
    ],
)
def test_a_certain_fall_over_thousands_of_dates(product, payout):
    market, model = Market(100, 0.05, 0.35, peak=102), BlackScholes(1e-8)
    product = replace(product, observations_per_year=1000, payout=payout)
    paid, premiums = simulation.claims(market, product, simulation.observed(market, model, 2, 1000, paths=1))
    found = price(market, model, product)
    assert_right(found, paid[0], known_to=1e-7)
    if "fair_premium" in found.extras:
        assert found.extras["fair_premium"] == pytest.approx(paid[0] / premiums[0], abs=1e-7)


CONTRACTS = [
    (MARKET, DrawdownInsurance(drawdown=0.01, maturity=0.25, observations_per_year=252)),
    (MARKET, DrawdownDigital(drawdown=0.1, maturity=1, count=3, recovery=True, observations_per_year=52)),
    (
        replace(MARKET, peak=124.9999),
        DrawdownInsurance(drawdown=0.2, maturity=1, max_claims=2, payout="loss", observations_per_year=52),
    ),
]


@pytest.mark.parametrize(("market", "product"), CONTRACTS)
@pytest.mark.parametrize(
    ("model", "twin"),
    [
        (BlackScholes(0.3), CEV(0.3, -1e-11)),
        (BlackScholes(0.3), MarkovModel(lambda x: 0.03 - 0.045 + 0 * x, lambda x: 0.09 + 0 * x)),
        (BlackScholes(0.3), RegimeSwitching([BlackScholes(0.3)] * 2, [[-3, 3], [1, -1]])),
        (Kou(0.15, 3, 0.2, 25, 10), Kou(0.15, 3, 0.2, 25, 10, intensity_beta=-1e-11)),
    ],
)
def test_other_schemes_agree_with_lindleys_recursion(model, twin, market, product):
    expected = price(market, model, product, Numerics(1e-8))
    assert_right(price(market, twin, product), expected.price, known_to=estimate(expected, 1e-7) + 1e-9)


def test_insurance_is_the_sum_of_its_digitals():
    terms = {"drawdown": 0.05, "maturity": 1, "observations_per_year": 4}
    digitals = [price(MARKET, CEV(0.4, -0.7), DrawdownDigital(count=count, **terms)) for count in range(1, 6)]
    assert digitals[-1].price == 0
    insurance = price(MARKET, CEV(0.4, -0.7), DrawdownInsurance(**terms))
    assert_right(insurance, sum(each.price for each in digitals), sum(map(estimate, digitals)))
