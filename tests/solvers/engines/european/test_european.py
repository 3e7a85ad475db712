"""European options against published values and closed forms, with error estimates that cover the gap."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import special

from solvers import (
    CEV,
    CGMY,
    NIG,
    BlackScholes,
    European,
    Kou,
    LocalVol,
    Market,
    MarkovModel,
    Merton,
    Numerics,
    RegimeSwitching,
    Unpriceable,
    VarianceGamma,
    price,
)
from solvers.engines.european.backward import chain_value
from solvers.engines.european.option import Option
from solvers.job import Job
from solvers.outcomes import outcomes
from tests.solvers.engines.european import references
from tests.solvers.market.calibration import wings
from tests.stored import reference_price
from tests.support import estimate, outcome_of

MARKET = Market(100, 0.05, 0.01)
KINDS = {"call": 1, "put": -1}
KOU, MERTON = Kou(0.15, 3, 0.2, 25, 10), Merton(0.12, 0.4, -0.12, 0.18)
TABLE = LocalVol([70, 95, 130], [0.35, 0.22, 0.18])


def european(model, kind, strike, maturity, market=MARKET, tolerance=1e-5):
    return price(market, model, European(kind=kind, strike=strike, maturity=maturity), Numerics(tolerance))


def assert_right(found, expected, known_to=1e-11, widest=1e-5):
    assert found.converged
    assert abs(found.price - expected) <= estimate(found, widest) + known_to * max(1, expected)


@pytest.mark.parametrize(
    ("market", "model", "maturity", "expected"),
    [
        (MARKET, BlackScholes(0.15), 1, 7.948713789),
        (MARKET, MERTON, 1, 8.675684635),
        (MARKET, KOU, 1, 11.924303076),
        (MARKET, NIG(15, -5, 0.5), 1, 9.630006931),
        (MARKET, VarianceGamma(0.2, 0.85, 0.1), 1, 10.1393506),
        (Market(100, 0.1), CGMY(1, 5, 5, 0.5), 1, 19.812948843),
        (Market(100, 0.1), CGMY(1, 5, 5, 1.5), 1, 49.790905469),
        (Market(100, 0.05, 0.1), CEV(0.2, -0.5), 1.2, 5.53356595),
    ],
)
def test_published_calls(market, model, maturity, expected):
    """The values are those in the test suites of open pricing libraries, good to 1e-6."""
    assert_right(european(model, "call", 100, maturity, market), expected, known_to=1e-6 / expected)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("deviations", [-4, 0, 1])
@pytest.mark.parametrize(("sigma", "maturity"), [(1e-7, 1), (0.2, 1e-5), (0.2, 1), (1, 3)])
@pytest.mark.parametrize(
    "build",
    [
        BlackScholes,
        lambda sigma: RegimeSwitching([BlackScholes(sigma)] * 2, [[-1, 1], [2, -2]]),
        lambda sigma: CEV(sigma, -1e-13),
    ],
    ids=["closed_form", "fourier", "chain"],
)
def test_each_method_gives_blacks_formula(build, sigma, maturity, deviations, kind):
    forward = 100 * math.exp(0.04 * maturity)
    strike = forward * math.exp(deviations * sigma * math.sqrt(maturity))
    expected = math.exp(-0.05 * maturity) * references.black(
        forward, strike, sigma**2 * maturity, KINDS[kind]
    )
    assert_right(european(build(sigma), kind, strike, maturity), expected)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("strike", [1, 60, 100, 250])
@pytest.mark.parametrize(
    ("sigma", "beta", "maturity"), [(0.2, -0.1, 0.02), (0.3, -0.5, 1), (0.6, -1, 10), (0.4, -3, 2)]
)
def test_cev(sigma, beta, maturity, strike, kind):
    """Against the transition density, and against the chain, whose floor is 1e-4 above zero."""
    forward, found = 100 * math.exp(0.04 * maturity), european(CEV(sigma, beta), kind, strike, maturity)
    parameters = {"sigma": sigma * math.sqrt(special.exprel(0.08 * beta * maturity)), "beta": beta}
    time_value = math.exp(wings.log_price("cev", parameters, math.log(strike / forward), maturity))
    payoff = forward * time_value + max(KINDS[kind] * (forward - strike), 0)
    assert found.method.name == "closed_form"
    assert_right(found, math.exp(-0.05 * maturity) * payoff)

    process = CEV(sigma, beta).process(MARKET)
    option = Option(KINDS[kind], math.log(strike / 100), maturity, 1e-7)
    on_chain = chain_value(Job(MARKET, process, Numerics()), option)
    floor = 1e-4 if maturity > 1 else 1e-10
    assert abs(100 * on_chain.values[0] - payoff) <= 100 * on_chain.errors[0] + floor
    assert 100 * on_chain.errors[0] <= 1e-5 * max(1, payoff) + floor


@pytest.mark.parametrize("beta", [-1, -0.00334, -0.003333])
def test_cev_greeks_up_to_and_past_the_formulas_limit(beta):
    def value(spot=100, sigma=0.3, beta=beta):
        return references.cev(replace(MARKET, spot=spot), sigma * (spot / 100) ** beta, beta, 1, 105, 1)

    found = price(MARKET, CEV(0.3, beta), European(kind="call", strike=105, maturity=1), greeks=True)
    assert found.warnings == ()
    assert found.greeks.delta == pytest.approx((value(100.01) - value(99.99)) / 0.02, rel=1e-5)
    assert found.greeks.gamma == pytest.approx((value(100.1) - 2 * value() + value(99.9)) / 0.01, rel=1e-3)
    assert found.greeks.vega == pytest.approx((value(sigma=0.3001) - value(sigma=0.2999)) / 2e-4, rel=1e-4)
    slope = (value(beta=beta + 1e-3) - value(beta=beta - 1e-3)) / 2e-3
    assert found.greeks.parameters["beta"] == pytest.approx(slope, rel=1e-3)


@pytest.mark.parametrize(
    ("model", "strike", "maturity"),
    [
        (Merton(0.1, 2, -0.33, 0.02), 80, 0.5),
        (Merton(0.005, 0.05, -3, 0.005), 10, 5),
        (Merton(0.006797, 37.1, 0.1128, 0), 1.35, 17.03),
        (Merton(0.003, 200, -0.05, 0), 100, 5),
    ],
)
def test_narrow_and_large_jumps_by_series_and_by_fourier(model, strike, maturity):
    """The transform of many jumps of one size revives in narrow peaks, which can hide between nodes."""
    forward, parameters = 100 * math.exp(0.04 * maturity), dict(list(model.parameters().items())[:4])
    put = forward * math.exp(wings.log_price("merton", parameters, math.log(strike / forward), maturity))
    for each in (model, RegimeSwitching([model, model], [[-1, 1], [1, -1]])):
        found = european(each, "put", strike, maturity, tolerance=1e-3)
        assert_right(found, math.exp(-0.05 * maturity) * put, known_to=1e-10)


@pytest.mark.parametrize("strike", [50, 99.9, 100, 130])
@pytest.mark.parametrize("maturity", [1e-4, 1 / 365, 0.1, 10])
def test_variance_gamma_whose_transform_barely_decays(maturity, strike):
    expected = references.variance_gamma_put(MARKET, 0.12, 0.4, -0.2, strike, maturity)
    assert_right(european(VarianceGamma(0.12, 0.4, -0.2), "put", strike, maturity), expected)


def test_variance_gamma_with_no_noise_is_a_gamma_process():
    nu, theta, shape = 0.4, -0.3, 1.5 / 0.4
    start = 100 * math.exp(0.04 * 1.5) * (1 - nu * theta) ** shape
    clock = math.log(95 / start) / theta / nu
    mean = 100 * math.exp(0.04 * 1.5) * special.gammaincc(shape, clock * (1 - nu * theta))
    expected = math.exp(-0.05 * 1.5) * (95 * special.gammaincc(shape, clock) - mean)
    assert_right(european(VarianceGamma(1e-7, nu, theta), "put", 95, 1.5), expected, known_to=1e-9)


@pytest.mark.parametrize("strike", [70, 100, 140])
@pytest.mark.parametrize(
    ("sigmas", "leaving"), [((0.1, 0.4), (1, 3)), ((1e-4, 0.5), (0.2, 50)), ((0.6, 0.05), (300, 200))]
)
def test_two_regimes(sigmas, leaving, strike):
    out, back = leaving
    model = RegimeSwitching([BlackScholes(sigma) for sigma in sigmas], [[-out, out], [back, -back]])
    expected = references.two_volatilities(MARKET, sigmas, leaving, 1, strike, 1)
    assert_right(european(model, "call", strike, 1), expected, known_to=1e-9)


@pytest.mark.parametrize(
    ("model", "fields"),
    [
        (TABLE, {"type": "local_vol", "prices": TABLE.prices, "vols": TABLE.vols}),
        (replace(KOU, beta=-0.5), {"type": "kou", **replace(KOU, beta=-0.5).parameters()}),
        (
            replace(MERTON, intensity_beta=-1),
            {"type": "merton", **replace(MERTON, intensity_beta=-1).parameters()},
        ),
    ],
)
def test_state_dependent_models_against_finite_elements(model, fields):
    product = {"type": "european", "kind": "put", "strike": 92, "maturity": 0.75}
    market = {"spot": 100, "rate": 0.05, "dividend_yield": 0.01}
    expected = reference_price({"market": market, "model": fields, "product": product})
    assert expected.uncertainty < 1e-4
    assert_right(
        european(model, "put", 92, 0.75), expected.value, known_to=expected.uncertainty / expected.value
    )


def test_a_general_model_with_a_jump_density():
    def density(x, y):
        return 0.4 * np.exp(-(((y + 0.12) / 0.18) ** 2) / 2) / (0.18 * math.sqrt(2 * math.pi))

    drift = 0.04 - 0.12**2 / 2 - 0.4 * (math.expm1(-0.12 + 0.18**2 / 2) + 0.12)
    model = MarkovModel(lambda x: drift + 0 * x, lambda x: 0.12**2 + 0 * x, density)
    assert_right(european(model, "call", 100, 1, tolerance=1e-4), 8.675684635, known_to=1e-5, widest=1e-4)


@pytest.mark.parametrize(
    ("model", "strike", "maturity"),
    [(Merton(0.0016, 5.3, -0.126, 0.001), 81.4, 3.91), (Merton(0.031, 65, 0.256, 0), 75.8, 1)],
)
def test_the_estimate_owns_up_to_a_density_that_no_mesh_can_follow(model, strike, maturity):
    job = Job(MARKET, replace(model, beta=-1e-12).process(MARKET), Numerics(), budget=2e8)
    [found] = outcomes(job, [European(kind="call", strike=strike, maturity=maturity)])
    expected = european(model, "call", strike, maturity).price
    assert abs(found.value - expected) <= found.error <= 0.01 * expected


@pytest.mark.parametrize("model", [MERTON, NIG(15, -5, 0.5), CEV(0.3, -0.5)])
def test_maturities_priced_together(model):
    option, maturities = European(kind="put", strike=95, maturity=1), [2, 0.01, 0.5, 2]
    together = outcomes(
        Job(MARKET, model.process(MARKET), Numerics()),
        [replace(option, maturity=each) for each in maturities],
    )
    for maturity, outcome in zip(maturities, together, strict=True):
        assert outcome.error <= 1e-5 * max(1, outcome.value)
        assert_right(european(model, "put", 95, maturity), outcome.value, known_to=outcome.error)


@pytest.mark.parametrize("model", [CEV(0.3, -0.5, 100), TABLE])
def test_values_on_one_plan_are_smooth(model):
    option, shifts = European(kind="call", strike=105, maturity=1), np.linspace(-1, 1, 7)

    def outcome(spot, plan=None):
        return outcome_of(replace(MARKET, spot=spot), model, option, plan)

    plan = outcome(100).plan
    values = [outcome(100 + 0.02 * shift, plan).value for shift in shifts]
    assert np.abs(np.polyval(np.polyfit(shifts, values, 3), shifts) - values).max() < 1e-9


def test_a_real_world_drift_is_used_and_warned_of():
    found = european(BlackScholes(0.2), "call", 100, 1, replace(MARKET, drift=0.1))
    assert [warning.code for warning in found.warnings] == ["real_world_drift"]
    assert_right(found, math.exp(-0.05) * references.black(100 * math.exp(0.1), 100, 0.04, 1))


@pytest.mark.parametrize(
    ("market", "model", "numerics", "field"),
    [
        (MARKET, CEV(0.3, 0.5), Numerics(), "model.beta"),
        (MARKET, KOU, Numerics(grid_points=20), "numerics.grid_points"),
        (Market(100, 5), KOU, Numerics(), "product.maturity"),
    ],
)
def test_refusals(market, model, numerics, field):
    with pytest.raises(Unpriceable) as refusal:
        price(market, model, European(kind="call", strike=100, maturity=50), numerics)
    assert refusal.value.field == field


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("sigma", "beta", "maturity"), [(0.3, 0.5, 1), (0.15, 2, 0.3), (0.6, 0.04, 7)])
def test_a_bubble_too_slight_to_matter_is_priced(kind, sigma, beta, maturity):
    expected = references.cev_bubble(MARKET, sigma, beta, KINDS[kind], 95, maturity)
    assert_right(european(CEV(sigma, beta), kind, 95, maturity), expected)


def test_a_bubble_is_refused_once_it_passes_the_tolerance():
    """The mean falls short of the forward by 1e-4."""
    model = CEV(0.2, 1.0)
    assert_right(
        european(model, "call", 100, 1, tolerance=1e-2),
        references.cev_bubble(MARKET, 0.2, 1.0, 1, 100, 1),
        widest=1e-2,
    )
    with pytest.raises(Unpriceable, match="no martingale"):
        european(model, "call", 100, 1)


@pytest.mark.parametrize(("sigma", "beta", "maturity"), [(0.2, 1.0, 1), (0.4, 3.0, 2), (0.7, 0.5, 10)])
@pytest.mark.parametrize("has_jumps", [False, True])
def test_a_put_is_priced_under_any_bubble(sigma, beta, maturity, has_jumps):
    model = Merton(sigma, 1e-9, -0.1, 0.1, beta=beta) if has_jumps else CEV(sigma, beta)
    found = european(model, "put", 105, maturity)
    assert_right(found, references.cev_bubble(MARKET, sigma, beta, -1, 105, maturity), known_to=1e-9)
    assert [notice.code for notice in found.warnings] == ["no_put_call_parity"]


def test_a_put_under_a_bubble_of_jumps_agrees_with_simulation():
    model, put = Merton(0.3, 2, -0.2, 0.1, intensity_beta=1.5), European(kind="put", strike=120, maturity=1)
    found, simulated = (
        price(MARKET, model, put),
        price(MARKET, model, put, Numerics(0.02, method="simulation")),
    )
    assert (
        found.converged
        and abs(found.price - simulated.price) <= simulated.error_estimate < 0.02 * found.price
    )
    assert [notice.code for notice in simulated.warnings] == ["no_put_call_parity"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("model", "strike", "maturity"),
    [
        (Merton(0.0086, 6.0, -0.21, 0.005), 128, 0.088),
        (Merton(0.225, 1.03, -0.93, 0.0), 99, 0.018),
        (Merton(0.075, 0.5, 1.35, 0.03), 103, 1.8),
    ],
)
def test_jumps_of_nearly_one_size_with_a_slight_elasticity_give_mertons_series(model, strike, maturity, kind):
    found = european(replace(model, beta=-1e-12), kind, strike, maturity)
    assert found.method.name == "spectral_elements"
    assert_right(found, european(model, kind, strike, maturity).price)


def test_a_crash_that_leaves_the_put_far_in_the_money():
    """With no jump the price is CEV's, and after one the payoff is linear."""
    rate, maturity, strike, model = 0.0865, 0.018, 99.0, Merton(0.225, 1.03, -0.93, 0.0, beta=-0.5)
    growth, no_jump = rate - 1.03 * math.expm1(-0.93), math.exp(-1.03 * maturity)
    calm = european(CEV(0.225, -0.5), "put", strike, maturity, Market(100, 0.0, -growth)).price
    crashed = (1 - no_jump) * strike - 100 * (
        math.exp(rate * maturity) - no_jump * math.exp(growth * maturity)
    )
    expected = math.exp(-rate * maturity) * (no_jump * calm + crashed)
    assert_right(european(model, "put", strike, maturity, Market(100, rate)), expected)


def test_a_call_gains_nothing_from_a_crash_past_the_floor():
    """Merton's series has no floor. Parity with the put would be off by a millionth of spot."""
    model = Merton(0.2, 0.5, -10, 0.1)
    found = european(replace(model, beta=-1e-12), "call", 300, 1)
    assert_right(found, european(model, "call", 300, 1).price)


def test_a_rare_crash_does_not_widen_the_cells_at_the_strike():
    """The value is the reference's, to 1e-6."""
    model = Merton(0.012, 0.02, -9.9, 0.19, beta=-0.3)
    assert_right(european(model, "put", 101, 0.83, Market(100, 0.04)), 1.6084128, known_to=1e-6)


def test_revivals_die_out_although_another_regime_has_a_slow_transform():
    """The value is the reference's, to 1e-10."""
    regimes = Merton(0.051364, 4.2716, -0.37776, 0.007674), VarianceGamma(0.39344, 0.50651, 0.094302)
    model = RegimeSwitching(regimes, [[-0.36341, 0.36341], [14.286, -14.286]])
    found = european(model, "put", 47.1099102, 0.15531, Market(100, 0.040399))
    assert_right(found, 0.27238660368, known_to=1e-10)
