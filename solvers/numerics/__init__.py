"""Numerical building blocks. Nothing here knows of finance."""
