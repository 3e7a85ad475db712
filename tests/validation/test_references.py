"""The reference solvers themselves: against a closed form, against published values, and for independence."""

import json
import math
import os
import re
from pathlib import Path

import numpy as np
import pytest

import tests.reference
from tests.reference import closed_forms, continuous, european
from tests.reference.dynamics import dynamics_of
from tests.reference.estimate import with_effort
from tests.reference.kernel import KernelTable
from tests.reference.peaks import Claims
from tests.stored import reference_price
from tests.validation.support import BLACK_SCHOLES, MARKET, MERTON

#: The file misses these by more than it allows. Here are the limits of the service at a tolerance of 1e-7.
ERRATA = {
    "table 2 regimes": 0.6429946,
    "drawup below drawdown, Kou": 0.3064147,
    "drawup below drawdown, CEV": 0.2522407,
}


def test_they_import_nothing_from_the_product():
    sources = [
        path.read_text(encoding="utf-8") for path in Path(tests.reference.__file__).parent.rglob("*.py")
    ]
    imported = {
        name for text in sources for name in re.findall(r"^\s*(?:from|import) (\w+)", text, re.MULTILINE)
    }
    assert "numpy" in imported
    assert not imported & {"solvers", "app", "benchmarks"}


@pytest.mark.parametrize(
    "claims",
    [
        Claims(0.2, peak=0.05, last=3),
        Claims(0.1, last=None, every=True, loss=True),
        Claims(0.15, peak=0.2, last=2, every=True, recovery=True, awaiting=True),
    ],
)
def test_spectral_elements_give_taylors_formula(claims):
    terms = (dynamics_of(MARKET, BLACK_SCHOLES), claims, 1.5, 0.05)
    assert continuous.expiring(*terms).value == pytest.approx(
        closed_forms.brownian_claims(*terms).value, abs=2e-7
    )


@pytest.mark.parametrize("std", [0.0, 0.005, 0.3])
def test_narrow_jumps_are_integrated_exactly(std):
    """Every jump is a drawdown, so the first one only cuts short a Brownian motion with their compensator."""
    rate, mean, maturity = 2.0, -3.0, 0.5
    model = {"type": "merton", "sigma": 0.9, "intensity": rate, "jump_mean": mean, "jump_std": std}
    found = continuous.expiring(dynamics_of({"spot": 1}, model), Claims(0.6), maturity, 0.0)
    between = {"spot": 1, "drift": -rate * math.expm1(mean + std**2 / 2)}
    brownian = dynamics_of(between, BLACK_SCHOLES | {"sigma": 0.9})
    survival = 1 - closed_forms.brownian_claims(brownian, Claims(0.6), maturity, 0.0).value
    assert found.value == pytest.approx(1 - survival * math.exp(-rate * maturity), abs=1e-7)


def test_normal_jumps_in_closed_form_agree_with_quadrature_of_their_density():
    jumps = dynamics_of(MARKET, MERTON).regimes[0].jumps
    edges, table = np.array([-0.4, -0.21, -0.2, -0.05, 0.0, 0.1]), KernelTable(jumps.density, jumps.smooth)
    assert jumps.table.between(edges, 1, 4, 5) == pytest.approx(table.between(edges, 1, 4, 5), abs=1e-7)


def test_a_barrier_just_below_the_peak_is_resolved_like_one_on_it():
    regimes = [BLACK_SCHOLES | {"sigma": 0.27}, BLACK_SCHOLES | {"sigma": 0.42}]
    model = {"type": "regime_switching", "regimes": regimes, "generator": [[-0.65, 0.65], [1.1, -1.1]]}
    product = {"type": "occupation_digital", "drawdown": 0.65, "region": "price_above", "time_limit": 1.5}
    on, below = (
        reference_price({"market": MARKET, "model": model, "product": product | {"barrier": barrier}})
        for barrier in (100, 100 - 1e-6)
    )
    assert below.value == pytest.approx(on.value, abs=2e-8)


def test_the_chance_of_escape_is_lehoczkys():
    # Under CEV with beta −1/2 the scale density is known, and with it the hazard of a drawdown at each peak.
    sigma, rate, drawdown = 0.3, 0.05, 0.2
    dynamics = dynamics_of({"spot": 1.0, "rate": rate}, {"type": "cev", "sigma": sigma, "beta": -0.5})
    peaks, tilt = np.linspace(1, 200, 400_001), 2 * rate / sigma**2
    hazard = tilt / np.expm1(-tilt * peaks * math.expm1(-drawdown))
    escape = math.exp(-np.trapezoid(hazard, peaks))
    assert escape < continuous.escape_chance(dynamics, drawdown, 0.0) < 1.2 * escape


def test_degrees_that_agree_by_chance_are_not_trusted():
    # From degree 5 to 12 this gives 2.096, 2.183, 2.241 and 2.242 thousandths, and at degree 16, 2.215.
    market = {"spot": 0.92607, "rate": 0.034944, "peak": 0.936123022}
    model = {"type": "cgmy", "c": 0.36405, "g": 94.29, "m": 32.886, "y": 0.0}
    product = {"type": "drawdown_insurance", "maturity": 0.31748, "drawdown": 0.01, "payment": "undiscounted"}
    product |= {"recovery": True, "awaiting_recovery": True}
    found = reference_price({"market": market, "model": model, "product": product})
    assert abs(found.value - 0.00222248) <= found.uncertainty < 1e-4


