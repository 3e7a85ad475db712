"""Reference values kept on disk, so that a run after a change to the solvers only prices again."""

import ast
import hashlib
import json
import math
import sys
import time
from dataclasses import asdict
from pathlib import Path

import numpy as np

from benchmarks.validation.draw import Json
from tests.reference.contracts import reference_price
from tests.reference.estimate import Reference


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def _code_digest() -> str:
    """Changes with the reference solvers' code, but not with its layout or comments."""
    files = sorted(module.__file__ or "" for name, module in sys.modules.items() if name.startswith("tests.reference."))
    return _digest("".join(ast.dump(ast.parse(Path(file).read_text(encoding="utf-8"))) for file in files))


class ReferenceCache:
    def __init__(self, folder: Path) -> None:
        self._folder = folder / _code_digest()
        self._folder.mkdir(parents=True, exist_ok=True)
        #: Processor time of the references handed out, as measured when each was computed.
        self.seconds = 0.0

    def get(self, request: Json) -> Reference:
        path = self._folder / f"{_digest(json.dumps(request, sort_keys=True))}.json"
        if not path.exists():
            start = time.process_time()
            entry = {"reference": asdict(_computed(request)), "seconds": time.process_time() - start}
            path.with_suffix(".part").write_text(json.dumps(entry))
            path.with_suffix(".part").replace(path)
        entry = json.loads(path.read_text())
        self.seconds += entry["seconds"]
        return Reference(**entry["reference"])


def _computed(request: Json) -> Reference:
    try:
        return reference_price(request)
    except np.linalg.LinAlgError:
        return Reference(math.nan, math.inf, "failed")
