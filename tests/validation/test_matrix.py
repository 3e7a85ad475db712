"""Every product and quantity under every model, each against an independent value."""

import pytest
from pydantic import TypeAdapter

from app.schemas.models import ModelSchema, VarianceSchema
from app.schemas.products import ProductSchema
from app.schemas.quantities import AnyQuantity
from app.schemas.unions import tags, variants
from benchmarks.direct import answer
from tests.reference import continuous, simulation
from tests.reference.mesh import COARSE, LEVELS
from tests.reference.stops.contracts import reference_price as stop_reference_price
from tests.stored import reference_price, reference_quantity, stored
from tests.validation import support
from tests.validation.run.models import has_pure_jumps
from tests.validation.support import MARKET, assert_covers, evaluate


def newcomers(schemas, listed):
    """The types that are not listed, each with the examples of its required fields."""
    known, found = {each["type"] for each in listed.values()}, {}
    for schema in schemas:
        if (tag := tags(schema)[0]) not in known:
            required = [(name, field) for name, field in schema.model_fields.items() if field.is_required()]
            found[tag] = {name: tag if name == "type" else field.examples[0] for name, field in required}
    return found


#: The solvers that this matrix relies on have no second factor, such as a variance.
ONE_FACTOR = [schema for schema in variants(ModelSchema) if not issubclass(schema, VarianceSchema)]
MODELS = support.MODELS | newcomers(ONE_FACTOR, support.MODELS)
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
    "trailing stop": {"type": "trailing_stop", "trail": 0.12, "target": 110, "maturity": 0.5},
    "european": {"type": "european", "kind": "call", "strike": 105, "maturity": 0.5},
    "digital on dates": {"type": "drawdown_digital", **CLAIMS, **MONTHLY},
    "insurance on dates": {"type": "drawdown_insurance", **CLAIMS, "recovery": True, **MONTHLY},
    "maximum drawdown on dates": WORST | {"kind": "put", **MONTHLY},
}
PRODUCTS |= newcomers(variants(ProductSchema), PRODUCTS)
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
    reference = stored(stop_reference_price) if name == "trailing stop" else reference_price
    assert_right(body["price"], body, reference(request), tolerance)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("name", QUANTITIES)
def test_quantity(model, name, tolerance):
    request = {"market": RUNNING, "model": MODELS[model], "quantity": QUANTITIES[name]}
    body = evaluate(request | {"numerics": {"tolerance": tolerance}})
    assert_right(body["value"], body, reference_quantity(request), tolerance)


def test_the_matrix_has_every_quantity_of_the_api():
    offered = TypeAdapter(AnyQuantity).json_schema()["discriminator"]["mapping"]
    assert {each["type"] for each in QUANTITIES.values()} == set(offered)


def test_a_type_that_is_not_listed_is_made_from_its_examples():
    listed = {name: each for name, each in MODELS.items() if name != "cev"}
    assert newcomers(ONE_FACTOR, listed) == {"cev": {"type": "cev", "sigma": 0.2, "beta": -0.25}}
