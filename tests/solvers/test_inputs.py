"""Inputs that would be misread: of the wrong type, or percentages where decimals are meant."""

import math
from dataclasses import dataclass, fields, replace

import numpy as np
import pytest

import solvers
from solvers import BlackScholes, DrawdownDigital, Market
from solvers.market.calibration import Quote, calibrate
from solvers.models.base import LevyModel, require_volatility
from tests.app.support import REQUEST, changed
from tests.support import codes

MARKET, MODEL, DIGITAL = Market(100, 0.05), BlackScholes(0.3), DrawdownDigital(drawdown=0.2, maturity=1)
CALL = solvers.European(kind="call", strike=100, maturity=1)
SWITCHING = [[-1, 1], [1, -1]]


@dataclass(frozen=True)
class UsersModel(LevyModel):
    sigma: float

    def __post_init__(self):
        require_volatility(self.sigma)

    def brownian_variance(self):
        return self.sigma**2


MODELS = [
    MODEL,
    UsersModel(0.3),
    solvers.CEV(0.3, -0.5),
    solvers.Kou(0.2, 3, 0.3, 25, 15),
    solvers.Merton(0.2, 1, -0.1, 0.1),
    solvers.VarianceGamma(0.2, 0.01, -0.1),
    solvers.NIG(9, -4, 0.35),
    solvers.CGMY(0.5, 4, 12, 0.7),
    solvers.LocalVol([90, 110], [0.3, 0.2]),
    solvers.RegimeSwitching([MODEL, MODEL], SWITCHING),
    solvers.MarkovModel(np.zeros_like, np.ones_like),
]
PRODUCTS = [
    DIGITAL,
    CALL,
    solvers.DrawdownInsurance(drawdown=0.2, maturity=1),
    solvers.DrawdownBeforeDrawup(drawdown=0.2, drawup=0.3, maturity=1),
    solvers.MaxDrawdownOption(kind="call", strike=0.2, maturity=1),
    solvers.OccupationDigital(drawdown=0.2, region="price_below", barrier=95, time_limit=0.2),
]
KILLING = solvers.Killing([90], [1, 0.1])
QUANTITIES = [
    solvers.DrawdownTime(drawdown=0.2, q=1),
    solvers.NthDrawdown(drawdown=0.2, q=1),
    solvers.FirstPassage(lower=80, q=1),
    solvers.Race(drawdown=0.2, drawup=0.3, q=1),
    solvers.PriceOccupation(drawdown=0.2, killing=KILLING),
    solvers.DrawupOccupationExponential(level=0.2, q=1, p=1),
]
INPUTS = {
    "market.": [MARKET],
    "numerics.": [solvers.Numerics()],
    "model.": MODELS,
    "product.": PRODUCTS,
    "quantity.": QUANTITIES,
    "quantity.killing.": [KILLING],
    "quantity.payoff.": [solvers.Power(1), solvers.Call(100)],
    "": [solvers.PricingTask(MARKET, MODEL, DIGITAL)],
}


def refused_at(function, *arguments, **named):
    with pytest.raises(solvers.Unpriceable) as refusal:
        function(*arguments, **named)
    return refusal.value.field


@pytest.mark.parametrize("prefix", INPUTS)
def test_every_field_refuses_a_wrong_type(prefix):
    for valid in INPUTS[prefix]:
        for name in (field.name for field in fields(valid)):
            is_flag = isinstance(getattr(valid, name), bool)
            for wrong in (math.nan, "False", "0.2", {}, 10**400, 1 if is_flag else True):
                assert refused_at(replace, valid, **{name: wrong}) == prefix + name


def test_a_refusal_reaches_into_lists_levels_and_arguments():
    assert refused_at(replace, DIGITAL, count=2.5) == "product.count"
    assert refused_at(replace, DIGITAL, drawdown=solvers.Log("0.2")) == "product.drawdown.log"
    assert refused_at(solvers.RegimeSwitching, [MODEL], [[math.nan]]) == "model.generator.0.0"
    assert refused_at(solvers.price, MARKET, MODEL, DIGITAL, greeks="no") == "greeks"
    assert refused_at(solvers.price, MODEL, MARKET, DIGITAL) == "market"
    assert refused_at(solvers.price_many, [DIGITAL]) == "tasks.0"
    assert refused_at(solvers.evaluate, MARKET, MODEL, DIGITAL) == "quantity"
    assert refused_at(solvers.risk, MARKET, MODEL, 1, [0.9, "0.95"]) == "confidence.1"
    quote = Quote(maturity=1, strike=100, price=math.nan)
    assert refused_at(calibrate, MARKET, "black_scholes", [quote]) == "quotes.0.price"


