"""Compiles every kernel, or loads it from the cache, by solving small problems that reach them all."""

from solvers import dates, vanilla
from solvers.inputs import Market, Numerics
from solvers.models.cev import CEV
from solvers.models.kou import Kou
from solvers.pricing import price
from solvers.products.claims import DrawdownInsurance
from solvers.products.occupation import OccupationDigital


def warm_up() -> None:
    market, rough = Market(1.0, 0.05), Numerics(tolerance=0.01)
    products = (
        DrawdownInsurance(drawdown=0.3, maturity=0.5),
        DrawdownInsurance(drawdown=0.3, maturity=0.5, recovery=True),
        OccupationDigital(drawdown=0.3, region="drawdown_above", level=0.2, time_limit=0.5),
        OccupationDigital(drawdown=0.3, region="drawup_above", level=0.3, time_limit=0.5),
    )
    for model in (CEV(0.3, -0.1), Kou(0.3, 1, 0.5, 20, 20), Kou(0.3, 1, 0.5, 20, 20, beta=-0.1)):
        for product in products:
            price(market, model, product, rough)
    dates.warm_up()
    vanilla.warm_up()
