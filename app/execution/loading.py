"""Loads the kernels into this process."""

import gc
import threading

from numba.core.event import Event, Listener, install_listener

import solvers


def warm_up() -> None:
    solvers.warm_up()
    # Numba leaves many lasting objects, which every full collection would walk with the GIL held.
    gc.collect()
    gc.freeze()


class _NotOnDisk(Exception):
    pass


class _NoCompiling(Listener):
    """Only in the thread that made it. Others may be answering requests."""

    def __init__(self) -> None:
        self._thread = threading.get_ident()

    def on_start(self, event: Event) -> None:
        if threading.get_ident() == self._thread:
            raise _NotOnDisk

    def on_end(self, event: Event) -> None:
        pass


def warm_up_from_disk() -> bool:
    """Gives up, with False, at the first kernel that it would have to compile."""
    try:
        with install_listener("numba:compile", _NoCompiling()):
            warm_up()
    except _NotOnDisk:
        return False
    return True
