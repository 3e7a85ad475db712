"""Trailing stops: closed forms, orderings, other products and methods, edge cases and Greeks."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import solvers
from solvers import Amount, Curve, Dividend, Market, Numerics, TrailingStop, Unpriceable, price
from solvers.engines.ctmc.trailing_stop import StopChainEngine
from solvers.job import Job

BLACK_SCHOLES = solvers.BlackScholes(0.2)
KOU = solvers.Kou(0.12, 2, 0.3, 25, 12)
CEV = solvers.CEV(0.25, -0.7)
REGIMES = solvers.RegimeSwitching([solvers.BlackScholes(0.1), KOU], [[-1, 1], [2, -2]])
HESTON = solvers.Heston(0.04, 2, 0.04, 0.3, -0.7)
BATES = solvers.Bates(0.04, 2, 0.04, 0.3, -0.7, 0.5, -0.1, 0.15)
VARIANCE_GAMMA = solvers.VarianceGamma(sigma=0.2, nu=0.2, theta=-0.1)
LOCAL_VOL = solvers.LocalVol([80, 100, 110], [0.3, 0.2, 0.22])
RUNNING = Market(100, 0.04, peak=103)
ACCOUNT = TrailingStop(trail=Amount(8), lock=100, target=115, maturity=0.5, pays="target")


def name(model):
    return type(model).__name__


def assert_solved(result, expected, doubt=0.0):
    assert result.method.name != "simulation"
    assert abs(result.price - expected) <= result.error_estimate + doubt
    assert result.converged


def refusal(market, model=BLACK_SCHOLES, **terms):
    with pytest.raises(Unpriceable) as caught:
        price(market, model, TrailingStop(**terms))
    return caught.value


@pytest.mark.parametrize("model", [BLACK_SCHOLES, CEV, LOCAL_VOL, HESTON], ids=name)
@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        ({"trail": Amount(4)}, math.exp(-6 / 4)),
        ({"trail": Amount(4), "lock": 100}, 2 / (3 * math.e)),
        ({"trail": Amount(4), "lock": 96}, 0.4),
        ({"trail": 0.1}, 1.06**-10),
    ],
)
def test_every_continuous_martingale_has_the_same_odds(model, terms, expected):
    assert_solved(price(Market(100), model, TrailingStop(**terms, target=106, pays="target")), expected)


def test_an_amount_may_be_all_but_the_whole_price():
    product = TrailingStop(trail=Amount(99.9), target=150, pays="target")
    assert_solved(price(Market(100), BLACK_SCHOLES, product), math.exp(-50 / 99.9))


@pytest.mark.parametrize("drift", [-0.1, 0.02, 0.020001, 0.1])
def test_a_locked_stop_may_never_be_touched(drift):
    expected = min(0.9 ** (2 * drift / 0.04 - 1), 1.0)
    result = price(Market(100, drift=drift), BLACK_SCHOLES, TrailingStop(trail=0.1, lock=90))
    assert_solved(result, expected)
    assert result.probabilities.neither == pytest.approx(1 - expected, abs=1e-9)


def test_a_locked_stop_a_hair_below_spot():
    """The price wanders far beyond today's distance to the stop, which must not set the solver's scale."""
    market, hair = Market(100, 0.05, drift=0.02), TrailingStop(trail=1e-5, lock=99.999)
    assert_solved(price(market, BLACK_SCHOLES, hair), 0.99999 ** math.sqrt(2.5))
    racing = replace(hair, target=300, pays="target", payment="undiscounted")
    assert_solved(price(market, BLACK_SCHOLES, racing), math.log(100 / 99.999) / math.log(300 / 99.999))


@pytest.mark.parametrize("per_year", [None, 12])
@pytest.mark.parametrize("trail", [0.3, Amount(30)])
def test_a_stop_that_trails_for_ever_is_touched_however_steady_the_rise(trail, per_year):
    product = TrailingStop(trail=trail, peak_observations_per_year=per_year)
    assert_solved(price(Market(100, drift=0.5), solvers.BlackScholes(0.05), product), 1.0)


@pytest.mark.parametrize("model", [BLACK_SCHOLES, KOU, VARIANCE_GAMMA, REGIMES, CEV, HESTON, BATES], ids=name)
def test_with_no_target_or_lock_it_is_a_drawdown_digital(model):
    digital = price(RUNNING, model, solvers.DrawdownDigital(drawdown=0.15, maturity=0.5))
    result = price(RUNNING, model, TrailingStop(trail=0.15, maturity=0.5))
    assert_solved(result, digital.price, digital.error_estimate)
    assert result.probabilities.target == 0


@pytest.mark.parametrize("seed", range(12))
def test_a_stop_that_rises_less_leaves_a_better_chance(seed):
    random = np.random.default_rng(seed)
    amount, gain = random.uniform(2, 10), random.uniform(1.2, 3)
    market = Market(100, drift=random.uniform(-0.2, 0.4), peak=100 + amount * random.uniform(0, 0.5))
    model = solvers.BlackScholes(random.uniform(0.1, 0.4)) if seed % 3 else KOU
    maturity = 0.25 if seed % 2 else None
    plain = TrailingStop(trail=Amount(amount), target=100 + gain * amount, maturity=maturity, pays="target")
    gentler = [replace(plain, lock=100)] + [replace(plain, peak_observations_per_year=52)] * (model != KOU)

    def chance(product):
        return price(market, model, product).probabilities.target

    for product in gentler:
        assert chance(plain) < chance(product) < chance(replace(plain, lock=market.peak - amount))


@pytest.mark.parametrize("model", [BLACK_SCHOLES, KOU, REGIMES], ids=name)
@pytest.mark.parametrize("product", [ACCOUNT, TrailingStop(trail=0.1, target=102, maturity=0.1)])
def test_the_chain_agrees_with_phases(model, product):
    job = Job(RUNNING, model.process(RUNNING), Numerics())
    [chain] = StopChainEngine().solve(job, [product.terms(RUNNING).claim])
    assert_solved(price(RUNNING, model, product), chain.values[0], chain.errors[0])
    assert chain.errors[0] < 1e-5


@pytest.mark.parametrize(
    ("model", "product"),
    [
        (VARIANCE_GAMMA, ACCOUNT),
        (CEV, replace(ACCOUNT, maturity=None)),
        (BATES, TrailingStop(trail=0.1, lock=95, target=108, maturity=0.25)),
        (BLACK_SCHOLES, replace(ACCOUNT, peak_observations_per_year=12)),
        (BLACK_SCHOLES, TrailingStop(trail=0.05, target=110, peak_observations_per_year=52)),
    ],
)
def test_simulation_agrees(model, product):
    solved = price(RUNNING, model, product, Numerics(1e-3))
    simulated = price(RUNNING, model, product, Numerics(0.01, method="simulation"))
    assert_solved(solved, simulated.price, simulated.error_estimate)
    for end in ("stop", "target", "neither"):
        gap = getattr(solved.probabilities, end) - getattr(simulated.probabilities, end)
        assert abs(gap) <= simulated.probabilities.error <= 0.04


def test_a_target_that_a_steady_drift_cannot_reach_in_time():
    """Collocation in the peak left 0.006 here, which the inversion had magnified."""
    model = solvers.VarianceGamma(sigma=0.16, nu=0.22, theta=-1.27)
    product = TrailingStop(trail=Amount(11), target=132, maturity=0.09, pays="target")
    assert_solved(price(Market(100, 0.08), model, product, Numerics(1e-4)), 0.0, 1e-8)


def test_with_a_peak_on_dates_and_no_maturity_one_exit_comes():
    product = TrailingStop(trail=0.5, target=200, peak_observations_per_year=12)
    assert price(Market(100, drift=-0.02), BLACK_SCHOLES, product).probabilities.neither < 1e-8


def test_a_peak_on_dates_under_a_stop_that_is_out_of_reach_or_a_hair_from_the_target():
    far = TrailingStop(trail=0.3, target=101, maturity=0.1, pays="target", peak_observations_per_year=4000)
    continuous = price(Market(100), solvers.BlackScholes(0.04), replace(far, peak_observations_per_year=None))
    assert_solved(
        price(Market(100), solvers.BlackScholes(0.04), far), continuous.price, continuous.error_estimate
    )
    # Under this target the stop is nearer than a thousandth of a step's deviation.
    near = TrailingStop(trail=Amount(99), target=1e5, maturity=2, peak_observations_per_year=1)
    simulated = price(Market(100), solvers.BlackScholes(2.5), near, Numerics(0.005, method="simulation"))
    assert_solved(
        price(Market(100), solvers.BlackScholes(2.5), near), simulated.price, simulated.error_estimate
    )


def test_an_amount_with_no_target_converges_under_small_jumps():
    model, product = solvers.NIG(6.27, -3.14, 1.14), TrailingStop(trail=Amount(34), maturity=0.25)
    rough, fine = (price(Market(100), model, product, Numerics(tolerance)) for tolerance in (1e-3, 1e-4))
    assert_solved(rough, fine.price)
    assert fine.converged


def test_one_date_is_a_fixed_stop():
    on_dates = replace(ACCOUNT, peak_observations_per_year=2)
    fixed = price(RUNNING, BLACK_SCHOLES, replace(ACCOUNT, lock=95))
    assert_solved(price(RUNNING, BLACK_SCHOLES, on_dates), fixed.price, fixed.error_estimate)


def test_curves_and_dividends_are_simulated():
    rough, product = Numerics(0.01), TrailingStop(trail=0.1, target=110, maturity=0.5, payment="undiscounted")
    # The price stands still until a dividend takes it through the stop.
    paying = Market(100, dividends=[Dividend(0.25, fraction=0.11)])
    result = price(paying, solvers.BlackScholes(0.001), product, rough)
    assert result.price == pytest.approx(1, abs=1e-9)
    assert "simulated" in [warning.code for warning in result.warnings]
    # With no drift, only the total variance matters.
    curved = price(Market(100), solvers.BlackScholes(Curve([0.1, 0.5], [0.1, 0.2])), product, rough)
    assert (
        abs(curved.price - price(Market(100), BLACK_SCHOLES, product).price) <= curved.error_estimate <= 0.01
    )


def test_payments_and_the_notional_leave_the_probabilities_alone():
    chance = price(RUNNING, KOU, replace(ACCOUNT, payment="undiscounted"))
    deferred = price(RUNNING, KOU, replace(ACCOUNT, payment="at_maturity", notional=1000))
    at_event = price(RUNNING, KOU, ACCOUNT)
    assert deferred.price == pytest.approx(1000 * math.exp(-0.02) * chance.price)
    assert deferred.price / 1000 < at_event.price < chance.price
    for result in (chance, deferred, at_event):
        assert result.probabilities.target == pytest.approx(chance.price, abs=1e-7)


@pytest.mark.parametrize(
    ("market", "terms", "ends"),
    [
        (Market(90, peak=100), {"trail": 0.1, "target": 120}, (1, 0)),
        (Market(92, peak=100), {"trail": Amount(8), "target": 120}, (1, 0)),
        (Market(100, peak=120), {"trail": 0.1, "lock": 100, "target": 130}, (1, 0)),
        (Market(100), {"trail": 0.1, "target": 100}, (0, 1)),
    ],
)
def test_a_contract_that_has_ended(market, terms, ends):
    for pays, expected in zip(("stop", "target"), ends, strict=True):
        result = price(market, KOU, TrailingStop(**terms, pays=pays))
        assert result.price == expected == getattr(result.probabilities, pays)
        assert [warning.code for warning in result.warnings] == ["already_triggered"]


def test_a_target_under_the_peak_is_a_two_sided_exit():
    result = price(Market(100, peak=105), BLACK_SCHOLES, TrailingStop(trail=Amount(8), target=102))
    assert_solved(result, 0.4)
    assert [warning.code for warning in result.warnings] == ["target_below_peak"]


def test_a_lock_that_the_stop_cannot_reach_changes_nothing():
    far, none = (price(RUNNING, KOU, replace(ACCOUNT, lock=lock)) for lock in (110, None))
    assert far.price == none.price


@pytest.mark.parametrize(
    ("terms", "field", "remedy"),
    [
        ({"trail": 2000}, "product.trail", '{"amount": 2000}'),
        ({"trail": Amount(100)}, "product.trail.amount", "below the peak"),
        ({"trail": Amount(-1)}, "product.trail.amount", "above 0"),
        ({"trail": 0.1, "target": 0.08}, "product.target", "write 108"),
        ({"trail": 0.1, "pays": "target"}, "product.target", "Give one"),
        ({"trail": 0.1, "lock": 0}, "product.lock", "above 0"),
        ({"trail": 0.1, "payment": "at_maturity"}, "product.payment", "no maturity"),
        ({"trail": 0.1, "peak_observations_per_year": 0}, "product.peak_observations_per_year", "252"),
    ],
)
def test_bad_terms_are_refused_at_their_field(terms, field, remedy):
    found = refusal(Market(100), **terms)
    assert found.field == field
    assert remedy in found.message


def test_a_negative_rate_with_no_maturity_is_priced_while_that_is_finite():
    """A fixed stop's value is exp(root · its distance), while the root is real."""
    root = (0.12 - math.sqrt(0.12**2 - 2 * 0.04 * 0.1)) / 0.04
    result = price(Market(100, -0.1, drift=-0.1), BLACK_SCHOLES, TrailingStop(trail=0.1, lock=90))
    assert_solved(result, 0.9**-root)
    for terms in (
        {"trail": 0.1, "lock": 90},
        {"trail": 0.5},
        {"trail": 0.5, "peak_observations_per_year": 4},
    ):
        assert refusal(Market(100, -0.3, drift=-0.02), **terms).field == "market.rate"


