"""Solver processes, one for each further core.

Most solves spend under a third of their time in kernels, and hold the GIL for most of the rest, so threads
alone cannot keep two cores busy.
"""

import logging
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import Any

import psutil

from app.execution.loading import warm_up, warm_up_from_disk
from app.execution.scheduling import PLACES
from app.execution.spending import CheckIn
from app.logs import request_id

logger = logging.getLogger(__name__)

_PING_SECONDS = 1.0
#: A process is frozen after so many pings unanswered: a few if it uses no CPU, as it may only be busy.
_PINGS_WHILE_IDLE, _PINGS_WHILE_BUSY = 3, 120
#: The wait before another try, once a process has failed to start, doubles between these.
_SHORTEST_WAIT_SECONDS, _LONGEST_WAIT_SECONDS = 0.5, 60.0


class ProcessLost(Exception):
    """The process has ended, or is not ready, so the call must be made in the server itself."""


class Child:
    """One process, with a channel to each of its threads. It is killed if it freezes."""

    def __init__(self, log_level: str) -> None:
        ours, theirs = zip(*(Pipe() for _ in range(PLACES + 1)), strict=True)
        descriptors = [connection.fileno() for connection in theirs]
        # It imports what this process would. In a group of its own, it outlasts a Ctrl-C and so finishes
        # what is in flight. It ends when its channels close, however this process ends.
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "app.execution.solver_process", log_level, *map(str, descriptors)],
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            stdin=subprocess.DEVNULL,
            pass_fds=descriptors,
            process_group=0,
        )
        for connection in theirs:
            connection.close()
        pings, *self._channels = ours
        threading.Thread(target=self._watch, args=[pings], name="solver-watchdog", daemon=True).start()

    def call(self, work: Callable[[], Any], check_in: CheckIn = lambda spent: True) -> Any:
        """Blocks until `work` has returned or raised there. Until then, each message is a check-in."""
        message = pickle.dumps((request_id.get(), work))
        channel = self._channels.pop()
        try:
            channel.send_bytes(message)
            while isinstance(reply := channel.recv(), float):
                channel.send(check_in(reply))
        except (EOFError, OSError):
            raise ProcessLost from None
        finally:
            self._channels.append(channel)
        result, error = reply
        if error is not None:
            raise error
        return result

    def stop(self) -> int:
        self.process.kill()
        return self.process.wait()

    def _watch(self, pings: Connection) -> None:
        with suppress(EOFError, OSError, psutil.Error):  # it has ended
            while self._answers(pings):
                pings.poll(_PING_SECONDS)  # a sleep that ends with the process
            logger.warning(
                "a solver process is frozen; ending it", extra={"fields": {"pid": self.process.pid}}
            )
            self.stop()

    def _answers(self, pings: Connection) -> bool:
        """Pings are counted, not timed, so a pause of the whole machine is no freeze."""
        pings.send((None, os.getpid))
        idle, used = 0, None
        for _ in range(_PINGS_WHILE_BUSY):
            if pings.poll(_PING_SECONDS):
                pings.recv_bytes()
                return True
            before, used = used, psutil.Process(self.process.pid).cpu_times()
            idle = idle + 1 if used == before else 1
            if idle == _PINGS_WHILE_IDLE:
                break
        return False


class SolverProcess:
    """Keeps one process running. One that ends or freezes, even while it loads, is replaced."""

    def __init__(self, log_level: str) -> None:
        self._log_level = log_level
        self._lock, self._is_closed = threading.Lock(), threading.Event()
        self._child = Child(log_level)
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
