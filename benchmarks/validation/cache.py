"""Reference values kept on disk, so that a run after a change to the solvers only prices again."""

import hashlib
import json
import math
import os
import time
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from benchmarks.validation.draw import Json
from tests.reference.contracts import reference_price
from tests.reference.estimate import Reference


@dataclass(frozen=True)
class ReferenceCache:
    """Entries are keyed by the request alone: after a change to the reference solvers, set `recompute`."""

    folder: Path
    recompute: bool = False

    def path_of(self, request: Json) -> Path:
        digest = hashlib.sha256(json.dumps(request, sort_keys=True).encode()).hexdigest()
        return self.folder / f"{digest[:24]}.json"

    def get(self, request: Json) -> Reference:
        path = self.path_of(request)
        if self.recompute or not path.exists():
            start = time.process_time()
            entry = {"reference": asdict(_computed(request)), "seconds": time.process_time() - start}
            self.folder.mkdir(parents=True, exist_ok=True)
            draft = path.with_suffix(f".{os.getpid()}")
            draft.write_text(json.dumps(entry))
            draft.replace(path)
        return Reference(**json.loads(path.read_text())["reference"])


def _computed(request: Json) -> Reference:
    """A reference that breaks down judges nothing, and is counted with the blunt ones."""
    failed = Reference(0.0, math.inf, "failed")
    try:
        with np.errstate(all="ignore"):
            reference = reference_price(request)
    except (np.linalg.LinAlgError, MemoryError):
        return failed
    return reference if math.isfinite(reference.value + reference.uncertainty) else failed
