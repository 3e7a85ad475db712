"""Solver processes, one for each further core.

A solve holds the GIL for a quarter to two thirds of its time, so threads alone cannot keep two cores busy.
"""

import logging
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import Any

from app.logs import request_id
from app.solving import warm_up

logger = logging.getLogger(__name__)

#: How often each end of a channel looks whether the call is still wanted.
LOOK_SECONDS = 0.02
#: The message that stops a call. Every other message is a pickle.
WITHDRAWAL = b""


class ProcessLost(Exception):
    """The process has ended, so the call must be made in the server itself."""


class Channel:
    """The way to one thread of a solver process. It carries one call at a time."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def call(self, work: Callable[[], Any], is_withdrawn: Callable[[], bool]) -> Any:
        """Blocks until `work` has returned or raised there."""
        message = pickle.dumps((request_id.get(), work))
        try:
            self._connection.send_bytes(message)
            while not self._connection.poll(LOOK_SECONDS):
                if is_withdrawn():
                    self._connection.send_bytes(WITHDRAWAL)
                    break
            reply = self._connection.recv_bytes()
        except (EOFError, OSError):
            raise ProcessLost from None
        result, error = pickle.loads(reply)
        if error is not None:
            raise error
        return result


class SolverProcess:
    """Keeps one process running, and hands a channel to it to each of `takers`, whenever one is ready."""

    def __init__(self, takers: Sequence[Callable[[Channel], None]], log_level: str) -> None:
        self._takers, self._log_level = takers, log_level
        self._lock, self._is_closed = threading.Lock(), False
        self._launch()

    def compile_kernels(self) -> None:
        """Puts the kernels on disk. A process that has compiled keeps 170 MB more, so it is then replaced."""
        with suppress(Exception):  # `enlist` will meet the same fault, and report it
            if self._channels[0].call(warm_up, lambda: False):
                self._stop()
                self._relaunch()

    def enlist(self) -> None:
        """Waits until the process has loaded the kernels. If it ends before that, it is not replaced."""
        try:
            self._channels[0].call(warm_up, lambda: False)
        except Exception:
            if not self._is_closed:
                logger.exception("a solver process failed to start; going on without it")
            return
        for take, channel in zip(self._takers, self._channels, strict=True):
            take(channel)
        threading.Thread(target=self._replace_when_lost, name="solver-process", daemon=True).start()
        logger.info("a solver process is ready", extra={"fields": {"pid": self._process.pid}})

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
        self._stop()

    def _stop(self) -> None:
        self._process.kill()
        self._process.wait()

    def _relaunch(self) -> None:
        with self._lock:
            if not self._is_closed:
                self._launch()

    def _launch(self) -> None:
        ours, theirs = zip(*(Pipe() for _ in self._takers), strict=True)
        descriptors = [connection.fileno() for connection in theirs]
        # It imports what this process would. In a group of its own, it outlasts a Ctrl-C and so finishes
        # what is in flight. It ends when its channels close, however this process ends.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "app.solver_process", self._log_level, *map(str, descriptors)],
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            stdin=subprocess.DEVNULL,
            pass_fds=descriptors,
            process_group=0,
        )
        for connection in theirs:
            connection.close()
        self._channels = [Channel(connection) for connection in ours]

    def _replace_when_lost(self) -> None:
        status = self._process.wait()
        if not self._is_closed:
            logger.warning("a solver process ended; starting another", extra={"fields": {"status": status}})
            self._relaunch()
            self.enlist()
