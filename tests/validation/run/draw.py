"""Random numbers as a user would type them."""

import math
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

Json = dict[str, Any]
Option = TypeVar("Option")


def typed(value: float) -> float:
    return float(f"{value:.5g}")


class Draw:
    def __init__(self, seed: int, index: int) -> None:
        self._random = np.random.default_rng([seed, index])

    def uniform(self, low: float, high: float) -> float:
        return typed(self._random.uniform(low, high))

    def spanning(self, low: float, high: float) -> float:
        """Uniform in the logarithm."""
        return typed(math.exp(self._random.uniform(math.log(low), math.log(high))))

    def reaching(self, low: float, high: float) -> float:
        """As `spanning`, but sometimes exactly an end."""
        return typed(self.one_of(low, high)) if self.chance(0.15) else self.spanning(low, high)

    def chance(self, probability: float) -> bool:
        return bool(self._random.random() < probability)

    def one_of(self, *options: Option) -> Option:
        return options[self._random.integers(len(options))]

    def weighted(self, weights: Mapping[Option, float]) -> Option:
        shares = np.array(list(weights.values()), dtype=float)
        return list(weights)[self._random.choice(len(weights), p=shares / shares.sum())]
