"""What every model is."""

from abc import ABC, abstractmethod
from dataclasses import fields, replace
from typing import Any, ClassVar, Self, cast

from solvers.curves import StepFunction
from solvers.errors import require, require_between
from solvers.inputs import Market
from solvers.models.jumps import JumpLaw
from solvers.models.process import Dynamics, Process
from solvers.models.search_space import SearchSpace
from solvers.models.term_structure import FLAT
from solvers.typecheck import Checked

MIN_SIGMA, MAX_SIGMA = 1e-8, 10.0
#: Crypto assets reach this volatility. A higher one is more likely a percentage.
MAX_PLAUSIBLE_VOL = 2.0


class Model(Checked, ABC):
    """A frozen dataclass of parameters, which knows the process that they describe."""

    field_prefix = "model."
    #: Whether its drift is used as given, whatever the market's growth.
    has_own_drift: ClassVar[bool] = False
    #: Above these, a field is more likely a percentage.
    plausible_limits: ClassVar[tuple[tuple[str, float], ...]] = tuple(
        (name, MAX_PLAUSIBLE_VOL) for name in ("sigma", "vol", "volatility", "jump_std")
    )

    @abstractmethod
    def process(self, market: Market) -> Process:
        """The law of ln(S / spot), with the price growing at `market.growth`."""

    @classmethod
    def search_space(cls) -> SearchSpace | None:
        """Where calibration seeks this model. Without one of its own, it is not offered for calibration."""
        return None

    def process_until(self, market: Market, horizon: float) -> Process:
        """`process`, with whatever the market's curves and dividends change before the horizon."""
        process = self.process(market)
        if market.is_flat and process.term_structure is FLAT:
            return process
        extra_growth = market.forward_growth - StepFunction((market.growth,))
        structure = replace(
            process.term_structure,
            extra_growth=FLAT.extra_growth if self.has_own_drift else extra_growth,
            dividends=market.dividend_drops(),
        )
        return replace(process, term_structure=structure.until(horizon))

    @property
    def is_flat(self) -> bool:
        """Whether none of its fields is a curve in time."""
        return True

    def aged(self, market: Market, years: float) -> Self:
        """This model after some time has passed, with its forward volatilities held."""
        return self

    def anchored(self, spot: float) -> Self:
        """This model with every default that depends on spot filled in, so that spot can move alone."""
        return self

    def parameters(self) -> dict[str, float]:
        """The scalar fields, by name."""
        values = {field.name: getattr(self, field.name) for field in fields(cast(Any, self))}
        return {name: float(value) for name, value in values.items() if isinstance(value, int | float)}

    def vega_weights(self) -> dict[str, float]:
        """How fast each parameter moves with the shift in volatility that vega is taken for."""
        return {"sigma": 1.0} if "sigma" in self.parameters() else {}

    def twins(self) -> dict[str, tuple[str, float]]:
        """Parameters whose move is the same as that of another, with its name and how fast it would move."""
        return {}

    def scales(self, horizon: float) -> dict[str, float]:
        """The moves over which a value changes much, for parameters whose own size does not say."""
        return {}

    def percentages(self, market: Market) -> dict[str, float]:
        """The fields that read as percentages where decimals are meant, by their path in the model."""
        percentages = {}
        for name, limit in self.plausible_limits:
            if isinstance(value := getattr(self, name, None), float) and value > limit:
                percentages[name] = value
        return percentages

    def with_parameters(self, **changes: float) -> Self:
        return cast(Self, replace(cast(Any, self), **changes))


class LevyModel(Model):
    """A model given by a Brownian variance and a jump law. The drift follows from the market's growth."""

    def brownian_variance(self) -> float:
        return 0.0

    def jump_law(self) -> JumpLaw | None:
        return None

    def process(self, market: Market) -> Process:
        return Process((Dynamics.of_levy(market.growth, self.brownian_variance(), self.jump_law()),))


def require_volatility(sigma: float, field: str = "model.sigma") -> None:
    require(sigma > 0, field, "Must be above 0: the method needs paths that can move both ways.")
    require_between(sigma, MIN_SIGMA, MAX_SIGMA, field, "an annual decimal: 20% is 0.2")
