"""The samples of the run. Each has its own draws, references, cache and block of figures."""

from collections.abc import Callable
from dataclasses import dataclass

from benchmarks import direct
from tests.reference import contracts
from tests.reference.estimate import Reference
from tests.reference.stops import contracts as stops_contracts
from tests.reference.trades import contracts as trades_contracts
from tests.reference.under_water import contracts as under_water_contracts
from tests.reference.volatility import contracts as volatility_contracts
from tests.validation.run import stops, trades, under_water, volatility
from tests.validation.run.cases import Case, draw_case
from tests.validation.run.draw import Json


@dataclass(frozen=True)
class Sample:
    """`subpackages` are those of `tests.reference` that its references use."""

    draw_case: Callable[[int, int], Case]
    reference_price: Callable[[Json], Reference]
    subpackages: tuple[str, ...]
    published_count: int
    block: str
    answer: Callable[[Json], Json] = direct.answer


SAMPLES = {
    "main": Sample(draw_case, contracts.reference_price, (), 3000, "figures"),
    "volatility": Sample(
        volatility.draw_case, volatility_contracts.reference_price, ("volatility",), 200, "volatility figures"
    ),
    "under_water": Sample(
        under_water.draw_case,
        under_water_contracts.reference_price,
        ("volatility", "trades", "under_water"),
        200,
        "under water figures",
        under_water.answer,
    ),
    "trades": Sample(
        trades.draw_case, trades_contracts.reference_price, ("volatility", "trades"), 200, "trades figures"
    ),
    "stops": Sample(
        stops.draw_case, stops_contracts.reference_price, ("volatility", "stops"), 200, "stops figures"
    ),
}
