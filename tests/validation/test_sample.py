"""The start of the validation run, and the run's own bookkeeping."""

import json
import re
from dataclasses import replace

import pytest

from app.schemas.requests import PriceRequest
from solvers import Unpriceable
from tests.reference.estimate import Reference, with_effort
from tests.stored import reference_price
from tests.support import ROOT
from tests.validation.run import __main__ as command
from tests.validation.run import checks
from tests.validation.run.cache import ReferenceCache, source_digest
from tests.validation.run.cases import draw_case
from tests.validation.run.corners import CORNERS, ORDINARY, WIDE
from tests.validation.run.draw import Draw
from tests.validation.run.models import FAMILIES
from tests.validation.run.products import PRODUCTS
from tests.validation.run.report import Figures, missed_targets
from tests.validation.run.verdict import EFFORTS_IN_DISPUTE, Priced, Verdict, judge

#: The references of these take seconds each. The matrix has them under every model.
DEAR = ("before", "price occupation", "drawup occupation", "maximum")
CASES = [draw_case(1, index) for index in range(500)]
CASE = next(
    case for case in CASES if (case.corner, case.model, case.product) == ("market-like", "kou", "digital")
)
WIDE_CASE = replace(CASE, corner="crash jumps")


def test_a_sample_meets_the_targets():
    quick = [
        case
        for case in CASES[:90]
        if case.ranges == "ordinary"
        and (case.model == "black_scholes" or not any(w in case.product for w in DEAR))
    ]
    verdicts = [judge(case, reference_price) for case in quick]
    assert missed_targets(verdicts) == [], [each.as_json() for each in verdicts if each.fault]
    assert len({check.name for each in verdicts for check in each.checks}) == 3


def test_draws_repeat_and_reach_every_kind():
    assert CASES[0] == draw_case(1, 0)
    assert CASES[0].request != draw_case(2, 0).request
    assert {case.model for case in CASES} == set(FAMILIES)
    assert {case.product for case in CASES} == set(PRODUCTS)
    assert {case.corner for case in CASES} == set(CORNERS)
    assert [sum(corner.weight for corner in group.values()) for group in (ORDINARY, WIDE)] == [100, 100]


def test_draws_reach_crashes_and_stay_in_the_ranges_of_the_api():
    for case in CASES:
        PriceRequest.model_validate(case.request).call()
    jumps = [case.request["model"] for case in CASES if case.model == "merton"]
    narrow = [model["jump_mean"] for model in jumps if model["jump_std"] <= 0.005]
    assert min(narrow) <= -3
    assert max(narrow) >= 1


def verdict(error, estimate, doubt=1e-8, case=CASE, found=()):
    priced = Priced(0.5 + error, estimate, estimate <= 1e-5, "any", Reference(0.5, doubt, "any"), 1e-5)
    return Verdict(case, 0.0, priced, checks=found)


@pytest.mark.parametrize(
    ("found", "fault", "judged"),
    [
        (verdict(1e-6, 2e-6), None, 1),
        (verdict(3e-6, 2e-6), "uncovered", 1),
        (verdict(4e-5, 2e-6), "wrong", 1),
        (verdict(4e-5, 1e-4), "unconverged", 1),
        (verdict(4e-5, 2e-6, doubt=1e-3), None, 0),
        (verdict(2e-3, 2e-6, doubt=1e-3), "wrong", 1),
        (Verdict(CASE, 0.0, refusal=Unpriceable("model", "Too much work.")), "refused", 0),
        (Verdict(CASE, 0.0, crash="TypeError()"), "crashed", 0),
    ],
)
def test_a_blunt_reference_can_refute_a_price_but_not_confirm_it(found, fault, judged):
    assert (found.fault, Figures.of([found]).judged) == (fault, judged)


def check(gap):
    return (checks.Check("any", gap, 1e-6, 2e-5, ""),)


@pytest.mark.parametrize(
    ("bad", "allowed"),
    [
        (verdict(3e-6, 2e-6, case=WIDE_CASE), 5),
        (verdict(2.1e-5, 2e-6, case=WIDE_CASE), 0),
        (verdict(0, 1e-4), 50),
        (verdict(0, 2e-6, 1e-3), 150),
        (verdict(0, 1e-6, found=check(2e-6)), 5),
        (verdict(0, 1e-6, found=check(3e-5)), 0),
        (Verdict(WIDE_CASE, 0.0, crash="TypeError()"), 0),
    ],
)
def test_each_target_is_missed_by_one_fault_too_many(bad, allowed):
    def missed(count):
        return missed_targets([bad] * count + [verdict(0, 1e-6, found=check(0))] * (1000 - count))

    assert (len(missed(allowed)), len(missed(allowed + 1))) == (0, 1)


