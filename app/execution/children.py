"""A child process that makes calls for the server. This file imports no solver, so one can start early."""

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

from app.execution.scheduling import PLACES
from app.logs import request_id
from app.settings import Settings

logger = logging.getLogger(__name__)

_PING_SECONDS = 1.0
#: A process is frozen after so many pings unanswered: a few if it uses no CPU, as it may only be busy.
_PINGS_WHILE_IDLE, _PINGS_WHILE_BUSY = 3, 120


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

    def call(self, work: Callable[[], Any], check_in: Callable[[float], bool] = lambda spent: True) -> Any:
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


def children_for(settings: Settings) -> list[Child]:
    """One for each core after the first. On Windows none, as a child cannot inherit its channels."""
    return [Child(settings.log_level) for _ in range(1, settings.cores)] if os.name == "posix" else []
