"""Puts the kernels on disk, in processes of their own: one that has compiled keeps 170 MB more for good."""

import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from numba.core.event import Event, Listener, install_listener

from app.execution.processes import Child
from app.execution.solving import warm_up
from solvers.warming import PARTS

#: Each takes about 450 MB.
_MOST_PROCESSES = 2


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


def load_kernels(cores: int, log_level: str, is_wanted: Callable[[], bool] = lambda: True) -> None:
    """Warms this process up. Any kernel that is not on disk is compiled elsewhere first."""
    with suppress(_NotOnDisk), install_listener("numba:compile", _NoCompiling()):
        return warm_up()
    parts = deque(PARTS)

    def compile_parts(child: Child) -> None:
        with suppress(Exception):  # the parts have run out, or `warm_up` will meet the same fault
            while is_wanted():
                child.call(parts.popleft())
        child.stop()

    children = [Child(log_level) for _ in range(min(cores, _MOST_PROCESSES))]
    with ThreadPoolExecutor(len(children)) as threads:
        threads.map(compile_parts, children)
    if is_wanted():
        warm_up()
