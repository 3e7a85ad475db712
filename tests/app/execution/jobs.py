"""Work for a solver process, which must be able to import it."""

import os
import time

from app.logs import request_id
from solvers.cancellation import checkpoint


def endless(mark):
    mark.touch()
    while True:
        checkpoint()
        time.sleep(0.001)


def fatal_elsewhere(server):
    if os.getpid() != server:
        os._exit(1)
    return "solved in the server"


def faulty():
    raise ValueError("an inner detail")


def whose_request():
    return request_id.get()
