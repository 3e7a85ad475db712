"""What a solver process runs: a thread for each channel from the server. `app.processes` is the other end."""

import os
import pickle
import sys
import threading
import time
import traceback
from collections.abc import Callable
from multiprocessing.connection import Connection

import solvers
from app.errors import Problem
from app.logs import configure_logging, request_id
from app.processes import LOOK_SECONDS, WITHDRAWAL
from app.solving import share_interpreter

#: The server's own threads go first, since one that is kept waiting with the GIL stalls every request.
_NICENESS = 8


def main(log_level: str, *descriptors: str) -> None:
    configure_logging(log_level)
    share_interpreter()
    os.nice(_NICENESS)
    for descriptor in descriptors:
        threading.Thread(target=_serve, args=[Connection(int(descriptor))]).start()


def _serve(connection: Connection) -> None:
    try:
        while True:
            message = connection.recv_bytes()
            if message != WITHDRAWAL:  # one of these can cross with the reply to its call
                connection.send_bytes(_reply(message, _watcher(connection)))
    finally:
        os._exit(0)  # the server has gone, so nobody waits for what the other threads are solving


def _reply(message: bytes, is_withdrawn: Callable[[], bool]) -> bytes:
    try:
        identifier, work = pickle.loads(message)
        request_id.set(identifier)
        with solvers.cancellable(is_withdrawn):
            return pickle.dumps((work(), None))
    except (solvers.SolverError, Problem) as error:
        return pickle.dumps((None, error))
    except Exception:
        return pickle.dumps((None, RuntimeError(f"in a solver process:\n{traceback.format_exc()}")))


def _watcher(connection: Connection) -> Callable[[], bool]:
    """During a call, anything to read is its withdrawal. Solvers ask too often to look every time."""
    next_look = time.monotonic() + LOOK_SECONDS

    def is_withdrawn() -> bool:
        nonlocal next_look
        if time.monotonic() < next_look:
            return False
        next_look = time.monotonic() + LOOK_SECONDS
        return connection.poll()

    return is_withdrawn


if __name__ == "__main__":
    main(*sys.argv[1:])
