import gc
import os
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import pytest
from anyio.from_thread import start_blocking_portal

import solvers
from app.execution.compiling import load_kernels
from app.execution.cores import default_cores
from tests.app.support import service_client

#: Each worker starts servers of its own, at some hundreds of megabytes each.
MOST_WORKERS = 4


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """Imports and tests' items last to the end, and each search for garbage would take 0.3 s to walk them."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.collect()
        gc.freeze()
        gc.enable()


def pytest_itemcollected(item):
    """Pytest 9.2 gives Schemathesis's tests of all routes one id, and xdist would run only one of them."""
    if hasattr(item, "operation_label") and not item.nodeid.endswith(item.name):
        item._id = item.parent.id.child(item.name)


def pytest_xdist_auto_num_workers():
    return min(default_cores(), MOST_WORKERS)


def pytest_xdist_setupnodes():
    """Before the workers start, so that they load the kernels from the cache and each keep to one core."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if os.name == "posix":
        load_kernels(default_cores(), "warning")
    else:
        solvers.warm_up()


@pytest.fixture(scope="module")
def service():
    """A service in this process, with httpx's `post`. Its deadline allows for kernels that must compile."""
    with (
        start_blocking_portal() as portal,
        portal.wrap_async_context_manager(service_client(deadline_seconds=600)) as client,
    ):
        yield SimpleNamespace(post=lambda path, **request: portal.call(partial(client.post, path, **request)))


@pytest.fixture(scope="module")
def shared():
    """The folder of files that belong to others."""
    if not (folder := os.environ.get("DRAWDOWN_SHARED_DIR")):
        pytest.skip("DRAWDOWN_SHARED_DIR is not set")
    return Path(folder)