@pytest.mark.parametrize(
    ("model", "per_year"), [(BLACK_SCHOLES, None), (BLACK_SCHOLES, 12), (KOU, None), (VARIANCE_GAMMA, None)]
)
@pytest.mark.parametrize("drift", [-0.03, 0.08])
def test_a_locked_stop_is_worth_infinity_once_the_payment_outgrows_its_tail(model, per_year, drift):
    """The time until a fixed stop has a tail that decays at −min ψ."""
    [levy] = model.process(Market(100, drift=drift)).levy_regimes
    least = float(levy.exponent(np.linspace(-6, 6, 1201) + 0j).real.min())
    terms = {"trail": 0.05, "lock": 105, "peak_observations_per_year": per_year}
    assert price(Market(100, 0.95 * least, drift=drift), model, TrailingStop(**terms)).converged
    assert "infinity" in refusal(Market(100, 1.05 * least, drift=drift), model, **terms).message


@pytest.mark.parametrize("model", [solvers.BlackScholes(0.1), solvers.Kou(0.1, 0.01, 0.3, 25, 12)], ids=name)
def test_an_infinite_value_counts_however_unlikely_the_lock(model):
    """With no drift, the time between the lock and the target has a tail that decays at (σπ / width)² / 2."""
    decay = (0.1 * math.pi / math.log(400 / 115)) ** 2 / 2
    terms = {"trail": 0.02, "lock": 115, "target": 400}
    assert price(Market(100, -0.9 * decay, drift=0.005), model, TrailingStop(**terms)).converged
    assert "infinity" in refusal(Market(100, -1.1 * decay, drift=0.005), model, **terms).message