def test_numpy_values_become_plain_ones():
    from_numpy = DrawdownDigital(
        drawdown=np.float32(0.25), maturity=np.int64(1), count=np.float64(2), recovery=np.True_
    )
    assert repr(from_numpy) == repr(DrawdownDigital(drawdown=0.25, maturity=1.0, count=2, recovery=True))
    assert solvers.LocalVol(np.array([90, 110]), np.array([0.3, 0.2])) == MODELS[8]


def percent_message(result):
    return " ".join(notice.message for notice in result.warnings if notice.code == "looks_like_percent")


@pytest.mark.parametrize(
    "market, model, field",
    [
        (Market(100, 4.5), MODEL, "market.rate"),
        (Market(100, -0.5), MODEL, "market.rate"),
        (Market(100, dividend_yield=1), MODEL, "market.dividend_yield"),
        (Market(100, drift=3), MODEL, "market.drift"),
        *((MARKET, replace(model, sigma=8), "model.sigma") for model in MODELS[:6]),
        (MARKET, solvers.VarianceGamma(0.2, 0.2, -14), "model.theta"),
        (MARKET, solvers.LocalVol([90, 110], [0.3, 8]), "model.vols.1"),
        (MARKET, solvers.RegimeSwitching([MODEL, BlackScholes(8)], SWITCHING), "model.regimes.1.sigma"),
    ],
)
def test_a_percentage_is_named(market, model, field):
    assert percent_message(solvers.price(market, model, CALL)).startswith(f"{field} is ")


@pytest.mark.parametrize(
    "market, model",
    [
        (Market(100, 0.45, -0.05, drift=0.9), BlackScholes(1.2)),
        (MARKET, solvers.CEV(3, -0.5, reference=1)),
        (MARKET, solvers.VarianceGamma(0.2, 0.001, -5)),
    ],
)
def test_a_plausible_value_is_not(market, model):
    assert percent_message(solvers.price(market, model, CALL)) == ""


def test_every_route_warns_of_a_percentage(service):
    request = changed({"market.rate": 4.5})
    setting = {name: request[name] for name in ("market", "model")}
    quotes = [{"maturity": 1, "strike": 100, "implied_vol": 0.2}]
    bodies = {
        "price": request,
        "batch": {"requests": [request]},
        "grid": {"request": request, "axes": [{"field": "product.maturity", "values": [0.5, 1]}]},
        "risk": setting | {"horizon": 1, "numerics": {"tolerance": 1e-3}},
        "quantity": setting | {"quantity": {"type": "drawdown_time", "drawdown": 0.2, "q": 1}},
        "calibrate": {"market": request["market"], "model_type": "black_scholes", "quotes": quotes},
    }
    for route, body in bodies.items():
        answer = service.post(f"/v1/{route}", json=body)
        assert answer.text.count("looks_like_percent") == (2 if route == "grid" else 1), answer.text
    assert service.post("/v1/price", json=REQUEST).json()["warnings"] == []


def test_a_quote_in_percent_is_named_but_a_steep_wing_is_not():
    quotes = [
        Quote(maturity=0.004, strike=70, implied_vol=2.5),
        Quote(maturity=0.5, strike=100, implied_vol=4.5),
        Quote(maturity=0.5, strike=110, implied_vol=0.2, rate=3),
    ]
    message = percent_message(calibrate(MARKET, "black_scholes", quotes))
    assert [word for word in message.split() if "quotes" in word] == ["quotes.1.implied_vol", "quotes.2.rate"]


@pytest.mark.parametrize("product", PRODUCTS, ids=lambda product: type(product).__name__)
def test_a_drift_is_warned_of_unless_the_price_is_undiscounted(product):
    market = replace(MARKET, drift=0.08)
    assert codes(solvers.price(market, MODEL, product)) == ["real_world_drift"]
    if hasattr(product, "payment"):
        assert codes(solvers.price(market, MODEL, replace(product, payment="undiscounted"))) == []
