"""Constant elasticity of variance (Cox, 1996): volatility sigma · (S / reference)^beta."""

from dataclasses import dataclass

from solvers.models.elastic import ElasticModel


@dataclass(frozen=True)
class CEV(ElasticModel):
    sigma: float
    beta: float
    reference: float | None = None
