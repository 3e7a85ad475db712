"""The reference solvers' answers to the tests' requests, which take minutes to compute.

They are kept here under a digest of `tests/reference`. A test computes and adds any that is missing, so all
are computed again after a change to that code, or once the file is deleted. Commit the new file.
"""

import hashlib
import json
from contextlib import suppress
from functools import cache, wraps
from pathlib import Path

from tests.reference import continuous, contracts, quantities
from tests.reference.estimate import EFFORT, Reference

FOLDER = Path(__file__).parent
SOURCES = FOLDER.parent / "reference"


def stored(solve):
    """`solve` gives a `Reference` for a JSON request."""

    @wraps(solve)
    def solve_once(request):
        question = [solve.__module__, solve.__name__, request, EFFORT.get(), repr(continuous.LEVELS)]
        key = _digest(json.dumps(question, sort_keys=True).encode())
        path = _file_for(SOURCES)
        if key not in (known := _read(path)):
            known[key] = solve(request)
            _append(path, key, known[key])
        return known[key]

    return solve_once


def _digest(content):
    return hashlib.sha256(content).hexdigest()[:16]


@cache
def _file_for(sources):
    code = b"\0".join(path.read_bytes().replace(b"\r", b"") for path in sorted(sources.rglob("*.py")))
    return FOLDER / f"{_digest(code)}.jsonl"


@cache
def _read(path):
    known = {}
    for line in path.read_text(encoding="utf-8").splitlines() if path.exists() else []:
        key, value, uncertainty, kind = json.loads(line)
        known[key] = Reference(complex(*value) if isinstance(value, list) else value, uncertainty, kind)
    return known


def _append(path, key, found):
    value = [found.value.real, found.value.imag] if isinstance(found.value, complex) else found.value
    with suppress(OSError):  # the clone may be read-only
        for outdated in set(FOLDER.glob("*.jsonl")) - {path}:
            outdated.unlink(missing_ok=True)
        with path.open("a", encoding="utf-8") as file:  # in one write, as other processes append too
            file.write(json.dumps([key, value, found.uncertainty, found.kind]) + "\n")


reference_price = stored(contracts.reference_price)
reference_quantity = stored(quantities.reference_quantity)
