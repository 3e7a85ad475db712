"""Constant elasticity of variance (Cox, 1996): volatility sigma · (S / reference)^beta."""

from dataclasses import dataclass

from solvers.models.elastic import MAX_ELASTICITY, ElasticModel
from solvers.models.search_space import MAX_VOL, MIN_VOL, Axis, SearchSpace


@dataclass(frozen=True)
class CEV(ElasticModel):
    sigma: float
    beta: float
    reference: float | None = None

    @classmethod
    def search_space(cls) -> SearchSpace:
        axes = (Axis("sigma", MIN_VOL, MAX_VOL), Axis("beta", -MAX_ELASTICITY, 0.0, is_logarithmic=False))
        return SearchSpace("cev", cls, axes, lambda vol: [(vol, -0.3), (vol, -1.2), (vol, -3.0)])
