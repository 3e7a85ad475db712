"""Reference values kept on disk, so that a run after a change to the solvers only prices again."""

import ast
import hashlib
import json
import math
import os
import time
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path

import numpy as np

from tests import reference as reference_package
from tests.reference.estimate import EFFORT, Reference
from tests.validation.run.draw import Json
from tests.validation.run.samples import SAMPLES, Sample


def source_digest(folder: Path, package: str) -> str:
    """A hash of the code in `folder`, which is blind to its layout, its comments and the package's name."""
    sources = (ast.unparse(ast.parse(path.read_bytes())) for path in sorted(folder.glob("*.py")))
    return hashlib.sha256("\n".join(sources).replace(package, "").encode()).hexdigest()[:12]


@cache
def _version(subpackages: tuple[str, ...]) -> str:
    root = Path(reference_package.__file__).parent
    return "-".join(source_digest(root / name, reference_package.__name__) for name in ("", *subpackages))


@dataclass(frozen=True)
class ReferenceCache:
    """Entries are keyed by the request and by the code of its sample's references, so none goes stale."""

    folder: Path
    recompute: bool = False
    sample: Sample = SAMPLES["main"]

    def path_of(self, request: Json) -> Path:
        digest = hashlib.sha256(json.dumps([request, EFFORT.get()], sort_keys=True).encode()).hexdigest()
        return self.folder / _version(self.sample.subpackages) / f"{digest[:24]}.json"

    def get(self, request: Json) -> Reference:
        path = self.path_of(request)
        if self.recompute or not path.exists():
            start = time.process_time()
            entry = {
                "reference": asdict(_computed(self.sample, request)),
                "seconds": time.process_time() - start,
            }
            path.parent.mkdir(parents=True, exist_ok=True)
            draft = path.with_suffix(f".{os.getpid()}")
            draft.write_text(json.dumps(entry))
            draft.replace(path)
        return Reference(**json.loads(path.read_text())["reference"])


def _computed(sample: Sample, request: Json) -> Reference:
    """A reference that breaks down judges nothing, and is counted with the blunt ones."""
    failed = Reference(0.0, math.inf, "failed")
    try:
        with np.errstate(all="ignore"):
            reference = sample.reference_price(request)
    except Exception:  # one breakdown must not lose the run
        return failed
    return reference if math.isfinite(reference.value + reference.uncertainty) else failed
