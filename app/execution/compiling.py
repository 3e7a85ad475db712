"""Puts the kernels on disk, in processes of their own: one that has compiled keeps 170 MB more for good."""

import gc
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial

from app.execution.children import Child
from app.execution.loading import warm_up, warm_up_from_disk
from solvers.warming import PARTS

#: Each takes about 350 MB.
_MOST_PROCESSES = 2
#: New objects between two collections. At Python's 700, collecting takes a tenth of a compile.
_OBJECTS_PER_COLLECTION = 100_000


def load_kernels(cores: int, log_level: str, is_wanted: Callable[[], bool] = lambda: True) -> None:
    """Warms this process up. Any kernel that is not on disk is compiled elsewhere first."""
    if warm_up_from_disk():
        return
    parts = deque(PARTS)

    def compile_parts(child: Child) -> None:
        with suppress(Exception):  # the parts have run out, or `warm_up` will meet the same fault
            child.call(partial(gc.set_threshold, _OBJECTS_PER_COLLECTION))
            while is_wanted():
                child.call(parts.popleft())
        child.stop()

    children = [Child(log_level) for _ in range(min(cores, _MOST_PROCESSES))]
    with ThreadPoolExecutor(len(children)) as threads:
        threads.map(compile_parts, children)
    if is_wanted():
        warm_up()
