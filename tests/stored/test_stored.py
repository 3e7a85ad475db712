import pytest

from tests import stored
from tests.reference.estimate import Reference, with_effort


@pytest.mark.parametrize("value", [0.1 + 0.2, 1 / 3 - 2j])
def test_an_answer_is_kept_until_its_request_or_the_references_change(value, tmp_path, monkeypatch):
    monkeypatch.setattr(stored, "FOLDER", tmp_path)
    monkeypatch.setattr(stored, "SOURCES", tmp_path / "reference")
    source = tmp_path / "reference" / "inner" / "solver.py"
    source.parent.mkdir(parents=True)
    solved = []

    @stored.stored
    def solve(request):
        solved.append(request)
        return Reference(value, 1e-7, "any")

    def solves_in_a_new_run(code, request):
        source.write_text(code)
        stored._file_for.cache_clear()
        stored._read.cache_clear()
        solved.clear()
        assert solve(request) == Reference(value, 1e-7, "any")
        return bool(solved)

    assert solves_in_a_new_run("a = 1", {"spot": 1})
    assert not solves_in_a_new_run("a = 1", {"spot": 1})
    assert solves_in_a_new_run("a = 1", {"spot": 2})
    with with_effort(4):
        assert solves_in_a_new_run("a = 1", {"spot": 1})
    assert solves_in_a_new_run("a = 2", {"spot": 1})
    assert len(list(tmp_path.glob("*.jsonl"))) == 1
