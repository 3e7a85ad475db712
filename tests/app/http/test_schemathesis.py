"""Requests generated from our own OpenAPI document get no 5xx, and no answer off its schema."""

import os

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
from tests.app.support import PATIENCE_SECONDS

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