def test_a_chain_converges_under_a_negative_rate_before_its_grids_turn_singular():
    """Once locked, the value is a multiple of S·exp(−S/40)·(S − 80). An ODE in the peak gives the rest."""
    product = TrailingStop(trail=0.05, lock=105)
    result = price(Market(100, -0.1, drift=0.05), solvers.CEV(0.2, -0.5), product)
    assert result.method.name == "markov_chain"
    assert_solved(result, 1.02436844245)


@pytest.mark.parametrize(("lock", "codes"), [(0.98, ["lock_below_stop"]), (85, [])])
def test_a_lock_that_looks_like_a_fraction_draws_a_warning(lock, codes):
    result = price(Market(100), BLACK_SCHOLES, TrailingStop(trail=0.1, lock=lock, target=110))
    assert_solved(result, 10 / (110 - lock))
    assert [warning.code for warning in result.warnings] == codes


def test_greeks_of_a_martingale():
    """Under the peak, the chance of the target is linear in spot, and no volatility changes it."""
    product = TrailingStop(trail=Amount(5), target=108, pays="target")
    result = price(Market(100, peak=102), BLACK_SCHOLES, product, greeks=True)
    for greek, expected in {"delta": math.exp(-6 / 5) / 5, "gamma": 0, "theta": 0, "vega": 0}.items():
        assert abs(getattr(result.greeks, greek) - expected) <= getattr(result.greek_errors, greek) <= 1e-4


