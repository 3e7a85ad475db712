"""The law of the maximum drawdown M, from P(M ≥ a) = P(a drawdown of a comes by the horizon).

Levels here are log drawdowns. The probability is solved at Chebyshev points, on panels that are refined
until the statistics read from them meet the tolerance.
"""
