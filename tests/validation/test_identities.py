"""Identities that every price must keep, on seeded draws of the validation run's models."""

import math

import pytest

from tests.validation.run import models
from tests.validation.run.draw import Draw
from tests.validation.support import assert_same, assert_sums_to_zero, price

SEED = 7
every_family = pytest.mark.parametrize("family", models.FAMILIES)


class Drawn:
    """A model, a running market and terms. Each test has draws of its own."""

    def __init__(self, family, stream):
        self.draw = draw = Draw(SEED + stream, list(models.FAMILIES).index(family))
        self.terms = {"drawdown": draw.uniform(0.1, 0.3), "maturity": draw.spanning(0.1, 1)}
        self.market = market = models.market(draw)
        self.model = models.model(draw, family, market["spot"], self.terms["maturity"])
        market |= {
            "peak": market["spot"] * draw.uniform(1, 1.04),
            "trough": market["spot"] * draw.uniform(0.97, 1),
        }

    def price(self, kind, **terms):
        return price(self.model, {"type": kind, **self.terms, **terms}, self.market)

    def products(self):
        occupation = {"type": "occupation_digital", "drawdown": self.terms["drawdown"], "time_limit": 0.1}
        return [
            {"type": "drawdown_insurance", **self.terms, "max_claims": 3, "recovery": self.draw.chance(0.5)},
            {"type": "drawup_before_drawdown", **self.terms, "drawup": self.draw.uniform(0.1, 0.4)},
            occupation | {"region": "price_below", "barrier": 1.02 * self.market["spot"]},
            {"type": "european", "kind": "put", "strike": self.market["spot"], "maturity": 0.5},
        ]


@every_family
def test_a_huge_drawup_makes_the_race_a_digital(family):
    drawn = Drawn(family, 0)
    race, digital = drawn.price("drawdown_before_drawup", drawup={"log": 9}), drawn.price("drawdown_digital")
    assert race["price"] == pytest.approx(digital["price"], abs=1e-4)
    assert_same(race, digital)


@every_family
@pytest.mark.parametrize("terms", [{}, {"recovery": True}, {"payout": "loss", "observations_per_year": 12}])
def test_insurance_is_the_sum_of_its_digitals(family, terms):
    drawn = Drawn(family, 1)
    digitals = [(1, drawn.price("drawdown_digital", count=count, **terms)) for count in (1, 2, 3)]
    assert_sums_to_zero(*digitals, (-1, drawn.price("drawdown_insurance", max_claims=3, **terms)))


@every_family
def test_one_of_the_two_races_is_won_in_the_end(family):
    drawn = Drawn(family, 2)
    terms = {
        "drawdown": 0.06,
        "drawup": drawn.draw.uniform(0.04, 0.08),
        "maturity": 30,
        "payment": "undiscounted",
    }
    races = [(1, drawn.price(kind, **terms)) for kind in ("drawdown_before_drawup", "drawup_before_drawdown")]
    assert_sums_to_zero(*races, (-1, {"price": 1.0, "error_estimate": 0.0}))


@pytest.mark.parametrize("stream", range(4))
def test_the_two_races_add_up_to_the_chance_that_either_comes(stream):
    """With equal levels, either comes when the range reaches them. Without drift that has a closed form."""
    drawn = Drawn("black_scholes", 10 + stream)
    sigma, spread = drawn.model["sigma"], drawn.model["sigma"] * math.sqrt(drawn.terms["maturity"])
    drawn.market = {"spot": 100, "drift": sigma**2 / 2}
    width = drawn.draw.uniform(1, 2.5)
    terms = {name: {"log": width * spread} for name in ("drawdown", "drawup")}
    either = 4 * sum((-1) ** (k - 1) * k * math.erfc(k * width / math.sqrt(2)) for k in range(1, 20))
    races = [(1, drawn.price(kind, **terms)) for kind in ("drawdown_before_drawup", "drawup_before_drawdown")]
    assert_sums_to_zero(*races, (-1, {"price": either, "error_estimate": 0.0}))


DISGUISES = {
    "cev with beta 0": lambda sigma: {"type": "cev", "sigma": sigma, "beta": 0},
    "flat local volatility": lambda sigma: {"type": "local_vol", "prices": [80, 120], "vols": [sigma, sigma]},
    "kou with no jumps": lambda sigma: (
        {"type": "kou", "sigma": sigma, "intensity": 0, "p_up": 0.4, "eta_up": 9, "eta_down": 7}
    ),
    "merton with no jumps": lambda sigma: (
        {"type": "merton", "sigma": sigma, "intensity": 0, "jump_mean": -0.1, "jump_std": 0.2}
    ),
    "identical regimes": lambda sigma: {
        "type": "regime_switching",
        "regimes": [{"type": "black_scholes", "sigma": sigma}] * 2,
        "generator": [[-2, 2], [5, -5]],
        "start": 1,
    },
}


@pytest.mark.parametrize(("stream", "name"), list(enumerate(DISGUISES)))
def test_black_scholes_in_disguise(stream, name):
    drawn = Drawn("black_scholes", 20 + stream)
    disguised = DISGUISES[name](drawn.model["sigma"])
    for product in drawn.products():
        assert_same(price(disguised, product, drawn.market), price(drawn.model, product, drawn.market))


def scaled(part, factor):
    prices = {"spot", "peak", "trough", "reference", "barrier", "strike"}
    changed = part | {name: factor * part[name] for name in prices & set(part)}
    return changed | {"prices": [factor * each for each in part["prices"]]} if "prices" in part else changed


@every_family
def test_scaling_every_price_changes_nothing_but_a_vanilla(family):
    drawn = Drawn(family, 3)
    factor = drawn.draw.spanning(1e-3, 1e3)
    for product in drawn.products():
        parts = (drawn.model, product, drawn.market)
        units = factor if product["type"] == "european" else 1.0
        assert_sums_to_zero((units, price(*parts)), (-1, price(*(scaled(part, factor) for part in parts))))
