"""Plans, many levels at once, and refusals."""

from dataclasses import replace

import numpy as np
import pytest

from solvers import (
    CEV,
    NIG,
    BlackScholes,
    DrawdownDigital,
    DrawdownInsurance,
    Kou,
    LocalVol,
    Log,
    Market,
    MarkovModel,
    Numerics,
    Unpriceable,
    VarianceGamma,
    price,
)
from solvers.budget import metered
from solvers.job import Job
from solvers.outcomes import outcomes
from solvers.schedules import Schedule
from tests.support import exceedances, outcome_of

MARKET = Market(100, 0.05, 0.02, peak=104)
WEEKLY = DrawdownInsurance(drawdown=0.12, maturity=0.5, observations_per_year=52)
TABLE = LocalVol([80, 97, 115], [0.35, 0.22, 0.18])


def job_of(model, tolerance=1e-5):
    return Job(MARKET, model.process(MARKET), Numerics(tolerance))


@pytest.mark.parametrize(
    ("maturity", "per_year", "count"), [(1, 252, 252), (0.01, 12, 1), (0.125, 12, 2), (0.2, 12, 2)]
)
def test_the_number_of_dates_is_rounded(maturity, per_year, count):
    assert Schedule(maturity, per_year).dates == count


@pytest.mark.parametrize("field", ["spot", "rate"])
@pytest.mark.parametrize(
    "model", [NIG(15, -5, 0.5), VarianceGamma(0.2, 0.01, -0.1), CEV(0.3, -0.6, 100), TABLE]
)
def test_values_on_one_plan_are_smooth(model, field):
    """Steps are so small that a change of mesh, worth 1e-7 or more, would stand out from a cubic."""
    plan, shifts = outcome_of(MARKET, model, WEEKLY).plan, np.linspace(-1, 1, 7)
    markets = [replace(MARKET, **{field: getattr(MARKET, field) * (1 + 3e-4 * shift)}) for shift in shifts]
    values = np.array([outcome_of(market, model, WEEKLY, plan).value for market in markets])
    assert np.ptp(values) > 1e-5
    assert np.abs(np.polyval(np.polyfit(shifts, values, 3), shifts) - values).max() < 1e-10


def test_a_plan_from_another_scheme_is_set_aside():
    levy = outcome_of(MARKET, BlackScholes(0.3), WEEKLY)
    assert outcome_of(MARKET, CEV(0.3, -1e-7), WEEKLY, levy.plan).value == pytest.approx(levy.value, abs=1e-5)


@pytest.mark.parametrize("model", [Kou(0.15, 3, 0.2, 25, 10), VarianceGamma(0.12, 0.2, -0.14), TABLE])
def test_many_levels_are_each_within_their_error(model):
    levels = np.geomspace(0.05, 0.5, 9)
    together = exceedances(job_of(model), levels, Schedule(0.5, 52))
    assert max(each.errors[0] for each in together) <= 1e-5
    for index in (1, 4, 7):
        digital = DrawdownDigital(
            drawdown=Log(levels[index]), maturity=0.5, observations_per_year=52, payment="undiscounted"
        )
        alone = price(MARKET, model, digital, Numerics(1e-8))
        assert abs(together[index].values[0] - alone.price) <= together[index].errors[0]


def test_levels_resume_from_a_looser_tolerance():
    levels, model = np.array([0.1, 0.3]), NIG(15, -5, 0.5)
    loose, tight = exceedances(job_of(model), levels, Schedule(1, 52)), job_of(model, tolerance=1e-9)
    with metered() as afresh:
        expected = exceedances(tight, levels, Schedule(1, 52))
    with metered() as resumed:
        found = exceedances(replace(tight, resumes=[each.plan for each in loose]), levels, Schedule(1, 52))
    assert [each.values[0] for each in found] == [each.values[0] for each in expected]
    assert 0 < resumed.spent < afresh.spent


@pytest.mark.parametrize(
    ("model", "terms", "remedy"),
    [
        (BlackScholes(0.2), {"maturity": 2, "observations_per_year": 100_000}, "the limit is 100,000"),
        (Kou(1e-4, 3, 0.2, 25, 10, beta=-0.5), {}, "too steep"),
        (LocalVol([101, 102], [1e-6, 0.3]), {}, "too steep"),
        (
            CEV(0.5, -0.5),
            {"drawdown": 0.001, "max_claims": 1000, "observations_per_year": 100_000},
            "too much work",
        ),
        (
            MarkovModel(np.zeros_like, np.ones_like, lambda x, y: np.exp(-9 * y * y)),
            {},
            "No method solves",
        ),
    ],
)
def test_refusals_name_the_field_and_the_reason(model, terms, remedy):
    market = replace(MARKET, peak=None)
    job = Job(market, model.process(market), Numerics(), may_simulate=False)
    with pytest.raises(Unpriceable, match=remedy) as refusal:
        outcomes(job, [replace(WEEKLY, **{"maturity": 1, **terms})])
    assert refusal.value.field == "product.observations_per_year"
