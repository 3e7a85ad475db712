"""The start of the validation run, and the run's own bookkeeping."""

import json
from dataclasses import replace

import pytest

from benchmarks.validation import __main__ as command
from benchmarks.validation.cache import ReferenceCache
from benchmarks.validation.cases import draw_case
from benchmarks.validation.corners import CORNERS
from benchmarks.validation.models import FAMILIES
from benchmarks.validation.products import PRODUCTS
from benchmarks.validation.report import Figures
from benchmarks.validation.verdict import Priced, Verdict, judge
from solvers import Unpriceable
from tests.reference.contracts import reference_price
from tests.reference.estimate import Reference

#: The references of these take seconds each. The matrix has them under every model.
DEAR = ("before", "price occupation", "drawup occupation", "maximum")
CASE = draw_case(1, 0)


def test_a_sample_meets_the_targets():
    cases = [draw_case(1, index) for index in range(70)]
    quick = [
        case for case in cases if case.model == "black_scholes" or not any(w in case.product for w in DEAR)
    ]
    verdicts = [judge(case, reference_price) for case in quick]
    assert Figures.of(verdicts).missed_targets() == [], [each.as_json() for each in verdicts if each.fault]


def test_draws_repeat_and_reach_every_kind():
    cases = [draw_case(1, index) for index in range(200)]
    assert cases[0] == CASE != draw_case(2, 0)
    assert {case.model for case in cases} == set(FAMILIES)
    assert {case.product for case in cases} == set(PRODUCTS)
    assert {case.corner for case in cases} == set(CORNERS)


def verdict(error, estimate, doubt=1e-8):
    priced = Priced(0.5 + error, estimate, estimate <= 1e-5, "any", Reference(0.5, doubt, "any"), 1e-5)
    return Verdict(CASE, 0.0, priced)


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


@pytest.mark.parametrize(
    ("bad", "allowed"),
    [(verdict(3e-6, 2e-6), 1), (verdict(4e-5, 2e-6), 0), (verdict(0, 1e-4), 5), (verdict(0, 2e-6, 1e-3), 15)],
)
def test_each_target_is_missed_by_one_fault_too_many(bad, allowed):
    def missed(count):
        return Figures.of([bad] * count + [verdict(0, 1e-6)] * (100 - count)).missed_targets()

    assert (len(missed(allowed)), len(missed(allowed + 1))) == (0, 1)


def test_the_command_fails_on_a_wrong_price_and_prints_its_request(tmp_path, capsys):
    arguments = ["--only", "0", "--cache", str(tmp_path)]
    assert command.main(arguments) == 0
    true = ReferenceCache(tmp_path).get(CASE.request)
    shifted = replace(true, value=true.value + 0.01)
    ReferenceCache(tmp_path).path_of(CASE.request).write_text(json.dumps({"reference": vars(shifted)}))
    capsys.readouterr()
    assert command.main(arguments) == 1
    failure = json.loads(capsys.readouterr().out.splitlines()[0])
    assert (failure["fault"], failure["request"]) == ("wrong", CASE.request)
    assert command.main([*arguments, "--recompute"]) == 0
