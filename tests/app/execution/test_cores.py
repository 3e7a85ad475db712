"""The default for DRAWDOWN_CORES, from the files that a container shows."""

import os

import pytest

from app.execution.cores import default_cores

VERSION_1 = "5:cpuset:/\n4:cpu,cpuacct:/docker/a1\n1:name=systemd:/docker/a1\n0::/\n"


def version_1(folder, quota):
    return {f"{folder}/cpu.cfs_quota_us": f"{quota}\n", f"{folder}/cpu.cfs_period_us": "100000\n"}


@pytest.mark.parametrize(
    ("affinity", "groups", "files", "cores"),
    [
        (64, "0::/\n", {"cpu.max": "200000 100000\n"}, 2),
        (64, "0::/\n", {"cpu.max": "150000 100000\n"}, 2),
        (64, "0::/\n", {"cpu.max": "10000 100000\n"}, 1),
        (64, "0::/\n", {"cpu.max": "max 100000\n"}, 8),
        (3, "0::/\n", {"cpu.max": "600000 100000\n"}, 3),
        (64, "0::/pod/app\n", {"pod/cpu.max": "300000 100000\n", "pod/app/cpu.max": "max 100000\n"}, 3),
        (64, "0::/pod/app\n", {"pod/cpu.max": "300000 100000\n", "pod/app/cpu.max": "50000 50000\n"}, 1),
        (64, VERSION_1, version_1("cpu,cpuacct/docker/a1", 400000), 4),
        (64, VERSION_1, version_1("cpu,cpuacct", 400000), 4),
        (64, VERSION_1, version_1("cpu", 400000), 4),
        (6, VERSION_1, version_1("cpu", -1), 6),
        (6, "0::/\n", {"cpu.max": ""}, 6),
        (6, None, {}, 6),
    ],
)
def test_default_is_the_least_of_affinity_and_quotas(tmp_path, monkeypatch, affinity, groups, files, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: range(affinity), raising=False)
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | {"proc/self/cgroup": groups} if groups else {}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert default_cores(tmp_path) == cores