@pytest.mark.parametrize("per_year", [None, 52])
def test_greeks_are_differences_of_prices(per_year):
    product = replace(ACCOUNT, peak_observations_per_year=per_year)
    greeks = price(RUNNING, BLACK_SCHOLES, product, greeks=True).greeks

    def at(spot=100, rate=0.04, maturity=0.5):
        market, aged = replace(RUNNING, spot=spot, rate=rate), replace(product, maturity=maturity)
        return price(market, BLACK_SCHOLES, aged, Numerics(1e-8)).price

    step = 1 / per_year if per_year else 1e-4
    assert greeks.delta == pytest.approx((at(100.05) - at(99.95)) / 0.1, rel=1e-4)
    assert greeks.gamma == pytest.approx((at(100.05) - 2 * at() + at(99.95)) / 0.05**2, rel=1e-2)
    assert greeks.rho == pytest.approx((at(rate=0.041) - at(rate=0.039)) / 0.002, rel=1e-3)
    assert greeks.theta == pytest.approx((at(maturity=0.5 - step) - at()) / step, rel=1e-2)


def test_a_tighter_tolerance_keeps_a_pure_jump_price():
    """The stops' reference gives 0.56994373 ± 1e-6."""
    market, model = solvers.Market(100, 0.09234, 0.013005), solvers.CGMY(0.094679, 12.085, 6.4848, 1.6788)
    stop = solvers.TrailingStop(trail=solvers.Amount(88.06626), maturity=2.8487)
    found = solvers.price(market, model, stop, solvers.Numerics(1e-7))
    assert abs(found.price - 0.56994373) <= found.error_estimate + 1e-6 < 2e-5


