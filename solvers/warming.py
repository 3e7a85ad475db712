"""Compiles every kernel, or loads it from the cache, by solving small problems that reach them all."""

import datetime

from solvers.curves import Curve
from solvers.fixings import Fixings, History
from solvers.inputs import Market, Numerics
from solvers.market.calibration.european_prices import price_europeans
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

_MARKET, _ROUGH = Market(1.0, 0.05), Numerics(tolerance=0.01)
_PAPERS_CHAIN = Numerics(tolerance=0.01, grid_points=4)
_INSURANCE = DrawdownInsurance(drawdown=0.3, maturity=0.5)
_CONTINUOUS = (
    _INSURANCE,
    DrawdownInsurance(drawdown=0.3, maturity=0.5, recovery=True),
    OccupationDigital(drawdown=0.3, region="drawdown_above", level=0.2, time_limit=0.5),
    OccupationDigital(drawdown=0.3, region="drawup_above", level=0.3, time_limit=0.5),
)
_CALL = European(kind="call", strike=1, maturity=1)
_ON_DATES = DrawdownDigital(drawdown=0.1, maturity=1, observations_per_year=2)
_HESTON, _ELASTIC_KOU = Heston(0.04, 2, 0.04, 0.5, -0.7), Kou(0.3, 1, 0.5, 20, 20, beta=-0.1)
_KOU = Kou(0.3, 1, 0.5, 20, 20)
_REGIMES = RegimeSwitching([BlackScholes(0.2), BlackScholes(0.3)], [[-1, 1], [1, -1]])
_SKEW = LocalVol([0.5, 2], [0.21, 0.2])


def _phases() -> None:
    for product in _CONTINUOUS:
        price(_MARKET, _KOU, product, _ROUGH)
    price(_MARKET, BlackScholes(0.3), DrawdownBeforeDrawup(drawdown=0.2, drawup=0.3, maturity=0.5), _ROUGH)
    price(_MARKET, _REGIMES, _INSURANCE, _ROUGH)
    risk(_MARKET, VarianceGamma(0.3, 0.2, -0.1), 0.5, numerics=_ROUGH)


def _dates() -> None:
    for model in (_REGIMES, _SKEW):
        price(_MARKET, model, _ON_DATES, _ROUGH)
    for count in (1, 2):
        monthly = DrawdownDigital(drawdown=0.1, maturity=1, count=count, observations_per_year=12)
        price(_MARKET, Heston(0.04, 2, 0.04, 0.3, -0.7), monthly, _ROUGH)
    unlimited = DrawdownInsurance(drawdown=0.3, maturity=1, observations_per_year=2)
    price(_MARKET, CEV(0.3, -0.1), unlimited, _ROUGH)
    counted = DrawdownInsurance(drawdown=0.3, maturity=1, max_claims=2, observations_per_year=4)
    for diffusion in (BlackScholes(0.2), BlackScholes(Curve([0.5, 1], [0.2, 0.21]))):
        price(_MARKET, diffusion, counted, _ROUGH)


def _chains() -> None:
    # So long a table is left to the chain.
    table = LocalVol([0.5 + knot / 25 for knot in range(26)], [0.3 - knot / 1000 for knot in range(26)])
    for product in _CONTINUOUS[:3]:
        price(_MARKET, table, product, _ROUGH)
    price(_MARKET, _KOU, _CONTINUOUS[3], _PAPERS_CHAIN)


def _europeans() -> None:
    for model in (_HESTON, _REGIMES, _SKEW):
        price(_MARKET, model, _CALL, _ROUGH)
    price_europeans(_MARKET, _HESTON, "call", [1.0], [1.0], _ROUGH)
    surface = Surface.of(_MARKET, [Quote(maturity=1, strike=1, implied_vol=0.2)], True)
    heston_log_values(_HESTON, surface, ROUGH, 0.0)


def _spectral_elements() -> None:
    for model in (Merton(0.3, 1, -0.3, 0.01), _HESTON, BlackScholes(Curve([0.25, 1], [0.2, 0.21]))):
        price(_MARKET, model, _INSURANCE, _ROUGH)


def _simulation() -> None:
    price(_MARKET, BlackScholes(0.3), _INSURANCE, Numerics(tolerance=0.1, method="simulation"))
    # Past fixings are replayed by the simulation's rules.
    start, today, end = (datetime.date(2026, month, 1) for month in (1, 2, 3))
    trade = DrawdownDigital(drawdown=0.3, maturity=end, fixings=Fixings(dates=[start, end]))
    price(Market(1.0, 0.05, date=today), BlackScholes(0.3), trade, _ROUGH, history=History([start], [1.0]))


def _windows() -> None:
    for product in _CONTINUOUS[:3]:
        price(_MARKET, _ELASTIC_KOU, product, _ROUGH)
    price(_MARKET, _ELASTIC_KOU, _INSURANCE, _PAPERS_CHAIN)


#: They share few kernels, so processes can compile them side by side. The longest come first.
PARTS = (_dates, _phases, _windows, _europeans, _simulation, _chains, _spectral_elements)


def warm_up() -> None:
    for part in PARTS:
        part()
