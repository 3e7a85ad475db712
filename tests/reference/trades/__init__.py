"""References with curves, dividends and fixings, under the models that do not depend on the price."""
