"""Checks error estimates against independent values, over seeded random requests."""
