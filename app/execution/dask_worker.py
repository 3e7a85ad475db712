"""What a Dask worker runs. `app.execution.cluster` is the other end."""

from distributed import get_worker, secede

import solvers
from app.execution.chunks import Chunk, Progress, solve_chunk
from app.execution.solving import share_gil


def solver_version() -> str:
    return solvers.SOLVER_VERSION


def solve_on_worker(version: str, chunk: Chunk, key: str) -> Progress:
    """Solves the task named `key`, until the service releases it. Dask itself never stops a running task."""
    if version != solver_version():  # another worker may have taken this address since it was last asked
        raise RuntimeError(f"this worker has version {solver_version()} of the solvers, not {version}")
    task = get_worker().state.tasks[key]
    share_gil()
    if chunk.is_slow:
        secede()  # leaves the worker's thread to quick chunks
    try:
        with solvers.cancellable(lambda: task.state == "cancelled"):
            return solve_chunk(chunk)
    except solvers.Cancelled:
        return Progress()
