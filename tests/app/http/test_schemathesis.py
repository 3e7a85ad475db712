"""Requests generated from our own OpenAPI document get no 5xx, and no answer off its schema."""

import os
import random

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, settings
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from app.main import create_app
from app.settings import Settings
from benchmarks.server import running_server
from tests.app.support import PATIENCE_SECONDS, REQUEST

#: Set FUZZ_EXAMPLES for a longer run.
EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", 25))
CHECKS = [not_a_server_error, status_code_conformance, content_type_conformance, response_schema_conformance]

schema = schemathesis.openapi.from_dict(create_app(Settings(api_keys=())).openapi())
schema.config.phases.coverage.enabled = "FUZZ_EXAMPLES" in os.environ


@pytest.fixture(scope="module")
def server():
    with running_server(cores=1, deadline_seconds=PATIENCE_SECONDS) as server:
        yield server


@schema.parametrize()
@settings(
    max_examples=EXAMPLES,
    derandomize=True,
    database=None,
    deadline=None,
    phases=[Phase.explicit, Phase.generate],
    suppress_health_check=list(HealthCheck),
)
def test_generated_request(server, case):
    case.call_and_validate(base_url=server.url, checks=CHECKS, timeout=PATIENCE_SECONDS)


STOP = {"type": "trailing_stop", "trail": 0.1, "lock": 100, "target": 110, "maturity": 1}
UNDERLYING = {"market": REQUEST["market"], "model": REQUEST["model"]}
#: Few generated requests pass every check, so these are varied one field at a time, to reach the solvers.
SOUND = {
    "/v1/price": UNDERLYING | {"product": STOP},
    "/v1/risk": UNDERLYING | {"horizon": 1, "under_water": [0.25], "confidence": [], "drawdowns": [0.2]},
    "/v1/solve": {"request": REQUEST, "field": "model.sigma", "price": 0.5, "between": [0.1, 0.5]},
    "/v1/compare": {
        "market": REQUEST["market"],
        "quotes": [
            {"maturity": 1, "strike": 90, "implied_vol": 0.3},
            {"maturity": 1, "strike": 110, "price": 9},
        ],
        "product": STOP,
        "model_types": ["black_scholes"],
    },
    "/v1/book": {
        "underlyings": {"X": UNDERLYING},
        "trades": [{"id": 1, "underlying": "X", "quantity": 2, "peak": 102, "product": STOP}],
        "scenarios": [{"name": "up", "shifts": [{"field": "market.spot", "relative": 0.2}]}],
    },
}
ODD = [0, -1, 1e-300, 1e-9, 1e-3, 0.999999, 1, 4.9, 100, 1e29, 1e308, None, "1D", "9999-12-31", "", [], {}]


def varied(node, generator):
    if not isinstance(node, dict | list):
        return generator.choice(ODD)
    copy = node.copy()
    if copy:
        key = generator.choice(list(copy) if isinstance(copy, dict) else range(len(copy)))
        copy[key] = varied(copy[key], generator)
    return copy


@pytest.mark.parametrize("path", SOUND)
def test_varied_request(server, path):
    generator = random.Random(path)
    statuses = []
    for body in (SOUND[path], *(varied(SOUND[path], generator) for _ in range(EXAMPLES))):
        case = schema[path]["POST"].Case(body=body, media_type="application/json")
        response = case.call_and_validate(base_url=server.url, checks=CHECKS, timeout=PATIENCE_SECONDS)
        assert '"status":500' not in response.text, body  # as the error of one trade or model
        statuses.append(response.status_code)
    assert statuses[0] == 200 and 200 in statuses[1:] and 422 in statuses
