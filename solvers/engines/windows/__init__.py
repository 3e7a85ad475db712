"""Spectral elements for models that depend on the price: a window below each of a few peaks.

The value v(m) at a fresh peak m is smooth, so its equation in the running maximum is collocated, and only the
windows below its nodes are solved.
"""
