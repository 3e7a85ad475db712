"""The one way a kernel is compiled, and what its cached machine code depends on."""

import hashlib
import inspect
import os
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, TypeVar, cast

import llvmlite
import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps
from numba.extending import is_jitted

from solvers.kernel_files import KernelFiles
from solvers.linking import Kernel

Function = TypeVar("Function", bound=Callable[..., Any])

# Reordering sums lets loops vectorise. NaN and infinity keep their meaning, so failures stay visible.
_OPTIONS: dict[str, Any] = {
    "nopython": True,
    "nogil": True,
    "no_cfunc_wrapper": True,
    "fastmath": {"contract", "reassoc"},
    "error_model": "numpy",
}


def kernel(function: Function) -> Function:
    """Compiles `function` on first use, without the GIL, and caches the machine code on disk.

    It may call kernels and read constants from any file. It is compiled again when its own file changes, or
    the file of a kernel that it reaches, or a constant that one of them reads.

    Copy an array in a loop: `a[i] = b` compiles the text of its error too, which takes three seconds.
    """
    return _compiled(function, _OPTIONS)


def inlined(function: Function) -> Function:
    """A kernel for an inner loop: it is merged into its callers, and counts no references, so it cannot
    make an array.
    """
    return _compiled(function, _OPTIONS | {"forceinline": True, "_nrt": False})


def vectorised(function: Function) -> Function:
    """As `inlined`, for one short loop that must become vector instructions first. Inside its callers' loops
    LLVM would unroll it, or fail to tell its arrays apart.
    """
    compiled: Any = inlined(function)
    compiled.is_optimised_alone = True
    return cast(Function, compiled)


def _compiled(function: Function, options: dict[str, Any]) -> Function:
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    if function.__closure__:
        # Machine code is linked by name, so two kernels from one factory need two names.
        function.__qualname__ += f"_{_digest(repr(list(_enclosed_by(function, set()))).encode())}"
    compiled: Any = Kernel(function, options)
    with suppress(OSError):  # a function typed at a prompt has no file
        compiled._cache = _Cache(function)
    return cast(Function, compiled)


class _Cache(NullCache):
    """In place of Numba's, which misses changes in other files, fails on a damaged file, and ignores a
    read-only folder.
    """

    def __init__(self, function: Any) -> None:
        self._function = function
        # Read at import: by the first call, the file may no longer hold the code that is running.
        self.source = _digest(Path(inspect.getfile(function)).read_bytes())

    def load_overload(self, sig: Any, target_context: Any) -> CompileResult | None:
        rtsys.initialize(target_context)  # all that machine code needs of Numba's slow `refresh`
        content = self._files(sig, target_context.codegen()).read()
        return None if content is None else CompileResult._rebuild(target_context, *pickle.loads(content))

    def save_overload(self, sig: Any, cres: Any) -> None:
        # Such code holds addresses in this process.
        takes_a_kernel = any(isinstance(argument, numba.types.Dispatcher) for argument in sig)
        if not (takes_a_kernel or cres.lifted or cres.library.has_dynamic_globals):
            self._files(sig, cres.codegen).write(dumps(cres._reduce()))

    def _files(self, signature: Any, codegen: Any) -> KernelFiles:
        function = self._function
        tools = (sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__)
        options = {name: sorted(value) if type(value) is set else value for name, value in _OPTIONS.items()}
        target = (tools, options, os.environ.get("NUMBA_BOUNDSCHECK"), codegen.magic_tuple())
        enclosed = list(_enclosed_by(function, set()))
        variant = (
            target,
            function.__code__.co_firstlineno,
            [_spelled(argument) for argument in signature],
            enclosed,
        )
        return KernelFiles(
            beside=Path(inspect.getfile(function)),
            name=f"{function.__module__}.{function.__name__}",
            source=_digest(repr([self.source, *_read_by(function, set())]).encode()),
            variant=_digest(repr(variant).encode()),
        )


def _read_by(function: Any, seen: set[Any]) -> Iterator[object]:
    """All that Numba freezes into the function's machine code from outside it."""
    names = sorted(_names_in(function.__code__))
    scopes = [function.__globals__]
    for scope in scopes:  # it grows by the modules that are named, as in `module.kernel(x)`
        for name in names:
            value = scope.get(name)
            if not isinstance(value, ModuleType):
                yield from ((name, ingredient) for ingredient in _ingredients(value, seen))
            elif not any(vars(value) is known for known in scopes):
                scopes.append(vars(value))


def _enclosed_by(function: Any, seen: set[Any]) -> Iterator[object]:
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # the cell of a name that is defined later is still empty
            yield list(_ingredients(cell.cell_contents, seen))


def _names_in(code: CodeType) -> set[str]:
    inner = (_names_in(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*inner)


def _ingredients(value: Any, seen: set[Any]) -> Iterator[object]:
    if is_jitted(value):
        function = value.py_func
        yield function.__module__, function.__qualname__, function.__defaults__
        if function not in seen:
            seen.add(function)
            yield getattr(vars(value)["_cache"], "source", None) or _Cache(function).source
            yield from _read_by(function, seen)
            yield from _enclosed_by(function, seen)
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, _digest(value.tobytes())
    elif isinstance(value, tuple):
        yield getattr(value, "_fields", ()), [list(_ingredients(item, seen)) for item in value]
    elif isinstance(value, int | float | complex | str | bytes | np.generic | np.dtype):
        yield value
    elif isinstance(value, type):  # a scalar type, a named tuple or an enumeration
        yield value.__name__, getattr(value, "_fields", ()), dict(getattr(value, "__members__", {}))


def _spelled(argument: Any) -> object:
    """A Numba type. Its own name leaves out the order of a named tuple's fields."""
    items = getattr(argument, "types", ())
    return str(argument), getattr(argument, "fields", ()), [_spelled(item) for item in items]


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
