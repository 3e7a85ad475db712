"""Europeans under Heston and Bates, in the corners where other libraries are reported to fail."""

import math
from dataclasses import astuple, replace

import numpy as np
import pytest

from solvers import (
    Bates,
    BlackScholes,
    Curve,
    European,
    Heston,
    Market,
    Merton,
    Numerics,
    PricingTask,
    Unpriceable,
    price,
    price_europeans,
    price_many,
)
from solvers.engines.european import heston, trapezoid
from solvers.models.affine import AffineLaw, log_moment, strip_width
from tests.solvers.engines.european.affine_references import (
    log_far_price,
    quadrature_price,
    riccati_log_moment,
)
from tests.support import estimate

FLAT, MARKET, DAY = Market(1.0), Market(100, 0.04, 0.015), 1 / 365
INDEX = Heston(0.03, 1.5, 0.05, 0.7, -0.75)
JUMPY = Bates(0.03, 1.5, 0.05, 0.7, -0.75, 0.6, -0.12, 0.1)
CORNERS = {
    "index": INDEX,
    "jumps": JUMPY,
    "frequent narrow jumps": replace(JUMPY, intensity=20, jump_mean=0.03, jump_std=0),
    "vol_of_vol of 5": replace(INDEX, vol_of_vol=5),
    "rho of -1": Heston(0.3, 3, 0.3, 0.4, -1),
    "rho of 1": Heston(0.3, 3, 0.3, 0.4, 1),
    "rho·vol_of_vol above kappa": Heston(0.09, 0.3, 0.09, 1.5, 0.7),
    "v0 of 0": Heston(0, 4, 0.1, 0.5, -0.5),
    "v0 far above theta": Heston(2, 10, 0.01, 1, -0.5),
    "kappa of 0": replace(INDEX, kappa=0),
    "kappa near 0": replace(INDEX, kappa=1e-9),
}


def law_of(model):
    return AffineLaw.of(model.variance, model.jump_law())


def out_of_the_money(strike, maturity):
    return European(kind="call" if strike >= 1 else "put", strike=strike, maturity=maturity)


@pytest.mark.parametrize(
    "model", [*CORNERS.values(), replace(INDEX, vol_of_vol=1e-9)], ids=[*CORNERS, "calm"]
)
def test_the_transform_solves_riccatis_equations(model):
    for maturity, z in ((DAY, 0.5 + 200j), (1, 0.5 + 0.01j), (2, 0.999 + 9j), (30, 0.5 + 3j)):
        found = log_moment(law_of(model), z, float(maturity), np.empty(0, complex))
        assert found == pytest.approx(riccati_log_moment(model, z, maturity), rel=1e-9, abs=1e-11)


@pytest.mark.parametrize("maturity", [DAY, 1, 30])
@pytest.mark.parametrize("model", CORNERS.values(), ids=CORNERS)
def test_corners_against_plain_quadrature(model, maturity):
    for strike in np.exp(np.array([-0.4, 0, 0.2]) * math.sqrt(maturity)):
        found = price(FLAT, model, out_of_the_money(strike, maturity))
        reference = quadrature_price(model, strike, maturity)
        assert abs(found.price - reference) <= estimate(found, 1e-7) + 1e-13


@pytest.mark.parametrize("model", [INDEX, JUMPY, CORNERS["rho·vol_of_vol above kappa"]])
def test_against_quantlib(model):
    ql = pytest.importorskip("QuantLib")
    today, days = ql.Settings.instance().evaluationDate, ql.Actual365Fixed()
    curves = [ql.YieldTermStructureHandle(ql.FlatForward(today, rate, days)) for rate in (0.04, 0.015)]
    arguments = (*curves, ql.QuoteHandle(ql.SimpleQuote(100)), *model.parameters().values())
    if isinstance(model, Bates):
        engine = ql.BatesEngine(ql.BatesModel(ql.BatesProcess(*arguments)), 1e-12, 100_000)
    else:
        engine = ql.AnalyticHestonEngine(ql.HestonModel(ql.HestonProcess(*arguments)), 1e-12, 100_000)
    for kind, strike, life in (("put", 80, 91), ("call", 90, 365), ("call", 150, 1825)):
        payoff = ql.PlainVanillaPayoff(getattr(ql.Option, kind.title()), strike)
        option = ql.VanillaOption(payoff, ql.EuropeanExercise(today + life))
        option.setPricingEngine(engine)
        found = price(MARKET, model, European(kind=kind, strike=strike, maturity=life / 365))
        assert abs(found.price - option.NPV()) <= estimate(found, 1e-7) + 1e-8


