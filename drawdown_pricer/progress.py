"""Shows that long work is going on. Quick work shows nothing."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

_AFTER_SECONDS = 1.0


def is_watched() -> bool:
    """Whether standard error is a terminal or a notebook, and not a log."""
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


@contextmanager
def showing(task: str, total: int | None, is_wanted: bool | None = None) -> Iterator[Callable[[int], object]]:
    """Gives a function to call with how many more of `total` are done. With no total, only the time shows."""
    if not (is_watched() if is_wanted is None else is_wanted):
        yield lambda count: None
        return
    form = "{desc}: {elapsed}" if total is None else None
    has_ended = threading.Event()
    with tqdm(desc=task, total=total, bar_format=form, delay=_AFTER_SECONDS, miniters=0, smoothing=0) as bar:

        def keep_time() -> None:
            while not has_ended.wait(_AFTER_SECONDS):
                bar.update(0)

        clock = threading.Thread(target=keep_time, daemon=True)
        clock.start()
        try:
            yield bar.update
        finally:
            has_ended.set()
            clock.join()
