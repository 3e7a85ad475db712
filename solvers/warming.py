"""Compiles every kernel, or loads it from the cache, by solving small problems that reach them all."""

from collections.abc import Callable, Iterator
from functools import partial

from solvers.curves import Curve
from solvers.inputs import Market, Numerics
from solvers.market.calibration.pricers import ROUGH, heston_log_values
from solvers.market.calibration.quotes import Quote, Surface
from solvers.models.black_scholes import BlackScholes
from solvers.models.cev import CEV
from solvers.models.heston import Heston
from solvers.models.kou import Kou
from solvers.models.local_vol import LocalVol
from solvers.models.merton import Merton
from solvers.models.regime_switching import RegimeSwitching
from solvers.models.variance_gamma import VarianceGamma
from solvers.pricing import price
from solvers.products.drawdown import DrawdownDigital, DrawdownInsurance
from solvers.products.european import European
from solvers.products.occupation import OccupationDigital
from solvers.products.races import DrawdownBeforeDrawup
from solvers.risk_report import risk


def warm_up() -> None:
    for solve in _problems():
        solve()


def warm_up_backwards() -> None:
    """For a second process. Once it meets the first, each finds the other's kernels on disk."""
    for solve in reversed(list(_problems())):
        solve()


def _problems() -> Iterator[Callable[[], object]]:
    market, rough = Market(1.0, 0.05), Numerics(tolerance=0.01)
    products = (
        DrawdownInsurance(drawdown=0.3, maturity=0.5),
        DrawdownInsurance(drawdown=0.3, maturity=0.5, recovery=True),
        OccupationDigital(drawdown=0.3, region="drawdown_above", level=0.2, time_limit=0.5),
        OccupationDigital(drawdown=0.3, region="drawup_above", level=0.3, time_limit=0.5),
    )
    for model in (Kou(0.3, 1, 0.5, 20, 20), Kou(0.3, 1, 0.5, 20, 20, beta=-0.1)):
        for product in products:
            yield partial(price, market, model, product, rough)
            if model.beta:
                yield partial(price, market, model, product, Numerics(tolerance=0.01, grid_points=4))
    # So long a table is left to the chain.
    table = LocalVol([0.5 + knot / 25 for knot in range(26)], [0.3 - knot / 1000 for knot in range(26)])
    for product in products:
        yield partial(price, market, table, product, rough)
    yield partial(
        price, market, BlackScholes(0.3), DrawdownBeforeDrawup(drawdown=0.2, drawup=0.3, maturity=0.5), rough
    )
    yield partial(risk, market, VarianceGamma(0.3, 0.2, -0.1), 0.5, numerics=rough)
    yield partial(price, market, Merton(0.3, 1, -0.3, 0.01), products[0], rough)
    heston = Heston(0.04, 2, 0.04, 0.5, -0.7)
    yield partial(price, market, heston, European(kind="call", strike=1, maturity=1), rough)
    yield partial(
        heston_log_values,
        heston,
        Surface.of(market, [Quote(maturity=1, strike=1, implied_vol=0.2)], True),
        ROUGH,
        0.0,
    )
    yield partial(price, market, Heston(0.04, 2, 0.04, 0.5, -0.7), products[0], rough)
    regimes = RegimeSwitching([BlackScholes(0.2), BlackScholes(0.3)], [[-1, 1], [1, -1]])
    yield partial(price, market, regimes, products[0], rough)
    for each in (regimes, LocalVol([0.5, 2], [0.21, 0.2])):
        yield partial(
            price, market, each, DrawdownDigital(drawdown=0.1, maturity=1, observations_per_year=2), rough
        )
        yield partial(price, market, each, European(kind="call", strike=1, maturity=1), rough)
    yield partial(price, market, BlackScholes(0.3), products[0], Numerics(tolerance=0.1, method="simulation"))
    on_dates = DrawdownDigital(drawdown=0.1, maturity=1, observations_per_year=12)
    yield partial(price, market, Heston(0.04, 2, 0.04, 0.3, -0.7), on_dates, rough)
    yield partial(
        price,
        market,
        CEV(0.3, -0.1),
        DrawdownInsurance(drawdown=0.3, maturity=1, observations_per_year=2),
        rough,
    )
    counted = DrawdownInsurance(drawdown=0.3, maturity=1, max_claims=2, observations_per_year=4)
    for diffusion in (BlackScholes(0.2), BlackScholes(Curve([0.5, 1], [0.2, 0.21]))):
        yield partial(price, market, diffusion, counted, rough)
    yield partial(price, market, BlackScholes(Curve([0.25, 1], [0.2, 0.21])), products[0], rough)
