"""The residuals of a family of models against a surface, as a function of a position in its unit box."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from solvers.arrays import Real
from solvers.cancellation import checkpoint
from solvers.engines.european.black import black, implied_deviation
from solvers.errors import Unpriceable
from solvers.lazy import cached_property
from solvers.market.calibration.pricers import Precision, heston_log_values, model_log_values
from solvers.market.calibration.quotes import Surface
from solvers.models.base import Model
from solvers.models.bates import Bates
from solvers.models.black_scholes import BlackScholes
from solvers.models.heston import Heston
from solvers.models.search_space import SearchSpace

Objective = Literal["implied_vol", "price"]

#: Under the price objective, an error below this part of the typical quote does not matter.
_NEGLIGIBLE_PRICE = 1e-8
_BUMP = 1e-7


@dataclass(frozen=True)
class LeastSquares:
    family: SearchSpace
    surface: Surface
    objective: Objective
    precision: Precision

    @cached_property
    def unit(self) -> float:
        """The size of the quotes, in the objective's units."""
        if self.objective == "implied_vol":
            return 1.0
        scales = self.surface.scales
        return float(np.abs(self.surface.time_values * scales).max() + 1e-100 * scales.max())

    @cached_property
    def _negligible(self) -> float:
        return _NEGLIGIBLE_PRICE * self.unit / self.surface.scales.max() if self.objective == "price" else 0.0

    @property
    def has_exact_jacobian(self) -> bool:
        """These models' axes are their fields, to which their kernel gives derivatives."""
        return self.family.build in (Heston, Bates)

    def model(self, position: Real) -> Model:
        axes = zip(self.family.axes, position.tolist(), strict=True)
        return self.family.build(*(axis.value(place) for axis, place in axes))

    def misfits(self, model: Model) -> Real:
        """The model's values less the quotes, in the objective's units."""
        surface = self.surface
        if self.objective == "implied_vol" and isinstance(model, BlackScholes):
            return model.sigma - surface.vols
        log_values = model_log_values(model, surface, self.precision, self._negligible)
        if self.objective == "price":
            return (np.exp(log_values) - surface.time_values) * surface.scales
        return implied_deviation(surface.moneyness, log_values) / np.sqrt(surface.maturities) - surface.vols

    def implied_vols(self, model: Model) -> Real:
        """The model's at each quote, whatever the objective."""
        surface = replace(self.surface, vols=np.zeros_like(self.surface.vols))
        return replace(self, surface=surface, objective="implied_vol").misfits(model)

    def residuals(self, position: Real) -> Real:
        """The misfits, over `unit`."""
        checkpoint()
        try:
            return self.misfits(self.model(position)) / self.unit
        except Unpriceable:  # a corner of the box that the model refuses
            return np.full(self.surface.vols.size, 1e120)

    def jacobian(self, position: Real, residuals: Real) -> Real:
        if self.has_exact_jacobian:
            return self._exact_jacobian(position, residuals)
        bumps = np.where(position < 0.5, _BUMP, -_BUMP)
        return (
            np.column_stack([self.residuals(position + bump) - residuals for bump in np.diag(bumps)]) / bumps
        )

    def _exact_jacobian(self, position: Real, residuals: Real) -> Real:
        surface, model = self.surface, self.model(position)
        log_values, slopes = heston_log_values(
            model, surface, self.precision, self._negligible, position.size
        )
        if self.objective == "price":
            per_log_value = np.exp(log_values) * surface.scales / self.unit
        else:
            roots = np.sqrt(surface.maturities)
            deviations = np.maximum(residuals + surface.vols, 1e-10) * roots
            per_log_value = 1 / (roots * black(surface.moneyness, deviations)[1])
        stretches = [axis.slope(place) for axis, place in zip(self.family.axes, position, strict=True)]
        return per_log_value[:, None] * slopes * stretches
