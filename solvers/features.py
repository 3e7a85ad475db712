"""What a request can ask of an engine. An engine gets a request only if it lists every feature of it."""

from enum import Flag, auto
from functools import cache


class Feature(Flag):
    NONE = 0
    # Every price joins and looks up features, which `enum` does in Python.
    __hash__ = object.__hash__
    __or__ = cache(Flag.__or__)

    # Of a process
    JUMPS = auto()
    NARROW_JUMPS = auto()
    INFINITE_ACTIVITY = auto()
    REGIMES = auto()
    LOCAL_COEFFICIENTS = auto()
    JUMP_DENSITY = auto()
    STOCHASTIC_VOLATILITY = auto()

    # Of a process or a claim
    CURVES = auto()
    DIVIDENDS = auto()

    # Of a claim
    CONTINUOUS = auto()
    DATES = auto()
    FIXINGS = auto()
    #: The peak moves on dates alone, while the price is watched all the time.
    PEAK_DATES = auto()
    #: Something besides the drawdown matters to the killing or payoff: the price itself, or its trough.
    PRICE_LEVELS = auto()
    PYTHON_FUNCTION = auto()

    # Of the numerics asked for
    AUTO = auto()
    FIXED_GRID = auto()
    SIMULATION = auto()


#: Every process with independent increments in each regime.
MARKOV_ADDITIVE = Feature.JUMPS | Feature.NARROW_JUMPS | Feature.INFINITE_ACTIVITY | Feature.REGIMES
#: The paper's general model.
ANY_MARKOV_PROCESS = MARKOV_ADDITIVE | Feature.LOCAL_COEFFICIENTS | Feature.JUMP_DENSITY

#: The field that brings in each feature, and the feature in words. The simplest to leave out come first.
SOURCES = {
    Feature.FIXED_GRID: ("numerics.grid_points", "grid_points, which fixes the paper's chain"),
    Feature.SIMULATION: ("numerics.method", "simulation"),
    Feature.DIVIDENDS: ("market.dividends", "discrete dividends"),
    Feature.CURVES: ("market", "a curve of rates, yields or volatilities"),
    Feature.FIXINGS: ("product.fixings", "fixings"),
    Feature.DATES: ("product.observations_per_year", "observation on dates"),
    Feature.PEAK_DATES: ("product.peak_observations_per_year", "a peak that moves on dates under this model"),
    Feature.PYTHON_FUNCTION: ("quantity", "a Python function"),
    Feature.PRICE_LEVELS: ("product.region", "a region or payoff that is not measured from the peak"),
    Feature.JUMP_DENSITY: ("model.jump_density", "jump sizes that depend on the price"),
    Feature.LOCAL_COEFFICIENTS: ("model", "a volatility or jump rate that depends on the price"),
    Feature.STOCHASTIC_VOLATILITY: ("model", "stochastic volatility"),
    Feature.REGIMES: ("model.regimes", "regimes"),
    Feature.INFINITE_ACTIVITY: ("model", "infinitely many jumps"),
    Feature.NARROW_JUMPS: ("model.jump_std", "jumps that are all of nearly one size"),
    Feature.JUMPS: ("model", "jumps"),
    Feature.CONTINUOUS: ("product", "continuous observation"),
    Feature.AUTO: ("numerics.method", "the automatic choice of method"),
}