def test_a_price_that_calms_as_it_rises_may_escape_a_locked_stop():
    """0.9560923 is from the diffusion's scale function: Lehoczky's formula, then a fixed stop."""
    stop = TrailingStop(trail=Amount(22.8887), lock=115.13516651, payment="undiscounted")
    found = price(Market(100, 0.05457), solvers.CEV(0.49051, -1.0804), stop)
    assert abs(found.price - 0.9560923) <= found.error_estimate <= 1e-5


def lehoczky(drift, sigma, rate, amount):
    """E[exp(−rate · τ)] under Black–Scholes, as an integral over the peak at which the stop comes."""
    variance, mean = sigma**2, drift - sigma**2 / 2
    speed = math.sqrt(mean**2 + 2 * rate * variance)

    def slopes(peak, state):
        depth = -math.log1p(-amount * math.exp(-peak))
        scale = -2 * speed / variance / math.expm1(-2 * speed * depth / variance)
        hazard = 2 * rate / (speed + mean) + scale * math.exp(-2 * speed * depth / variance)
        return hazard, scale * math.exp(-state[0] - (speed + mean) * depth / variance)

    def none_left(peak, state):
        return state[0] - 40

    none_left.terminal = True
    return solve_ivp(slopes, (0, 60), [0, 0], events=none_left, rtol=1e-11, atol=1e-13, max_step=0.1).y[1, -1]


@pytest.mark.parametrize("sigma", [0.2, 1e-2, 1e-3, 1e-4, 1e-6])
def test_a_strong_drift_puts_off_an_amounts_stop(sigma):
    result = price(Market(100, 0.01, drift=0.5), solvers.BlackScholes(sigma), TrailingStop(trail=Amount(10)))
    assert_solved(result, lehoczky(0.5, sigma, 0.01, 0.1), doubt=1e-9)


def test_the_chain_owns_up_to_a_stop_that_it_does_not_follow_far_enough():
    market = Market(100, 0.01, drift=0.5)
    job = Job(market, solvers.BlackScholes(1e-6).process(market), Numerics())
    [chain] = StopChainEngine().solve(job, [TrailingStop(trail=Amount(10)).terms(market).claim])
    assert abs(chain.values[0] - lehoczky(0.5, 1e-6, 0.01, 0.1)) <= chain.errors[0]


def test_the_chain_finds_the_peaks_at_which_a_late_stop_comes():
    result = price(Market(100, 0.05, drift=0.2), solvers.CEV(0.1, -1e-9), TrailingStop(trail=Amount(25)))
    assert result.method.name == "markov_chain"
    assert_solved(result, lehoczky(0.2, 0.1, 0.05, 0.25), doubt=1e-8)


def test_the_chain_follows_the_peaks_just_past_a_lock():
    market, stop = Market(100, 0.023, drift=0.081), TrailingStop(trail=Amount(29), lock=140, maturity=4.5)
    phases = price(market, solvers.BlackScholes(0.074), stop, Numerics(tolerance=1e-6))
    chain = price(market, solvers.CEV(0.074, -1e-9), stop, Numerics(tolerance=1e-3))
    assert (phases.method.name, chain.method.name) == ("phases", "markov_chain")
    assert_solved(chain, phases.price, doubt=phases.error_estimate)
