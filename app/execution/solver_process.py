"""What a solver process runs: a thread for each channel from the server. `children` is the other end."""

import gc
import os
import pickle
import sys
import threading
import traceback
from multiprocessing.connection import Connection

import solvers
from app.errors import Problem
from app.execution.solving import share_interpreter
from app.execution.spending import checking_in
from app.logs import configure_logging, request_id

#: The server's own threads go first, since one that is kept waiting with the GIL stalls every request.
_NICENESS = 8
#: Each check-in is a round trip to the server.
_CHECK_IN_SECONDS = 0.02


def main(log_level: str, *descriptors: str) -> None:
    gc.freeze()
    configure_logging(log_level)
    share_interpreter()
    os.nice(_NICENESS)
    for descriptor in descriptors:
        threading.Thread(target=_serve, args=[Connection(int(descriptor))]).start()


def _serve(connection: Connection) -> None:
    try:
        while True:
            connection.send_bytes(_reply(connection.recv_bytes(), connection))
    finally:
        os._exit(0)  # the server has gone, so nobody waits for what the other threads are solving


def _reply(message: bytes, connection: Connection) -> bytes:
    def check_in(spent: float) -> bool:
        connection.send(spent)
        return connection.recv()

    try:
        identifier, work = pickle.loads(message)
        request_id.set(identifier)
        with checking_in(check_in, _CHECK_IN_SECONDS):
            return pickle.dumps((work(), None))
    except (solvers.SolverError, Problem) as error:
        return pickle.dumps((None, error))
    except Exception:
        return pickle.dumps((None, RuntimeError(f"in a solver process:\n{traceback.format_exc()}")))


if __name__ == "__main__":
    main(*sys.argv[1:])
