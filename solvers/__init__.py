"""Prices contracts on drawdowns, drawups and occupation times under general Markov models."""

from typing import TYPE_CHECKING

from solvers import discovery
from solvers.books.terms import FailedTrade, Scenario, Shift, Trade, Underlying
from solvers.books.totals import BookValuation, TradeValue
from solvers.books.valuation import book
from solvers.cancellation import cancellable
from solvers.claims.payoffs import Call, One, Power, Put
from solvers.curves import Curve
from solvers.dividends import Dividend
from solvers.errors import Cancelled, SolverError, Unpriceable
from solvers.evaluation import evaluate
from solvers.fixings import Fixings, History
from solvers.implied.solution import ImpliedValue, solve
from solvers.inputs import Amount, Log, Market, Numerics
from solvers.many import PricingTask, price_many
from solvers.market.calibration import Calibration, Quote, calibrate
from solvers.market.calibration.european_prices import EuropeanPrices, price_europeans
from solvers.market.comparison import ComparedModel, Comparison, FailedModel, compare
from solvers.models.bates import Bates
from solvers.models.black_scholes import BlackScholes
from solvers.models.cev import CEV
from solvers.models.cgmy import CGMY
from solvers.models.general import MarkovModel
from solvers.models.heston import Heston
from solvers.models.kou import Kou
from solvers.models.local_vol import LocalVol
from solvers.models.merton import Merton
from solvers.models.nig import NIG
from solvers.models.regime_switching import RegimeSwitching
from solvers.models.variance_gamma import VarianceGamma
from solvers.pricing import price
from solvers.products.drawdown import DrawdownDigital, DrawdownInsurance
from solvers.products.european import European
from solvers.products.max_drawdown import MaxDrawdownOption
from solvers.products.occupation import OccupationDigital
from solvers.products.races import DrawdownBeforeDrawup, DrawupBeforeDrawdown
from solvers.products.trailing_stop import TrailingStop
from solvers.quantities.base import Killing
from solvers.quantities.drawup_exponential import DrawupOccupationExponential
from solvers.quantities.first_passage import FirstPassage
from solvers.quantities.nth_drawdown import NthDrawdown
from solvers.quantities.occupation import DrawdownOccupation, DrawdownTime, DrawupOccupation, PriceOccupation
from solvers.quantities.race import Race
from solvers.results import Greeks, Method, Notice, Probabilities, QuantityValue, TradeState, Valuation
from solvers.risk_report import Exceedance, Quantile, RiskReport, UnderWater, risk
from solvers.version import SOLVER_VERSION
from solvers.warming import warm_up

if TYPE_CHECKING:
    from solvers.market.chains import Chain, ChainOptions, read_quotes
else:

    def __getattr__(name):
        """The reader of files is loaded at its first use, so a program that only prices stays small."""
        if name not in ("Chain", "ChainOptions", "read_quotes"):
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from solvers.market import chains

        return getattr(chains, name)


__all__ = [
    "CEV",
    "CGMY",
    "NIG",
    "SOLVER_VERSION",
    "Amount",
    "Bates",
    "BlackScholes",
    "BookValuation",
    "Calibration",
    "Call",
    "Cancelled",
    "Chain",
    "ChainOptions",
    "ComparedModel",
    "Comparison",
    "Curve",
    "Dividend",
    "DrawdownBeforeDrawup",
    "DrawdownDigital",
    "DrawdownInsurance",
    "DrawdownOccupation",
    "DrawdownTime",
    "DrawupBeforeDrawdown",
    "DrawupOccupation",
    "DrawupOccupationExponential",
    "European",
    "EuropeanPrices",
    "Exceedance",
    "FailedModel",
    "FailedTrade",
    "FirstPassage",
    "Fixings",
    "Greeks",
    "Heston",
    "History",
    "ImpliedValue",
    "Killing",
    "Kou",
    "LocalVol",
    "Log",
    "Market",
    "MarkovModel",
    "MaxDrawdownOption",
    "Merton",
    "Method",
    "Notice",
    "NthDrawdown",
    "Numerics",
    "OccupationDigital",
    "One",
    "Power",
    "PriceOccupation",
    "PricingTask",
    "Probabilities",
    "Put",
    "Quantile",
    "QuantityValue",
    "Quote",
    "Race",
    "RegimeSwitching",
    "RiskReport",
    "Scenario",
    "Shift",
    "SolverError",
    "Trade",
    "TradeState",
    "TradeValue",
    "TrailingStop",
    "UnderWater",
    "Underlying",
    "Unpriceable",
    "Valuation",
    "VarianceGamma",
    "book",
    "calibrate",
    "cancellable",
    "compare",
    "evaluate",
    "price",
    "price_europeans",
    "price_many",
    "read_quotes",
    "risk",
    "solve",
    "warm_up",
]

# A new model or product is exported by being in its folder. The names above are for type checkers too.
for _name, _class in (discovery.MODELS | discovery.PRODUCTS).items():
    if _name not in __all__:
        globals()[_name] = _class
        __all__.append(_name)
    elif globals()[_name] is not _class:
        raise ImportError(f"{_class.__module__} defines {_name}, which solvers exports already. Rename it.")
