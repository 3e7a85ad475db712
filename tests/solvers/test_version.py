import shutil

import pytest

import solvers
from solvers.version import source_version
from tests.support import ROOT


@pytest.fixture
def copy(tmp_path):
    for package in ("solvers", "app"):
        shutil.copytree(ROOT / package, tmp_path / package, ignore=shutil.ignore_patterns("__pycache__"))
    return tmp_path


def test_line_endings_and_the_folder_do_not_count(copy):
    for path in copy.rglob("*.py"):
        path.write_bytes(path.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))
    assert source_version(copy) == solvers.SOLVER_VERSION


@pytest.mark.parametrize("name", ["solvers/models/kou.py", "solvers/new/engine.py", "app/schemas/base.py"])
def test_any_edit_gives_another_version(copy, name):
    (copy / name).parent.mkdir(exist_ok=True)
    with (copy / name).open("a") as source:
        source.write("SAFETY = 2\n")
    assert source_version(copy) != solvers.SOLVER_VERSION