@pytest.mark.parametrize(("model", "allowed"), [("kou", 10), ("elastic_jumps", 3)])
def test_wide_requests_must_converge_where_that_is_asked(model, allowed):
    def missed(count):
        case = replace(WIDE_CASE, model=model)
        own = [verdict(0, 1e-4, case=case)] * count + [verdict(0, 1e-6, case=case)] * (100 - count)
        return missed_targets(own + [verdict(0, 1e-6)] * 900, wide_must_converge=True)

    assert (len(missed(allowed)), len(missed(allowed + 1))) == (0, 1)


def priced(price):
    return {"price": price, "error_estimate": 1e-6, "converged": True}


@pytest.mark.parametrize(("error", "holds"), [(0.0, True), (1e-3, False)])
def test_the_checks_catch_a_price_that_is_off(error, holds):
    def steep(request):
        sizes = (
            request["model"][name] / CASE.request["model"][name]
            for name in ("sigma", "intensity", "eta_down")
        )
        return priced(0.5 + 3 * sum(size - 1 for size in sizes))

    found = [
        checks.tolerances_agree(CASE.request, priced(0.5 + error), steep, 1e-7),
        checks.moves_smoothly(CASE.request, priced(0.5 + error), steep, Draw(1, 0)),
        checks.within_bounds(CASE.request, priced(-error)),
        checks.within_bounds(CASE.request | {"market": {"spot": 100}}, priced(1 + error)),
    ]
    assert [(each.holds, each.is_badly_broken) for each in found] == [(holds, not holds)] * 4


def arguments_for(folder):
    return ["--seed", "1", "--only", str(CASE.index), "--cache", str(folder)]


def test_the_command_fails_on_a_wrong_price_and_prints_its_request(tmp_path, capsys):
    arguments = arguments_for(tmp_path)
    assert command.main(arguments) == 0
    true = ReferenceCache(tmp_path).get(CASE.request)
    shifted = replace(true, value=true.value + 0.01)
    ReferenceCache(tmp_path).path_of(CASE.request).write_text(json.dumps({"reference": vars(shifted)}))
    assert command.main(arguments) == 0
    assert "at first: 1. With more work: 0." in capsys.readouterr().out
    for effort in EFFORTS_IN_DISPUTE:
        with with_effort(effort):
            ReferenceCache(tmp_path).path_of(CASE.request).write_text(
                json.dumps({"reference": vars(shifted)})
            )
    assert command.main(arguments) == 1
    failure = json.loads(capsys.readouterr().out.splitlines()[0])
    assert (failure["fault"], failure["request"]) == ("wrong", CASE.request)
    assert command.main([*arguments, "--recompute"]) == 0


def test_references_can_be_cached_unseen(tmp_path, capsys, monkeypatch):
    monkeypatch.delattr(command, "judge")
    assert command.main([*arguments_for(tmp_path), "--references-only"]) == 0
    assert ReferenceCache(tmp_path).path_of(CASE.request).exists()
    assert capsys.readouterr() == ("", "")


def test_figures_of_a_development_seed_are_not_published(capsys):
    with pytest.raises(SystemExit):
        command.main(["--seed", "2", "--write-docs"])
    assert "no fix was made on" in capsys.readouterr().err


def test_the_cache_is_voided_by_a_change_to_the_references_but_not_by_a_move(tmp_path):
    def digest(package, line):
        (tmp_path / package).mkdir()
        (tmp_path / package / "a.py").write_text(f"from {package}.b import c\n{line}\n")
        return source_digest(tmp_path / package, package)

    assert digest("here", "d = 1") == digest("there", "d = 1  # moved") != digest("changed", "d = 2")


def test_benchmarks_import_nothing_from_the_tests():
    sources = [path.read_text(encoding="utf-8") for path in (ROOT / "benchmarks").rglob("*.py")]
    imported = {
        name for text in sources for name in re.findall(r"^\s*(?:from|import) (\w+)", text, re.MULTILINE)
    }
    assert "solvers" in imported
    assert "tests" not in imported
