"""Holds this checkout to what release 1.0.0 (c304654) offers. Additions pass, and removals fail.

Nothing in this folder is edited to make a change pass.
"""

import json
from pathlib import Path

import pytest

from tests.released.interface import IN_PROCESS, OVER_HTTP, REQUIRED, breaks, by_place

RELEASED = json.loads(Path(__file__).with_name("released.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("part", OVER_HTTP)
def test_the_service_keeps_its(part, http):
    assert breaks(RELEASED[part], by_place(OVER_HTTP[part](http))) == []


@pytest.mark.parametrize("part", IN_PROCESS)
def test_the_package_keeps_its(part):
    assert breaks(RELEASED[part], by_place(IN_PROCESS[part]())) == []


MARKET = "POST /v1/price application/json.market"


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({f"{MARKET}.date": ["string"]}, []),
        ({f"{MARKET}.spot": ["exists", "number"]}, []),
        ({f"{MARKET}.rate.times": [REQUIRED]}, []),
        ({f"{MARKET}.date": [REQUIRED]}, [f"{MARKET}.date is now required"]),
        ({f"{MARKET}.peak": None}, [f"{MARKET}.peak is gone"]),
        ({f"{MARKET}.rate": ["default 0.05", "exists", "number"]}, [f"{MARKET}.rate has lost: default 0.0"]),
    ],
)
def test_only_additions_pass(changes, expected):
    present = {place: facts for place, facts in (RELEASED["routes"] | changes).items() if facts}
    assert breaks(RELEASED["routes"], present) == expected
