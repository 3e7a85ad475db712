"""What tests in several folders share. `tests.service.support` has the same for HTTP."""

from pathlib import Path

ROOT = Path(__file__).parents[1]


def codes(result):
    return [notice.code for notice in result.warnings]
