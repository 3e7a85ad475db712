"""The kernels' cache, on a small package that each `run` imports afresh, as a new process would."""

import importlib
import os
import sys
import tempfile

import numba
import pytest

from solvers import kernel_files

HEAD = "from solvers.compiled import kernel\n"
SOURCES = {
    "limits": "from typing import NamedTuple\nSCALE = 2\nclass Pair(NamedTuple):\n  low: int\n  high: int\n",
    "inner": HEAD + "from toy.limits import SCALE\n@kernel\ndef inner(x):\n  return SCALE * x + 1\n",
    "middle": HEAD + "import toy.inner\n@kernel\ndef middle(x):\n  return toy.inner.inner(x) + 10\n",
    "outer": HEAD + "from toy.middle import middle\n@kernel\ndef outer(x):\n  return middle(x) + 100\n",
    "apart": HEAD + "@kernel\ndef apart(pair):\n  return pair.low\n",
}
KERNELS = ("outer", "apart")


class Toy:
    def __init__(self, root):
        self.root, self.package = root, root / "toy"
        self.package.mkdir()
        for name, text in SOURCES.items():
            (self.package / f"{name}.py").write_text(text)

    def edit(self, name, old, new):
        path = self.package / f"{name}.py"
        path.write_text(path.read_text().replace(old, new))

    def forget(self):
        for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
            del sys.modules[name]

    def run(self, after_import=lambda: None):
        """The results, and which of the two kernels that it calls had to be compiled."""
        self.forget()
        kernels = {name: getattr(importlib.import_module(f"toy.{name}"), name) for name in KERNELS}
        after_import()
        results = kernels["outer"](1), kernels["apart"](sys.modules["toy.limits"].Pair(low=1, high=2))
        return results, {name for name, kernel in kernels.items() if kernel.stats.cache_misses}

    def files(self):
        return sorted(self.root.rglob("*.nbc"))

    def block(self, *folders):
        """A file in a folder's place stops even root from writing there."""
        for folder in folders:
            (self.root / folder).touch()


@pytest.fixture
def toy(tmp_path, monkeypatch):
    (tmp_path / "temporary").mkdir()
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(kernel_files, "user_cache_dir", lambda *_, **__: tmp_path / "home")
    monkeypatch.setattr(kernel_files, "_SHARED_MEMORY", tmp_path / "memory")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))
    toy = Toy(tmp_path)
    yield toy
    toy.forget()


COLD, WARM = ((113, 1), set(KERNELS)), ((113, 1), set())


@pytest.mark.parametrize(
    ("edit", "results", "compiled"),
    [
        (("inner", "+ 1", "+ 5"), (117, 1), {"outer"}),
        (("limits", "SCALE = 2", "SCALE = 3"), (114, 1), {"outer"}),
        (("outer", "100", "200"), (213, 1), {"outer"}),
        (("limits", "low: int\n  high: int", "high: int\n  low: int"), (113, 1), {"apart"}),
        (("limits", "SCALE = 2", "SCALE = 2\nUNUSED = 1"), (113, 1), set()),
    ],
)
def test_an_edit_recompiles_just_what_it_reaches(toy, edit, results, compiled):
    assert toy.run() == COLD
    toy.edit(*edit)
    assert toy.run() == (results, compiled)
    assert toy.run() == (results, set())
    assert len([path for path in toy.files() if ".outer." in path.name]) == 1


def test_old_code_is_not_kept_under_the_name_of_new_source(toy):
    assert toy.run(after_import=lambda: toy.edit("inner", "+ 1", "+ 5")) == COLD
    assert toy.run()[0] == (117, 1)


@pytest.mark.parametrize(
    "damage",
    [
        lambda content, other: b"",
        lambda content, other: content[:-100],
        lambda content, other: content[:900] + bytes([content[900] ^ 1]) + content[901:],
        lambda content, other: other,
    ],
    ids=["empty", "cut short", "one bit", "another kernel's"],
)
def test_a_damaged_file_is_compiled_again_and_mended(toy, damage):
    toy.run()
    contents = [path.read_bytes() for path in toy.files()]
    for index, path in enumerate(toy.files()):
        path.write_bytes(damage(contents[index], contents[index - 1]))
    assert toy.run() == COLD
    assert toy.run() == WARM


def test_a_read_only_cache_is_used(toy, monkeypatch):
    def refuse(*_):
        raise PermissionError

    toy.run()
    monkeypatch.setattr(kernel_files, "_replace", refuse)
    assert toy.run() == WARM
    toy.edit("outer", "100", "200")
    assert toy.run() == ((213, 1), {"outer"})


@pytest.mark.parametrize(
    ("blocked", "used"), [(["toy/__pycache__"], "home"), (["toy/__pycache__", "home"], "temporary")]
)
def test_with_unwritable_folders_it_compiles_once(toy, blocked, used):
    toy.block(*blocked)
    assert toy.run() == COLD
    assert toy.run() == WARM
    assert {path.relative_to(toy.root).parts[0] for path in toy.files()} == {used}


@pytest.mark.skipif(os.name != "posix", reason="The temporary folder is the user's own.")
def test_a_temporary_folder_that_others_can_change_is_not_used(toy):
    toy.block("toy/__pycache__", "home")
    toy.run()
    toy.files()[0].parent.chmod(0o777)
    assert toy.run() == COLD


def test_kernels_from_one_factory_are_kept_apart(toy):
    factory = "def times(k):\n  @kernel\n  def scale(x):\n    return k * x\n  return scale\n"
    (toy.package / "factory.py").write_text(HEAD + factory)
    for hits in (0, 1):
        toy.forget()
        kernels = [importlib.import_module("toy.factory").times(k) for k in (2, 3)]
        assert [(scale(1), len(scale.stats.cache_hits)) for scale in kernels] == [(2, hits), (3, hits)]


def test_a_kernel_that_only_kernels_call_has_no_file_until_python_calls_it(toy):
    toy.run()
    assert [path.name.split(".")[2] for path in toy.files()] == ["apart", "outer"]
    assert sys.modules["toy.middle"].middle(1) == 13
    assert len(toy.files()) == 3


def test_a_callee_takes_constants_keywords_defaults_and_other_types_and_its_errors_arrive(toy):
    source = """
@kernel
def callee(x, shift=1):
  if x < 0:
    raise ValueError("negative")
  return x + shift
@kernel
def caller(x):
  return callee(2), callee(3, 4), callee(shift=0.5, x=x), callee(x, 7)
"""
    (toy.package / "calls.py").write_text(HEAD + source)
    for hits in (0, 1):
        toy.forget()
        caller = importlib.import_module("toy.calls").caller
        assert (caller(1), len(caller.stats.cache_hits)) == ((3, 7, 1.5, 8), hits)
        with pytest.raises(ValueError, match="negative"):
            caller(-1)
