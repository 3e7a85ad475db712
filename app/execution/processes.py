"""Solver processes, one for each further core.

Most solves spend under a third of their time in kernels, and hold the GIL for most of the rest, so threads
alone cannot keep two cores busy.
"""

import logging
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from app.execution.children import Child, ProcessLost
from app.execution.loading import warm_up, warm_up_from_disk
from app.execution.spending import CheckIn

logger = logging.getLogger(__name__)

#: The wait before another try, once a process has failed to start, doubles between these.
_SHORTEST_WAIT_SECONDS, _LONGEST_WAIT_SECONDS = 0.5, 60.0


class SolverProcess:
    """Keeps one process running. One that ends or freezes, even while it loads, is replaced."""

    def __init__(self, child: Child, log_level: str) -> None:
        self._log_level = log_level
        self._lock, self._is_closed = threading.Lock(), threading.Event()
        self._child = child
        self._ready: Child | None = None
        self._is_warm = False
        self._preloading = threading.Thread(target=self._preload, name="solver-preload", daemon=True)
        self._preloading.start()

    @property
    def pid(self) -> int | None:
        process = self._child.process
        return process.pid if process.returncode is None else None

    def call(self, work: Callable[[], Any], check_in: CheckIn) -> Any:
        if (child := self._ready) is None:
            raise ProcessLost
        return child.call(work, check_in)

    def enlist(self) -> None:
        """Waits until the process has loaded the kernels, or has failed to. From then on it is supervised."""
        self._preloading.join()
        self._load(self._is_warm)
        threading.Thread(target=self._supervise, name="solver-process", daemon=True).start()

    def close(self) -> None:
        with self._lock:
            self._is_closed.set()
        self._child.stop()

    def _preload(self) -> None:
        """While the server loads its own kernels. If they are yet to be compiled, that is left to it."""
        with suppress(Exception):  # `_load` will meet the same fault, and say so
            self._is_warm = self._child.call(warm_up_from_disk)

    def _load(self, is_warm: bool = False) -> None:
        try:
            if not is_warm:
                self._child.call(warm_up)
        except Exception as error:
            fields = {"status": self._child.stop(), "error": repr(error)}
            if not self._is_closed.is_set():
                logger.error("a solver process failed to start; trying again", extra={"fields": fields})
        else:
            self._ready = self._child
            logger.info("a solver process is ready", extra={"fields": {"pid": self.pid}})

    def _replace(self) -> None:
        self._child.stop()
        with self._lock:
            if not self._is_closed.is_set():
                self._child = Child(self._log_level)

    def _supervise(self) -> None:
        wait = _SHORTEST_WAIT_SECONDS
        while True:
            status = self._child.process.wait()
            was_ready, self._ready = self._ready is not None, None
            if self._is_closed.wait(0 if was_ready else wait):
                return
            if was_ready:
                logger.warning(
                    "a solver process ended; starting another", extra={"fields": {"status": status}}
                )
            wait = _SHORTEST_WAIT_SECONDS if was_ready else min(2 * wait, _LONGEST_WAIT_SECONDS)
            with suppress(OSError):  # no memory or descriptors to start one: `_load` fails, and says so
                self._replace()
            self._load()
