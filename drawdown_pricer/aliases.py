"""A second name for every module of `app` and `solvers`, wherever nothing else has that name.

Installed, they live under `drawdown_pricer`, and a copy of this file offers their short names as Python
starts. So it imports next to nothing.
"""

import os
import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import CodeType, ModuleType

PACKAGES = ("app", "solvers")


def offer(prefix: str, real_prefix: str) -> None:
    # It goes first, or Python would load a second copy of each module from an aliased package's folder.
    sys.meta_path.insert(0, _Finder(prefix, real_prefix))


class _Finder:
    def __init__(self, prefix: str, real_prefix: str) -> None:
        self._prefix, self._real_prefix = prefix, real_prefix

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        short = name.removeprefix(self._prefix)
        if not name.startswith(self._prefix) or short.partition(".")[0] not in PACKAGES:
            return None
        real_name = self._real_prefix + short
        if short in PACKAGES:
            is_ours = not self._is_taken(name, path)
        else:
            parent = sys.modules.get(name.rpartition(".")[0])
            # A folder with no __init__.py is a namespace, which anyone may add to.
            is_namespace = getattr(parent, "__file__", None) is None
            has_our_parent = getattr(parent, "__name__", None) == real_name.rpartition(".")[0]
            is_ours = has_our_parent or (is_namespace and not self._is_taken(name, path))
        return _alias(name, real_name) if is_ours else None

    def _is_taken(self, name: str, path: object) -> bool:
        for finder in sys.meta_path[sys.meta_path.index(self) + 1 :]:
            find_spec = getattr(finder, "find_spec", None)
            if find_spec and (spec := find_spec(name, path)):
                return spec.loader is not None or _hold_python(list(spec.submodule_search_locations or ()))
        return False


def _hold_python(folders: list[str]) -> bool:
    return any(file.endswith(".py") for top in folders for _, _, files in os.walk(top) for file in files)


def _alias(name: str, real_name: str) -> ModuleSpec | None:
    from importlib.util import find_spec

    try:
        real = find_spec(real_name)
    except ModuleNotFoundError as error:
        if f"{real_name}.".startswith(f"{error.name}."):  # we have no such package
            return None
        raise
    if real is None:
        return None
    spec = ModuleSpec(name, _Loader(real), origin=real.origin)  # type: ignore[arg-type]
    spec.submodule_search_locations = real.submodule_search_locations
    return spec


class _Loader:
    """Gives the real module itself, so that a class is the same object under both names."""

    def __init__(self, real: ModuleSpec) -> None:
        self._real = real

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        module = import_module(self._real.name)
        self._real = module.__spec__ or self._real
        # Importing a submodule sets it on its package again, perhaps over a function of the same name.
        for name, submodule in list(sys.modules.items()):
            if name.startswith(f"{self._real.name}."):
                sys.modules.setdefault(spec.name + name.removeprefix(self._real.name), submodule)
        return module

    def exec_module(self, module: ModuleType) -> None:
        module.__spec__ = self._real  # Python has just replaced it by the alias's

    def get_code(self, name: str) -> CodeType | None:
        """For `python -m`."""
        return self._real.loader.get_code(self._real.name)  # type: ignore[union-attr]
