"""The version of the code that makes an answer."""

import hashlib
import re
from pathlib import Path

#: `app` writes the documents that are cached. All of it counts, since a list of files would go out of date.
_PACKAGES = ("solvers", "app")
#: What a wheel adds to an import, and Windows to a line.
_IMMATERIAL = re.compile(rb"drawdown_pricer\.| as solvers\b| as app\b|\r")


def source_version(root: Path) -> str:
    """A digest of the Python in the packages under `root`, the same in a clone and in its wheel."""
    digest = hashlib.sha256()
    files = (path for package in _PACKAGES for path in (root / package).rglob("[!.]*.py"))
    for name in sorted(path.relative_to(root).as_posix() for path in files):
        digest.update(b"%b\0%b\0" % (name.encode(), _IMMATERIAL.sub(b"", (root / name).read_bytes())))
    return digest.hexdigest()[:16]


#: Part of every cache key. A Dask worker with another is not used.
SOLVER_VERSION = source_version(Path(__file__).parents[1])
