"""Prices contracts on drawdowns: the library's classes, a function for each route, and `Client`.

Each is loaded at its first use, so a program that uses only the client loads none of the solvers.
"""

import os
from typing import TYPE_CHECKING

from drawdown_pricer import aliases

__version__ = "1.0.0"

_MODULES = ("display", "inputs", "library", "progress")

# A wheel has both packages in this folder. A clone offers the same names, so that Dask can mix the two.
if not os.path.exists(os.path.join(__path__[0], "solvers", "__init__.py")):
    aliases.offer(prefix=f"{__name__}.", real_prefix="")

if TYPE_CHECKING:
    from app.client import *  # noqa: F403
    from drawdown_pricer.library import *  # noqa: F403
    from solvers import *  # type: ignore[assignment]  # noqa: F403
else:

    def _sources():
        from app import client

        yield client
        from drawdown_pricer import library

        yield library
        import solvers

        yield solvers

    def __getattr__(name):
        if name == "__all__":
            return list(dict.fromkeys(name for source in _sources() for name in source.__all__))
        # Python asks for a subpackage here before it imports it.
        if not name.startswith("_") and name not in (*aliases.PACKAGES, *_MODULES):
            for source in _sources():
                if name in source.__all__:
                    return globals().setdefault(name, getattr(source, name))
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__():
        return [*__getattr__("__all__"), "__version__"]
