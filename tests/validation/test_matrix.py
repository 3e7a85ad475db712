"""Every product and quantity under every model, each against an independent value."""

import pytest
from pydantic import TypeAdapter

from app.schemas.models import AnyModel
from app.schemas.products import AnyProduct
from app.schemas.quantities import AnyQuantity
from benchmarks.direct import answer
from tests.reference import continuous, simulation
from tests.reference.contracts import reference_price
from tests.reference.mesh import COARSE, LEVELS
from tests.reference.quantities import reference_quantity
from tests.validation.run.models import has_pure_jumps
from tests.validation.support import MARKET, MODELS, assert_covers, evaluate

RUNNING = MARKET | {"peak": 103, "trough": 96}
CLAIMS = {"drawdown": 0.12, "maturity": 0.5}
RACE = CLAIMS | {"drawup": 0.17}
OCCUPATION = {"type": "occupation_digital", "drawdown": 0.12, "time_limit": 0.1}
WORST = {"type": "max_drawdown_option", "strike": 0.15, "maturity": 0.25}
MONTHLY = {"observations_per_year": 12}
PRODUCTS = {
    "digital": {"type": "drawdown_digital", **CLAIMS, "count": 2, "recovery": True},
    "insurance": {"type": "drawdown_insurance", **CLAIMS, "payout": "loss"},
    "race down": {"type": "drawdown_before_drawup", **RACE},
    "race up": {"type": "drawup_before_drawdown", **RACE, "drawup": 0.1},
    "price occupation": OCCUPATION | {"region": "price_below", "barrier": 98},
    "drawdown occupation": OCCUPATION | {"region": "drawdown_above", "level": 0.05},
    "drawup occupation": OCCUPATION | {"region": "drawup_above", "level": 0.07},
    "maximum drawdown": WORST | {"kind": "put"},
    "european": {"type": "european", "kind": "call", "strike": 105, "maturity": 0.5},
    "digital on dates": {"type": "drawdown_digital", **CLAIMS, **MONTHLY},
    "insurance on dates": {"type": "drawdown_insurance", **CLAIMS, "recovery": True, **MONTHLY},
    "maximum drawdown on dates": WORST | {"kind": "put", **MONTHLY},
}
Q = {"re": 4, "im": 3}
QUANTITIES = {
    "P": {"type": "first_passage", "lower": 88, "upper": 115, "q": Q, "side": "lower"},
    "Q": {"type": "drawdown_time", "drawdown": 0.12, "q": Q},
    "A": {"type": "drawdown_before_drawup", "drawdown": 0.12, "drawup": 0.17, "q": Q},
    "B": {"type": "price_occupation", "drawdown": 0.12, "killing": {"breaks": [98], "rates": [1, Q]}},
    "C": {"type": "drawdown_occupation", "drawdown": 0.12, "killing": {"breaks": [0.05], "rates": [1, Q]}},
    "H": {"type": "nth_drawdown", "drawdown": 0.12, "q": Q, "n": 2},
    "J": {"type": "nth_drawdown", "drawdown": 0.12, "q": Q, "n": "all", "recovery": True},
    "E": {"type": "drawup_occupation", "drawdown": 0.12, "killing": {"breaks": [0.07], "rates": [1, Q]}},
    "F": {"type": "drawup_occupation_exponential", "level": 0.07, "q": Q, "p": 3},
}
#: Under pure jumps these may stop at 1e-4, and their references are the dearest.
ROUGH = {"race down", "race up", "price occupation", "A", "B"}
DEAR = ROUGH | {"drawup occupation", "E"}


@pytest.fixture
def tolerance(model, name, monkeypatch):
    pure_jumps = has_pure_jumps(MODELS[model])
    if pure_jumps and name in DEAR:
        monkeypatch.setattr(continuous, "LEVELS", (COARSE, LEVELS[0]))
    return 1e-4 if pure_jumps and name in ROUGH else 1e-5


def assert_right(value, body, reference, tolerance):
    assert body["converged"], body
    assert reference.uncertainty < (1e-2 if reference.kind == simulation.KIND else 3e-4)
    assert abs(reference.value) > 0.002
    assert_covers(value, body, reference, tolerance)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("name", PRODUCTS)
def test_product(model, name, tolerance):
    request = {"market": RUNNING, "model": MODELS[model], "product": PRODUCTS[name]}
    body = answer(request | {"numerics": {"tolerance": tolerance}})
    assert_right(body["price"], body, reference_price(request), tolerance)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("name", QUANTITIES)
def test_quantity(model, name, tolerance):
    request = {"market": RUNNING, "model": MODELS[model], "quantity": QUANTITIES[name]}
    body = evaluate(request | {"numerics": {"tolerance": tolerance}})
    assert_right(body["value"], body, reference_quantity(request), tolerance)


@pytest.mark.parametrize(
    ("schema", "walked"), [(AnyModel, MODELS), (AnyProduct, PRODUCTS), (AnyQuantity, QUANTITIES)]
)
def test_the_matrix_has_every_type_of_the_api(schema, walked):
    offered = TypeAdapter(schema).json_schema()["discriminator"]["mapping"]
    assert {each["type"] for each in walked.values()} == set(offered)