def test_very_many_small_jumps_give_blacks_price():
    alpha, beta, delta = 537897.81, -362102.19, 8409.6
    sigma = math.sqrt(delta * alpha**2 / (alpha**2 - beta**2) ** 1.5)
    request = {"market": MARKET, "product": {"type": "european", "kind": "put", "strike": 80, "maturity": 1}}
    found = reference_price(
        request | {"model": {"type": "nig", "alpha": alpha, "beta": beta, "delta": delta}}
    )
    black = reference_price(request | {"model": {"type": "black_scholes", "sigma": sigma}})
    assert found.value == pytest.approx(black.value, abs=1e-4)
    assert found.uncertainty < 1e-5


def test_jumps_that_are_all_but_brownian_keep_their_variance():
    # With y near 2, most of the variance is in jumps far smaller than any element.
    model = {"type": "cgmy", "c": 4.1245e-4, "g": 2.4549, "m": 1e6, "y": 1.99}
    product = {"type": "drawdown_digital", "drawdown": 0.2, "maturity": 0.15068}
    request = {"market": {"spot": 100, "rate": 0.009359}, "model": model, "product": product}
    found = reference_price(request)
    assert abs(found.value - 0.0800909) <= found.uncertainty < 1e-5


def test_more_effort_finds_a_narrow_fall_in_the_law_of_the_maximum():
    model = {"type": "merton", "sigma": 0.057293, "intensity": 10.482, "jump_mean": -1e-4, "jump_std": 0.5}
    product = {"type": "max_drawdown_option", "kind": "put", "strike": 0.3816872, "maturity": 0.12807}
    with with_effort(10):
        found = reference_price(
            {"market": {"spot": 100, "rate": 0.0076016}, "model": model, "product": product}
        )
    assert abs(found.value - 0.143671) <= found.uncertainty < 1e-6


def test_lattices_that_agree_by_chance_are_not_trusted():
    """Those of 47 and 95 cells agree to 1e-6. The expected value is that of 1,517 cells."""
    market = {"spot": 100, "rate": 0.02337, "drift": 0.038374, "peak": 115.852228}
    model = {"type": "variance_gamma", "sigma": 1.237, "nu": 28.312, "theta": -2.65820932}
    terms = {"maturity": 0.22973, "drawdown": 0.3180657, "payout": "loss", "observations_per_year": 252}
    found = reference_price(
        {"market": market, "model": model, "product": {"type": "drawdown_digital", **terms}}
    )
    assert abs(found.value - 0.03344617) <= found.uncertainty < 1e-5


def test_a_front_that_the_elements_cannot_resolve_shows_in_the_uncertainty():
    """The drift takes the price under half of the way to the drawup, and any jump ends the race."""
    market = {"spot": 100, "drift": 0.246, "trough": 48.04, "peak": 192.8}
    model = MERTON | {"sigma": 0.006, "intensity": 0.92, "jump_mean": -1.65, "jump_std": 0.053}
    race = {"type": "drawup_before_drawdown", "drawdown": 0.646, "drawup": 3.014, "maturity": 0.309}
    found = reference_price({"market": market, "model": model, "product": race})
    assert abs(found.value) <= found.uncertainty


def test_more_effort_sees_the_steps_of_nearly_regular_claims():
    """The drift makes a drawdown 1,500 times a year. The first 216 terms agree on 140.4349."""
    market = {"spot": 100, "rate": 0.082751, "dividend_yield": 0.054572}
    model = MERTON | {"sigma": 0.011733, "intensity": 2.2502, "jump_mean": 0.022051, "jump_std": 2.0}
    terms = {"drawdown": 0.01, "maturity": 0.096958, "payment": "at_maturity", "recovery": False}
    with with_effort(10):
        found = reference_price(
            {"market": market, "model": model, "product": {"type": "drawdown_insurance", **terms}}
        )
    assert found.value == pytest.approx(140.44249, abs=1e-4)


def test_the_two_puts_agree_where_the_price_is_no_martingale():
    market, model = {"spot": 100, "rate": 0.04}, {"type": "cev", "sigma": 0.3, "beta": 1.5}
    solved = european._backward(dynamics_of(market, model), 0.9, 2.0)
    assert european._schroder(market, model, 0.9, 2.0).value == pytest.approx(solved.value, abs=1e-7)


def shared(name):
    folder = os.environ.get("DRAWDOWN_SHARED_DIR")
    return json.loads(Path(folder, name).read_text(encoding="utf-8")) if folder else []


def published():
    cases = shared("reference-values.json") + shared("cases/wrong-prices.json")
    # Cases with `numerics` are the paper's unrefined chain, or take seconds.
    return [pytest.param(case, id=case["name"]) for case in cases if "numerics" not in case["request"]]


@pytest.mark.parametrize("case", published())
def test_they_give_the_published_values(case):
    reference = reference_price(case["request"])
    expected = ERRATA.get(case["name"], case["expected"])
    assert reference.uncertainty < 1e-5
    assert abs(reference.value - expected) <= case["known_to"] + reference.uncertainty