@pytest.mark.parametrize("vol_of_vol", [0, 1e-200, 1e-12])
@pytest.mark.parametrize("kappa", [0, 1e-200, 2])
def test_with_no_vol_of_vol_the_variance_is_its_average(vol_of_vol, kappa):
    sigma = math.sqrt(0.04 + 0.05 * (-math.expm1(-2 * kappa) / (2 * kappa) if kappa else 1))
    variance, call = (0.09, kappa, 0.04, vol_of_vol, -0.7), European(kind="call", strike=110, maturity=2)
    pairs = (
        (Heston(*variance), BlackScholes(sigma)),
        (Bates(*variance, 1, -0.1, 0.2), Merton(sigma, 1, -0.1, 0.2)),
    )
    for model, plain in pairs:
        found = price(MARKET, model, call)
        assert abs(found.price - price(MARKET, plain, call).price) <= estimate(found, 1e-7) + 1e-10


@pytest.mark.parametrize("model", [INDEX, JUMPY])
@pytest.mark.parametrize(("strike", "maturity"), [(0.7, DAY), (1.1, DAY), (1e-4, 1), (50, 1), (1e6, 10)])
def test_far_strikes_keep_their_relative_accuracy(model, strike, maturity):
    one, k = np.ones(1), math.log(strike)
    [row] = heston.time_values(law_of(model), maturity * one, k * one, 0 * one, 1e-12, 1e-7, 600, 0)
    reference = log_far_price(model, k, maturity)
    assert row[heston.LOG_UNIT] + math.log(row[heston.VALUE]) == pytest.approx(reference, abs=1e-6)
    found = price(FLAT, model, out_of_the_money(strike, maturity))
    assert abs(found.price - math.exp(reference)) <= estimate(found, 1e-7)


def test_a_call_is_priced_where_every_higher_moment_has_exploded():
    model = Heston(0.2, 0.1, 0.2, 2, 0.9)
    assert strip_width(law_of(model), 10.0, 1.0) < 1e-6
    for strike in (1.5, 1e4):
        found = price(FLAT, model, out_of_the_money(strike, 10))
        assert abs(found.price - quadrature_price(model, strike, 10)) <= estimate(found, 1e-7) + 1e-12


@pytest.mark.parametrize("side", [-1.0, 1.0])
@pytest.mark.parametrize("model", [INDEX, CORNERS["rho·vol_of_vol above kappa"]])
def test_the_strip_ends_where_the_moments_explode(model, side):
    pole, width = 0.5 + side / 2, strip_width(law_of(model), 3.0, side)
    near, nearer = (
        riccati_log_moment(model, pole + side * width * (1 - gap), 3).real for gap in (1e-5, 1e-6)
    )
    assert nearer / near == pytest.approx(10, rel=0.05)


def test_a_negative_rho_makes_puts_dear():
    """Parity cannot tell a skew from its mirror image."""
    put, call = (price(FLAT, INDEX, out_of_the_money(strike, 1)).price for strike in (0.8, 1.25))
    assert put > 5 * 0.8 * call


