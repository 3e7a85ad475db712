"""Spectral elements in the drawdown, for processes whose increments ignore the price.

The distance x ≤ 0 below the peak is then a Markov process of its own, reflected at 0. Its backward equation
is solved by Galerkin's method, on cells that are graded towards every point where the value is not smooth.
Jumps are integrated exactly, so they may be as narrow as an atom. A stochastic variance's nodes are regimes.
"""
