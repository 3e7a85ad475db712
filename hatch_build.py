"""Builds the wheel with `app` and `solvers` inside `drawdown_pricer`, as users have packages of those names.

Their imports are rewritten to match, and so is a string that is a module's dotted name. `solvers/version.py`
leaves these additions out of its digest. An editable install is the clone as it stands.
"""

import re
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

_PLACES = {
    "drawdown_pricer": "drawdown_pricer",
    "app": "drawdown_pricer/app",
    "solvers": "drawdown_pricer/solvers",
}
_REWRITES = {
    rb"^([ \t]*from )(app|solvers)\b(?=[\w.]* import\b)": rb"\1drawdown_pricer.\2",
    rb"^([ \t]*import )(app|solvers)\b(?=[\w.]* as )": rb"\1drawdown_pricer.\2",
    rb"^([ \t]*import )(app|solvers)(?=\s*(#|$))": rb"\1drawdown_pricer.\2 as \2",
    rb'"((app|solvers)\.[\w.{}]*)"': rb'"drawdown_pricer.\1"',
}
_LEFT_OVER = re.compile(rb"^[ \t]*import (app|solvers)\b", re.MULTILINE)

#: Python runs this at each start. Importing `drawdown_pricer` that early would hide a clone's own.
_ALIASES = "_drawdown_pricer_aliases"
_AT_START = f"import {_ALIASES}; {_ALIASES}.offer(prefix='', real_prefix='drawdown_pricer.')\n"


class NestPackages(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._staging = TemporaryDirectory()
        if version == "editable":
            return
        wheel = Path(self._staging.name)
        for source, place in _PLACES.items():
            shutil.copytree(
                Path(self.root, source), wheel / place, ignore=shutil.ignore_patterns("__pycache__", ".*")
            )
        for path in wheel.rglob("*.py"):
            path.write_bytes(_nested(path))
        shutil.copy(wheel / "drawdown_pricer/aliases.py", wheel / f"{_ALIASES}.py")
        (wheel / f"{_ALIASES}.pth").write_text(_AT_START)
        build_data["force_include"] |= {str(path): path.name for path in wheel.iterdir()}

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._staging.cleanup()


def _nested(path: Path) -> bytes:
    source = path.read_bytes()
    for pattern, replacement in _REWRITES.items():
        source = re.sub(pattern, replacement, source, flags=re.MULTILINE)
    if _LEFT_OVER.search(source):
        raise ValueError(f"{path.name}: write `from solvers.a import b` in place of `import solvers.a.b`.")
    return source
