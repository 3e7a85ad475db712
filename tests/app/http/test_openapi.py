"""The OpenAPI document is complete, and everything that it offers to run does run."""

import re

import pytest

from app.execution.solving import key_of
from app.main import create_app
from app.schemas import results
from app.schemas.book import BookResult
from app.schemas.calibration import CalibrationResult
from app.schemas.comparison import ComparisonResult
from app.schemas.implied import ImpliedResult
from app.schemas.requests import PriceRequest, QuantityRequest
from app.settings import Settings
from tests.app.support import KOU, REQUEST, post

pytestmark = pytest.mark.anyio

DOCUMENT = create_app(Settings(api_keys=())).openapi()
SCHEMAS = DOCUMENT["components"]["schemas"]
#: Where one of two optional fields must be given.
CHOICES_MADE = {"OccupationDigital": {"level": 0.1}, "FirstPassage": {"lower": 80, "q": 1}}
EXAMPLES = [
    pytest.param(path, example["value"], id=caption)
    for path, operations in DOCUMENT["paths"].items()
    for content in operations.get("post", {}).get("requestBody", {}).get("content", {}).values()
    for caption, example in content.get("examples", {}).items()
]
RESULTS = {
    "/v1/price": results.PriceResult,
    "/v1/quantity": results.QuantityResult,
    "/v1/batch": results.BatchResult,
    "/v1/grid": results.GridResult,
    "/v1/book": BookResult,
    "/v1/solve": ImpliedResult,
    "/v1/risk": results.RiskResult,
    "/v1/calibrate": CalibrationResult,
    "/v1/compare": ComparisonResult,
}


def references(node):
    return set(re.findall(r"#/components/schemas/([\w-]+)", str(node)))


def choices(request, field):
    return sorted(references(SCHEMAS[request]["properties"][field]))


def filled_in(name):
    """A schema's required fields at their examples, as a form starts."""
    needed = (*SCHEMAS[name]["required"], "maturity")  # which only listed fixings make optional
    fields = {field: about for field, about in SCHEMAS[name]["properties"].items() if field in needed}
    return CHOICES_MADE.get(name, {}) | {
        field: about.get("const")
        or (about["examples"][0] if "examples" in about else filled_in(*references(about)))
        for field, about in fields.items()
    }


def test_each_json_route_has_an_example():
    assert {example.values[0] for example in EXAMPLES} == set(RESULTS)


@pytest.mark.parametrize(("path", "body"), EXAMPLES)
async def test_example_runs_and_its_answer_is_as_documented(client, path, body):
    answer = await post(client, path, body)
    assert RESULTS[path].model_validate(answer).model_dump(exclude_unset=True) == answer
    assert all(
        item["converged"]
        for item in answer.get("results") or answer.get("rows") or answer.get("trades") or [answer]
    )


@pytest.mark.parametrize("name", choices("PriceRequest", "model"))
async def test_each_model_prices_at_its_examples(client, name):
    assert (await post(client, "/v1/price", {**REQUEST, "model": filled_in(name)}))["converged"]


@pytest.mark.parametrize("name", choices("PriceRequest", "product"))
async def test_each_product_prices_at_its_examples(client, name):
    product = filled_in(name)
    assert (await post(client, "/v1/price", {**REQUEST, "product": product}))["converged"]


@pytest.mark.parametrize("name", choices("QuantityRequest", "quantity"))
async def test_each_quantity_solves_at_its_examples(client, name):
    quantity = filled_in(name)
    result = await post(
        client, "/v1/quantity", {"market": REQUEST["market"], "model": KOU, "quantity": quantity}
    )
    assert result["converged"] and 0 < result["value"]["re"] < 1


def nudges(value):
    """Copies of a JSON value, each with one number changed in a late digit."""
    if isinstance(value, dict):
        return [{**value, name: other} for name in value for other in nudges(value[name])]
    if isinstance(value, list):
        return [
            [*value[:at], other, *value[at + 1 :]] for at in range(len(value)) for other in nudges(value[at])
        ]
    return [value * (1 + 1e-13)] if type(value) in (int, float) and value else []


@pytest.mark.parametrize(
    ("schema", "field", "name"),
    [
        (schema, field, name)
        for schema, field in (
            (PriceRequest, "model"),
            (PriceRequest, "product"),
            (QuantityRequest, "quantity"),
        )
        for name in choices(schema.__name__, field)
    ],
)
def test_cache_key_is_repeatable_and_sees_every_number(schema, field, name):
    """A key is a hash of the solver objects' `repr`, so one that hid a digit would give another's price."""
    setting = {"market": REQUEST["market"], "model": KOU} if field == "quantity" else REQUEST
    part = filled_in(name)
    calls = [schema.model_validate({**setting, field: each}).call() for each in (part, part, *nudges(part))]
    assert key_of(calls[0]) == key_of(calls[1])
    assert len(set(map(key_of, calls))) == len(calls) - 1 > 1


def test_every_request_field_is_described_and_every_number_has_a_unit():
    names = ["PriceRequest", "QuantityRequest", "RiskRequest", "GridRequest"]
    for name in names:
        names += references(SCHEMAS[name]) - set(names)
        for field, about in SCHEMAS[name]["properties"].items():
            assert field == "type" or about["description"], (name, field)
            if re.search("'type': '(number|integer)'", str(about)):
                assert about["x-unit"] and about["examples"], (name, field)
    assert len(names) > 30


def test_every_reference_resolves():
    assert references(DOCUMENT) <= set(SCHEMAS)


async def test_docs_page_needs_no_other_host(client):
    addresses = re.findall(r'(?:src|href)="([^"]+)"', (await client.get("/docs")).text)
    assert len(addresses) >= 2
    for address in addresses:
        assert address.startswith("./") and (await client.get(address)).status_code == 200
    assert "./" in addresses  # the way back to the pricing page


def test_every_route_has_a_written_summary_and_a_section():
    sections = [tag["name"] for tag in DOCUMENT["tags"]]
    operations = [each for path in DOCUMENT["paths"].values() for each in path.values()]
    assert sections[0] == "Prices" and {each["tags"][0] for each in operations} == set(sections)
    # FastAPI's own summary is the function's name, in capitals.
    assert [each["summary"] for each in operations if each["summary"].istitle()] == []
