"""How many cores this process may use: those of its affinity, within the CPU quota of its container."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

#: Each core costs a process, and a container with no quota sees all the cores of its host.
_MOST_BY_DEFAULT = 8


def default_cores(root: Path = Path("/")) -> int:
    """A part of a core counts as one. `root` holds `proc` and `sys`."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return math.ceil(min(cores, _MOST_BY_DEFAULT, *map(_quota, _control_groups(root))))


def _control_groups(root: Path) -> Iterator[Path]:
    """The folders of this process's groups and of all above them, since each one's quota binds.

    A container may see its own group mounted as the top one, while /proc names it as the host does.
    """
    try:
        memberships = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for membership in memberships:
        _, controllers, path = membership.split(":", 2)
        if not controllers or "cpu" in controllers.split(","):  # version 2 names none
            group = PurePosixPath(path.lstrip("/"))
            for mount in {controllers, "cpu"} if controllers else {""}:
                yield from (root / "sys/fs/cgroup" / mount / each for each in (group, *group.parents))


def _quota(group: Path) -> float:
    """In cores. Where there is none, version 2 writes `max` and version 1 writes -1."""
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):
            quota, period = map(int, " ".join((group / name).read_text() for name in names).split())
            if quota > 0 and period > 0:
                return quota / period
    return math.inf