def test_slopes_are_the_derivatives_of_the_values():
    maturities, moneyness = np.array([0.02, 0.02, 1, 1, 8]), np.array([-0.3, 0.01, -0.2, 0.9, 0.1])

    def log_values(law):
        table = heston.time_values(law, maturities, moneyness, np.zeros(5), 1e-13, 1e-9, 600, 8)
        values = table[:, heston.VALUE]
        return table[:, heston.LOG_UNIT] + np.log(values), table[:, heston.SLOPES :].T / values

    for law in (law_of(JUMPY), law_of(replace(JUMPY, kappa=0.05, vol_of_vol=0.01, rho=0.5))):
        for (name, value), slopes in zip(law._asdict().items(), log_values(law)[1], strict=True):
            up, down = (log_values(law._replace(**{name: value + move}))[0] for move in (1e-5, -1e-5))
            assert slopes == pytest.approx((up - down) / 2e-5, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("maturity", [7 * DAY, 2])
@pytest.mark.parametrize("name", ["index", "jumps", "v0 of 0", "rho of -1", "kappa of 0"])
def test_greeks(name, maturity):
    model = CORNERS[name]

    def put(spot=100, rate=0.04, passed=0, shift=0):
        left = maturity - passed
        v0, theta = ((math.sqrt(variance) + shift) ** 2 for variance in (model.v0, model.theta))
        forward = spot * math.exp((rate - 0.015) * left)
        value = quadrature_price(replace(model, v0=v0, theta=theta), 99 / forward, left)
        return math.exp(-rate * left) * (forward * value + max(99 - forward, 0))

    expected = {
        "delta": (put(spot=100.001) - put(spot=99.999)) / 2e-3,
        "gamma": (put(spot=100.002) - 2 * put() + put(spot=99.998)) / 4e-6,
        "theta": (put(passed=1e-6) - put(passed=-1e-6)) / 2e-6,
        "rho": (put(rate=0.04001) - put(rate=0.03999)) / 2e-5,
        "vega": (put(shift=1e-5) - put(shift=-1e-5)) / 2e-5,
    }
    found = price(MARKET, model, European(kind="put", strike=99, maturity=maturity), greeks=True)
    assert found.warnings == () and None not in found.greeks.parameters.values()
    for greek, value in expected.items():
        error = getattr(found.greek_errors, greek)
        assert abs(getattr(found.greeks, greek) - value) <= error + 1e-6 * abs(value) <= 5e-3 * abs(value), (
            greek
        )


def test_a_surface_shares_one_solve_and_gives_the_same_prices():
    options = [
        European(kind=kind, strike=strike, maturity=maturity)
        for kind, strike in (("put", 60), ("call", 100), ("put", 130))
        for maturity in (DAY, 0.5, 5)
    ]
    together = price_many([PricingTask(MARKET, JUMPY, option) for option in options])
    for option, found in zip(options, together, strict=True):
        alone = price(MARKET, JUMPY, option, Numerics(1e-10))
        assert abs(found.price - alone.price) <= estimate(found, 1e-7) + estimate(alone, 1e-10)


@pytest.mark.parametrize("kind", ["call", "put"])
@pytest.mark.parametrize(
    "market", [MARKET, replace(MARKET, drift=0.1), replace(MARKET, rate=Curve([1, 2], [0, 0.05]))]
)
def test_arrays_of_prices_are_those_of_price(market, kind):
    strikes, maturities = [60, 100, 130], np.array([5, DAY, 0.5])
    for model in (JUMPY, BlackScholes(0.2), Merton(0.2, 1, -0.1, 0.1)):
        found = price_europeans(market, model, kind, strikes, maturities, Numerics(1e-8))
        alone = [
            price(market, model, European(kind=kind, strike=k, maturity=t))
            for k, t in zip(strikes, maturities, strict=True)
        ]
        assert found.prices == pytest.approx([each.price for each in alone], abs=1e-8)
        assert found.converged and found.error_estimates.max() < 1e-6 and found.warnings == alone[0].warnings
    with pytest.raises(Unpriceable, match="strike"):
        price_europeans(market, JUMPY, kind, [-1], [1])


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"strikes": [True]}, "strikes.0"),
        ({"strikes": ["100"]}, "strikes.0"),
        ({"strikes": [10**400]}, "strikes.0"),
        ({"strikes": 100}, "strikes"),
        ({"maturities": [math.nan]}, "maturities.0"),
        ({"maturities": [101]}, "product.maturity"),
        ({"maturities": [1, 2]}, "maturities"),
        ({"strikes": [], "maturities": []}, "maturities"),
        ({"kind": "Call"}, "kind"),
        ({"market": 100}, "market"),
        ({"model": "heston"}, "model"),
        ({"numerics": 1e-5}, "numerics"),
    ],
)
def test_arrays_of_prices_refuse_bad_input_at_its_field(change, field):
    inputs = {"market": MARKET, "model": JUMPY, "kind": "call", "strikes": [100], "maturities": [1]}
    with pytest.raises(Unpriceable) as refusal:
        price_europeans(**inputs | change)
    assert refusal.value.field == field


@pytest.mark.parametrize(
    ("market", "model"),
    [
        (Market(100, 3), BlackScholes(0.2)),
        (Market(100, 0, 2), JUMPY),
        (MARKET, replace(JUMPY, v0=4)),
        (MARKET, BlackScholes(Curve([0.5, 1], [0.2, 0.3]))),
        (MARKET, Merton(0.2, 0, 0, 0, beta=-0.5)),
    ],
)
def test_arrays_of_prices_leave_nothing_of_the_inputs_out(market, model):
    found = price_europeans(market, model, "put", [90], [1])
    alone = price(market, model, European(kind="put", strike=90, maturity=1))
    assert (found.prices[0], found.warnings) == (alone.price, alone.warnings)


@pytest.mark.parametrize("seed", range(4))
def test_the_trapezoidal_rule_is_within_its_bound_of_the_panels(seed):
    draw, solved = np.random.default_rng(seed), 0
    for _ in range(25):
        v0, kappa, theta, vol_of_vol, intensity, std = np.exp(draw.uniform(-6, [0.5, 3, 0, 1.6, 3, -1]))
        rho = draw.choice([-1, 1, *draw.uniform(-1, 1, 4)])
        model = Bates(
            v0, kappa, theta, vol_of_vol, rho, intensity * draw.integers(2), draw.normal(0, 0.2), std
        )
        maturity, tolerance = np.exp(draw.uniform([-6, -20], [3.4, -5]))
        strikes = 100 * np.exp(draw.normal(0, 2 * math.sqrt(v0 * maturity), 3))
        prices, errors, sign = strikes.copy(), np.full(3, maturity), draw.choice([-1, 1])
        is_converged = trapezoid.fill_prices(
            prices, errors, bool(sign > 0), 100.0, 0.05, 0.02, tolerance, astuple(model)
        )
        solved += is_converged
        for strike, found, error in zip(strikes, prices, errors, strict=True) if is_converged else ():
            option = European(kind="call" if sign > 0 else "put", strike=strike, maturity=maturity)
            exact = price(Market(100, 0.05, 0.02), model, option, Numerics(1e-9))
            assert abs(found - exact.price) <= error + exact.error_estimate
    assert solved > 10
