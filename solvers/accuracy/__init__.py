"""Inversion, extrapolation and error control, and the choice between the two methods."""
