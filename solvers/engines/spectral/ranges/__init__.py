"""Races, trailing stops, and time spent in a region, under a stochastic variance or narrow jumps.

Measured from the trough, the price moves in a window that only the range from trough to peak sets. Each
window is solved by spectral elements. A new peak or trough widens the range, which ties the values at the
windows' ends together in a differential equation. It is solved from the widest range down to today's.
"""
