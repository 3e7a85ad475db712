"""From market data to a model: price histories, fitting and calibration."""
